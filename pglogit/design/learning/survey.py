"""What one partition of a Dask frame tells of the whole: moments, levels and counts."""

import inspect
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pglogit.design.formulas.binding import Plan
from pglogit.design.formulas.expression import (
    Expression,
    Unsupported,
    columns_of,
    has_rows,
    require_finite_input,
)
from pglogit.design.formulas.transforms import TRANSFORMS, Categories
from pglogit.design.frames.labels import factorise
from pglogit.design.frames.table import Frame, Positions, Table, Values, is_numeric
from pglogit.design.learning.response import describe_response
from pglogit.design.learning.training import holds_proportions, without_empty_rows
from pglogit.design.terms.factor import (
    checked_numbers,
    probe_rowwise,
    unwrapped,
    vector,
)
from pglogit.design.terms.response import ResponseRule
from pglogit.design.terms.splines import MOST_KNOTS, as_scalars
from pglogit.mcmc.rows.summary import Moments

_MOST_LEVELS = 50_000  # more are refused in any case, for their size or as numbers held as text
_MANY_ROWS = 50_000  # of samples, which are then cut down to what the design needs
_SCALINGS = [TRANSFORMS[name] for name in ("scale", "center", "standardize")]
_SPLINES = [TRANSFORMS[name] for name in ("bs", "cr", "cc")]
_FOR_DASK = "Compute the column beforehand, or use scale() or center()."


@dataclass(frozen=True)
class Scaling:
    """A call of scale() or its like, and the moments of its argument on the rows seen so far."""

    moments: Moments
    is_matrix: bool
    center: Any = True
    scale: Any = False
    ddof: float = 1

    def state(self) -> dict[str, Any]:
        """What formulaic would have learnt from all the rows together."""
        n, part = self.moments.weight, slice(None) if self.is_matrix else 0
        mean, squares = self.moments.mean[part], self.moments.squares[part]

        def chosen(option: Any, estimate: Any) -> Any:
            return (estimate if option else None) if isinstance(option, bool) else np.array(option)

        center = chosen(self.center, mean)
        squares = squares + n * (mean - (0.0 if center is None else center)) ** 2
        with np.errstate(all="ignore"):
            scale = chosen(self.scale, np.sqrt(squares / (n - self.ddof)))
        return {"ddof": self.ddof, "center": center, "scale": scale}


@dataclass
class Survey:
    """One pass over a partition. While any scaling is unsettled, another pass must follow."""

    n_input: int
    n_missing: int
    missing: Counter[str]
    n_used: int = 0
    has_proportions: bool = False  # so the pass must be made again, with the weights as trials
    unsettled: dict[tuple[int, int], Scaling] = field(default_factory=dict)  # by expression, call
    sample: pd.DataFrame | None = None  # rows with every level, and with the range of every smooth


class _Unsettled(BaseException):
    """Ends an evaluation that needs moments of all the rows. It is no fault of the expression."""


def survey(plan: Plan, rule: ResponseRule, partition: pd.DataFrame) -> Survey:
    """Check a partition's rows, and report what the design must know of them."""
    gathered = plan.gather(Frame(partition), {})
    found = Survey(len(partition), gathered.n_missing, Counter(gathered.missing))
    if not len(gathered.table):
        return found
    for i, expression in enumerate(plan.response):
        _evaluate(i, expression, gathered.table, found)
    found.has_proportions = not found.unsettled and holds_proportions(plan, rule, gathered)
    if found.unsettled or found.has_proportions:
        return found
    response = describe_response(rule, plan.response, gathered, plan.given.y)
    used = without_empty_rows(gathered, response)
    table, chosen = used.table, [np.empty(0, dtype=int)]
    if response.is_labelled:
        chosen.append(_first_of_each(response.values(gathered), gathered.table))
        chosen.append(_first_of_each(response.values(used), table))
    if len(table):
        found.n_used = len(table)
        used.numbers("offset")
        if response.is_count:
            response.read(used)
        chosen += _survey_right_side(plan, table, found)
        chosen += [] if found.unsettled else _first_of_each_cell(plan, table)
    found.sample = partition.iloc[np.unique(np.concatenate(chosen))].copy()
    return found


def merge_surveys(plan: Plan, rule: ResponseRule, surveys: Sequence[Survey]) -> Survey:
    """The survey of these partitions together."""
    found = Survey(0, 0, Counter())
    for each in surveys:
        found.n_input += each.n_input
        found.n_missing += each.n_missing
        found.missing += each.missing
        found.n_used += each.n_used
        found.has_proportions |= each.has_proportions
        for call, own in each.unsettled.items():
            seen = found.unsettled.get(call)
            found.unsettled[call] = (
                replace(own, moments=seen.moments + own.moments) if seen else own
            )
    samples = [each.sample for each in surveys if each.sample is not None and len(each.sample)]
    if samples and not (found.unsettled or found.has_proportions):
        # Where partitions declare different categories, pandas forgets that they were categories.
        categories = dict.fromkeys(samples[0].select_dtypes("category"), "category")
        joined = pd.concat(samples).astype(categories)
        found.sample = survey(plan, rule, joined).sample if len(joined) > _MANY_ROWS else joined
    return found


