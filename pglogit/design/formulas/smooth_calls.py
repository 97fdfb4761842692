"""Read the arguments of one s() or te() in a formula, in our spelling or in mgcv's."""

import ast
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from pglogit.design.formulas.allow_list import TENSOR
from pglogit.design.formulas.expansion import Atom, Term
from pglogit.design.formulas.expression import Expression
from pglogit.design.formulas.parsing import GroupTerm
from pglogit.design.formulas.syntax import Quoted, parse
from pglogit.design.frames.table import Frame, Table

MOST_K = 300
_MOST_SHARED_K = 50  # a new level's curve takes k² numbers a draw
MOST_IN_TENSOR = 1000
_DEFAULT_K, _TENSOR_K = {1: 10, 2: 30}, 5  # by the number of variables, as in mgcv
_OPTIONS = ("k", "cyclic", "shared", "bs")
_FORMS = (
    "The forms are s(x), s(x, k=20), s(x, by=g), s(x, by=g, shared=True), s(x, cyclic=True), "
    "s(x, y) and te(x, z)."
)
_FOR_ARGUMENTS = {
    "m": "Leave it out: the penalty is always on the curvature.",
    "fx": "For a spline without a penalty, write cr(x, df=4).",
    "sp": "To hold the smoothness, give the fit a narrow smooth_prior=.",
    "id": "For one smoothness in all levels, write s(x, by=g, shared=True).",
    "knots": "For the ends of a cycle, write cyclic=(0, 24).",
    "d": "Each variable of te() is a margin of its own, so leave it out.",
}
_FOR_BASES = {
    "cp": "For a curve that repeats, write cyclic=True.",
    "sz": "For each level's departure from a common curve, write s(x) + s(x, by=g).",
    "mrf": "Write (1 | area), with group_structure={'area': ICAR(neighbours)}.",
    "gp": "Write s(x, y), or (1 | place) with group_structure={'place': Matern(coordinates)}.",
    **dict.fromkeys(("re", "fs"), "It goes in s(), as a term of its own."),
}

Cyclic = bool | tuple[float, float]  # or the two ends of a period
Find = Callable[[Atom], Expression]


@dataclass(frozen=True)
class Margin:
    """The variables of one spline basis. A tensor product has several."""

    variables: Term
    k: int
    cyclic: Cyclic
    basis: str  # by mgcv's name


@dataclass(frozen=True)
class SmoothCall:
    """The arguments of one smooth."""

    name: str  # the call as it is written
    margins: tuple[Margin, ...]
    by: Atom | None
    group: Atom | None  # in the place of `by`, if its levels share one smoothness
    options: Expression  # holds the caller's names that the other arguments use

    @property
    def variables(self) -> Term:
        return tuple(x for margin in self.margins for x in margin.variables)

    @property
    def atoms(self) -> Term:
        return self.variables + ((self.by,) if self.by else ())

    @property
    def slopes(self) -> list[Term]:
        """The terms of its straight part: x and y for a plane, and x:z too for a tensor product."""
        terms: list[Term] = [()]
        for margin in (each for each in self.margins if not each.cyclic):
            terms += [(*term, x) for x in margin.variables for term in terms]
        return terms[1:]


def read_smooth(atom: Atom, frame: Frame, find: Find) -> SmoothCall | GroupTerm:
    """The smooth, or the group term that mgcv writes as one."""
    name, quoted = atom.text, Quoted(atom.text)
    call = ast.parse(quoted.text, mode="eval").body
    assert isinstance(call, ast.Call)
    is_tensor = ast.unparse(call.func) == TENSOR
    keywords = {str(each.arg): each.value for each in call.keywords}
    if unknown := min(keywords.keys() - {"by", *_OPTIONS}, default=None):
        hint = _FOR_ARGUMENTS.get(unknown, _FORMS)
        raise ValueError(f"{name} has an argument {unknown}= that our smooths lack. {hint}")
    by_text = quoted.restore(ast.unparse(keywords.pop("by", ast.Constant(None))))
    if by_text[0] in "'\"":
        raise ValueError(f"In {name}, give by a column's name without quotes.")
    if (column := _atom(by_text, frame)).is_name and frame[column.text].dtype.kind == "b":
        by_text = f"C({by_text})"
    by = None if by_text == "None" else _atom(by_text, frame)
    options, given = _options(name, keywords, quoted, is_tensor, find)
    variables = tuple(_atom(quoted.restore(ast.unparse(each)), frame) for each in call.args)
    is_sound = 0 < len(set(variables)) == len(variables) and all(find(x).columns for x in variables)

    if is_sound and not is_tensor and given.get("bs") in ("re", "fs"):
        numbers, keys = _numbers_and_keys(name, variables, frame, find)
        if given["bs"] == "re":
            return GroupTerm(keys, (numbers + ((by,) if by else ()),), is_correlated=False)
        if by or not numbers or len(keys) > 1:
            raise ValueError(f"{name} must have numbers and one factor, as s(x, g, bs='fs') does.")
        variables, by, given = numbers, keys[0], given | {"bs": "tp", "shared": True}
    if not is_sound or len(variables) > 2 + is_tensor:
        raise ValueError(
            f"{name} must have one variable, or two different ones; te() may have three. {_FORMS}"
        )
    if (is_shared := given.get("shared", False)) not in (False, True) or (is_shared and not by):
        raise ValueError(f"In {name}, shared must be True or False, and True needs a factor as by.")
    margins = _margins(name, variables, given, is_tensor)
    return SmoothCall(name, margins, None if is_shared else by, by if is_shared else None, options)