def _survey_right_side(plan: Plan, table: Table, found: Survey) -> list[Positions]:
    chosen = [_stored_positions(np.zeros(1, dtype=int), table)]
    smoothed = [
        [own.factors[atom] for atom in atoms]
        for own in plan.designs
        for call in own.smooths
        for atoms in [each.variables for each in call.margins] + ([(call.by,)] if call.by else [])
    ]
    numbers, levels = {}, {}
    for i, expression in enumerate(plan.right_side, len(plan.response)):
        name, value = expression.name, _evaluate(i, expression, table, found)
        if value is None or np.isscalar(value):
            continue
        is_matrix = unwrapped(value)[1] is not None
        if is_matrix or (
            is_numeric(vector(value, name, table)) and not isinstance(value, Categories)
        ):
            checked = checked_numbers(value, name, table)
            if checked.ndim == 1 and any(expression in each for each in smoothed):
                numbers[expression] = checked
        else:
            values = vector(value, name, table)
            levels[expression] = factorise(values)[0]
            chosen.append(_first_of_each(values, table))
    for variables in (each for each in smoothed if numbers.keys() >= {*each}):
        chosen.append(_for_knots(np.column_stack([numbers[x] for x in variables]), table))
    by_level = [
        (own.factors[atom], own.factors[call.by])
        for own in plan.designs
        for call in own.smooths
        for atom in call.variables
        if call.by
    ]
    for x, by in (each for each in by_level if each[0] in numbers and each[1] in levels):
        ends = pd.Series(numbers[x]).groupby(levels[by])  # each level's curve has its own range
        chosen.append(_stored_positions(np.append(ends.idxmin(), ends.idxmax()), table))
    for name in columns_of(plan.right_side):
        if table.columns[name].dtype.kind not in "iufmM":  # its levels go in `Design.variables`
            chosen.append(_first_of_each(table.get(name), table))
    return chosen


def _evaluate(number: int, expression: Expression, table: Table, found: Survey) -> Any:
    """The expression's value, or None if it waits for a scaling, which is then noted."""

    def call(key: int, function: Any, /, *args: Any, **options: Any) -> Any:
        if getattr(function, "__is_stateful_transform__", False) and key not in expression.state:
            if function in _SCALINGS:
                found.unsettled[number, key] = _scaling(function, args, options)
                raise _Unsettled
            _require_no_learning(function, options, expression.name)
        result = expression.learning_call(len(table), key, function, *args, **options)
        operands = [getattr(function, "__self__", None), *args, *options.values()]
        if key in expression.statistics and any(_has_rows(each, table) for each in operands):
            _refuse(f"{expression.name!r}, which takes a statistic of a column,")
        return result

    try:
        value = expression.evaluate(table, call=call)
    except _Unsettled:
        return None
    if not probe_rowwise(expression, value, table):
        _refuse(f"{expression.name!r}, whose value in a row depends on the other rows,")
    return value


def _scaling(function: Any, args: tuple[Any, ...], options: dict[str, Any]) -> Scaling:
    bound = inspect.signature(function).bind(*args, **options)
    bound.apply_defaults()
    data, *settings, _ = bound.arguments.values()
    if isinstance(data, dict):
        _refuse("Scaling the columns of a spline")
    values = np.asarray(data, dtype=float)
    require_finite_input(values)
    moments = Moments.of(values.reshape(len(values), -1), np.ones(len(values)))
    return Scaling(moments, values.ndim == 2, *settings)


def _require_no_learning(function: Any, options: dict[str, Any], name: str) -> None:
    is_fixed = {"knots", "lower_bound", "upper_bound"} <= set(options) - {"df"}
    if function in _SPLINES and is_fixed and "constraints" not in options:
        return
    if function is not TRANSFORMS["poly"] or not options.get("raw"):
        _refuse(
            f"{name!r}, which learns from all the rows,",
            "Give a spline knots=, lower_bound= and upper_bound=, and poly() raw=True.",
        )


def _refuse(what: str, way_out: str = _FOR_DASK) -> None:
    raise Unsupported(f"{what} is not supported on a Dask frame. {way_out}")


def _has_rows(value: Any, table: Table) -> bool:
    return isinstance(value, pd.Series) or has_rows(value, len(table))


def _first_of_each(values: Values, table: Table) -> Positions:
    first = np.unique(factorise(values)[0], return_index=True)[1]
    return _stored_positions(np.sort(first)[:_MOST_LEVELS], table)


def _first_of_each_cell(plan: Plan, table: Table) -> list[Positions]:
    """For each grouping factor, a row of every level, however many they are."""
    chosen = []
    for own in plan.designs:
        for atoms in {term.keys for term in own.parsed.groups}:
            keys = [own.keys[atom] for atom in atoms]
            codes = [factorise(vector(key.evaluate(table), key.name, table))[0] for key in keys]
            is_repeat = pd.DataFrame(np.column_stack(codes)).duplicated().to_numpy()
            chosen.append(_stored_positions(np.flatnonzero(~is_repeat), table))
    return chosen


def _for_knots(points: np.ndarray, table: Table) -> Positions:
    """A row for each distinct point, or for evenly ranked ones, and the rows at the ends."""
    first = np.unique(as_scalars(points), return_index=True)[1]
    ranks = np.linspace(0, len(first) - 1, min(len(first), MOST_KNOTS)).round().astype(int)
    ends = [*points.argmin(axis=0), *points.argmax(axis=0)]
    return _stored_positions(np.append(first[ranks], ends), table)


def _stored_positions(rows: Positions, table: Table) -> Positions:
    return rows if table.kept is None else table.kept[rows]