def _options(
    name: str, keywords: dict[str, ast.expr], quoted: Quoted, is_tensor: bool, find: Find
) -> tuple[Expression, dict[str, Any]]:
    """Those by margin are evaluated one by one, as code from a file may not nest lists."""
    entries = []
    for key, value in keywords.items():
        match is_tensor and value:
            case ast.Tuple(items) | ast.List(items) | ast.Call(ast.Name("c"), items, []):
                entries += [(f"{key} {i}", item) for i, item in enumerate(items)]
            case _:
                entries.append((key, value))
    code = ", ".join(f"{key!r}: {quoted.restore(ast.unparse(value))}" for key, value in entries)
    options, given = find(Atom(f"{{{code}}}", False)), dict[str, Any]()
    if options.columns:
        raise ValueError(f"In {name}, only by can use the column {options.columns[0]!r}.")
    for entry, value in options.evaluate(Table({}, 0)).items():
        key, *place = entry.split()
        value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        given[key] = [*given.get(key, []), value] if place else value
    return options, given


def _margins(
    name: str, variables: Term, given: dict[str, Any], is_tensor: bool
) -> tuple[Margin, ...]:
    parts = [(x,) for x in variables] if is_tensor else [variables]

    def by_margin(option: str, default: Any) -> list[Any]:
        value = default if given.get(option) is None else given[option]
        if len(parts) == 1 or not isinstance(value, list | tuple):
            return [value] * len(parts)
        if len(value) != len(parts):
            raise ValueError(f"In {name}, {option} needs one value, or one for each variable.")
        return list(value)

    sizes = by_margin("k", _TENSOR_K if is_tensor else _DEFAULT_K[len(variables)])
    margins, most = [], _MOST_SHARED_K if given.get("shared") else MOST_K
    for own, k, cyclic, basis in zip(
        parts,
        sizes,
        by_margin("cyclic", False),
        by_margin("bs", "cr" if is_tensor else "tp"),
        strict=True,
    ):
        if basis not in ("tp", "cr", "cc"):
            hint = _FOR_BASES.get(str(basis), "Leave it out, or write bs='tp', 'cr' or 'cc'.")
            raise ValueError(f"{name} has bs={basis!r}, which we lack. {hint}")
        cyclic = _cyclic(cyclic, name) or basis == "cc"
        if len(own) > 1 and (cyclic or basis == "cr"):
            raise ValueError(
                f"{name} has two variables, and only a smooth of one can be cyclic or cubic. "
                "Write te(x, z), or te(x, z, cyclic=(True, False))."
            )
        if k not in range(least := len(own) + 2 + (basis == "cc"), most + 1):
            raise ValueError(
                f"In {name}, k must be a whole number from {least} to {most}; got {k!r}"
            )
        margins.append(Margin(own, int(k), cyclic, basis))
    if (size := math.prod(sizes)) > (most := most if given.get("shared") else MOST_IN_TENSOR):
        raise ValueError(
            f"{name} has {size:,} basis functions, and the limit is {most:,}. Lower k."
        )
    return tuple(margins)


def _numbers_and_keys(name: str, variables: Term, frame: Frame, find: Find) -> tuple[Term, Term]:
    """mgcv goes by R's factors. Without any, whole numbers in the last place stand for levels."""

    def kind(x: Atom) -> str:
        if x.is_name and x.text in frame:
            return str(frame[x.text].dtype.kind)
        return "O" if find(x).categorised else "f"

    keys = tuple(x for x in variables if kind(x) not in "iuf")
    if not keys:
        last = variables[-1]
        if not (last.is_name and np.all(np.nan_to_num(frame[last.text]) % 1 == 0)):
            raise ValueError(f"{name} needs a factor. If its levels are numbers, write C(g).")
        keys = (last,)
    return tuple(x for x in variables if x not in keys), keys


def _cyclic(value: Any, name: str) -> Cyclic:
    match value:
        case bool():
            return value
        case [Real() as low, Real() as high] if 0 < float(high) - float(low) < np.inf:
            return float(low), float(high)
    raise ValueError(
        f"In {name}, cyclic must be True, False or the two ends of a period, as in cyclic=(0, 24), "
        f"or te(x, z, cyclic=((0, 24), False)); got {value!r}"
    )


def _atom(code: str, frame: Frame) -> Atom:
    tree = parse(code, frame)
    return Atom(tree.id, True) if isinstance(tree, ast.Name) else Atom(code, False)
