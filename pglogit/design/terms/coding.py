"""The columns that terms expand to: full-rank coding, with formulaic's names and order."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, product
from typing import Any

from formulaic.transforms.contrasts import Contrasts, CustomContrasts, TreatmentContrasts

from pglogit.compiled.jit import Floats
from pglogit.design.terms.factor import Factor
from pglogit.design.terms.smooths import Smooth
from pglogit.mcmc.memory import require_memory
from pglogit.priors.outline import HigherOrder, SmoothShape

_BYTES_PER_NAME = 400
_MOST_CROSSED = 16  # each factor doubles the pieces of a term
_FEWER_COLUMNS = "Merge rare levels, or give a factor with many levels as a group term, (1 | g)."
# Factors by their position, each with whether it leaves out what the intercept spans.
_Piece = tuple[tuple[int, bool], ...]


@dataclass(frozen=True)
class Coding:
    """How one factor enters a product: its columns or indicators but one, or its contrasts."""

    factor: int
    width: int
    omitted: int | None = None
    contrasts: Floats | None = None  # (level, column)
    centre: float = 0.0  # taken off a number


@dataclass(frozen=True)
class Layout:
    """Consecutive blocks of columns. In each product the first factor varies fastest."""

    products: tuple[tuple[Coding, ...], ...]
    names: tuple[str, ...]
    smooths: tuple[Smooth, ...] = ()  # whose penalised columns follow those of the products

    @property
    def factors(self) -> set[int]:
        """The positions of the factors that it reads."""
        crossed = {coding.factor for codings in self.products for coding in codings}
        return crossed.union(*(smooth.factors for smooth in self.smooths))


def lay_out(
    terms: Sequence[tuple[int, ...]], factors: Sequence[Factor], contrasts: Sequence[Any], rows: int
) -> tuple[Layout, dict[str, tuple[int, ...]]]:
    """The layout of terms, each a product of factors, and the columns of each term by name."""
    products: list[tuple[Coding, ...]] = []
    names: list[str] = []
    columns = {}
    spanned: set[frozenset[tuple[int, bool]]] = set()
    for term in terms:
        start = len(names)
        label = ":".join(factors[i].expression.name for i in term) or "Intercept"
        if sum(factors[i].spans_intercept for i in term) > _MOST_CROSSED:
            raise ValueError(
                f"{label!r} crosses more than {_MOST_CROSSED} factors, which is the limit. "
                "Give the combinations that occur as a group term, (1 | a:b)."
            )
        pieces = [piece for piece in _pieces(term, factors) if frozenset(piece) not in spanned]
        spanned.update(map(frozenset, pieces))
        for piece in _merged(pieces):
            coded = [_code(i, factors[i], contrasts[i], is_reduced) for i, is_reduced in piece]
            width = math.prod(coding.width for coding, _ in coded)
            require_memory(
                _BYTES_PER_NAME * width + 8 * min(width, rows) ** 2,
                f"The {width:,} columns of {label!r}",
                _FEWER_COLUMNS,
            )
            products.append(tuple(coding for coding, _ in coded))
            slowest_first = product(*(own for _, own in reversed(coded)))
            names += [":".join(reversed(parts)) or "Intercept" for parts in slowest_first]
        columns[label] = tuple(range(start, len(names)))
    return Layout(tuple(products), tuple(names)), columns


def smooth_shapes(
    layout: Layout, factors: Sequence[Factor]
) -> Iterator[tuple[Smooth, SmoothShape]]:
    """Each curve or surface, with its penalised columns."""
    end = sum(math.prod(coding.width for coding in codings) for codings in layout.products)
    for smooth in layout.smooths:
        for name in smooth.curves(factors):
            yield smooth, smooth.shape(name, end, factors)
            end += smooth.basis.width


def higher_order_terms(layout: Layout, factors: Sequence[Factor]) -> Iterator[HigherOrder]:
    """Which columns change by a mix of others when a covariate is shifted, as x² does by x.

    Each numeric term is paired with those in fewer of its variables, or in the same but earlier.
    """
    if not factors:
        return
    ends = list(accumulate((math.prod(c.width for c in p) for p in layout.products), initial=0))
    reads = [
        {name for coding in codings for name in factors[coding.factor].expression.columns}
        for codings in layout.products
    ]
    readers = defaultdict(list)
    for i, names in enumerate(reads):
        for name in names:
            readers[name].append(i)
    for i, codings in enumerate(layout.products):
        related = sorted({j for name in reads[i] for j in readers[name]})
        lower = [j for j in related if reads[j] < reads[i] or (reads[j] == reads[i] and j < i)]
        if lower and any(factors[coding.factor].levels is None for coding in codings):
            columns = tuple(column for j in lower for column in range(ends[j], ends[j + 1]))
            yield HigherOrder(tuple(range(ends[i], ends[i + 1])), columns)


def _pieces(term: tuple[int, ...], factors: Sequence[Factor]) -> Iterable[_Piece]:
    """The independent subspaces of a term: a full factor is its reduced form plus a constant."""
    options = [[((i, True),), ()] if factors[i].spans_intercept else [((i, False),)] for i in term]
    return (sum(choice, ()) for choice in product(*options))


def _merged(pieces: Iterable[_Piece]) -> list[_Piece]:
    """Join each piece P to a piece P:reduced, as P:full, until none is left to join."""
    done: list[_Piece] = []
    for piece in sorted(pieces, key=len):
        for smaller in done:
            extra = set(piece) - set(smaller)
            if len(piece) - len(smaller) == len(extra) == 1 and min(extra)[1]:
                full = tuple((i, reduced and (i, True) not in extra) for i, reduced in piece)
                done = _merged([*(other for other in done if other != smaller), full])
                break
        else:
            done.append(piece)
    return done


def _code(i: int, factor: Factor, contrasts: Any, is_reduced: bool) -> tuple[Coding, list[str]]:
    name = factor.expression.name
    if factor.levels is None:
        names = [name] if factor.fields is None else [f"{name}[{f}]" for f in factor.fields]
        return Coding(i, len(names) - is_reduced, 0 if is_reduced else None), names[is_reduced:]
    levels = list(factor.levels)
    scheme = _scheme(contrasts)
    try:
        fields = list(scheme.get_coding_column_names(levels, reduced_rank=is_reduced))
        if isinstance(scheme, TreatmentContrasts) and is_reduced:
            coding = Coding(i, len(fields), levels.index((set(levels) - set(fields)).pop()))
        elif fields and (is_reduced or isinstance(scheme, CustomContrasts)):
            what = f"The contrasts of {name!r}"
            require_memory(24 * len(levels) * len(fields), what, _FEWER_COLUMNS)
            matrix = scheme.get_coding_matrix(levels, reduced_rank=is_reduced).to_numpy(float)
            coding = Coding(i, len(fields), contrasts=matrix)
        else:
            coding = Coding(i, len(fields))
    except ValueError as error:
        raise ValueError(f"The contrasts of {name!r} do not suit its levels: {error}") from None
    template = scheme.get_factor_format(levels, reduced_rank=is_reduced)
    return coding, [template.format(name=name, field=field) for field in fields]


def _scheme(contrasts: Any) -> Contrasts:
    if contrasts is None:
        return TreatmentContrasts()
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    return contrasts if isinstance(contrasts, Contrasts) else CustomContrasts(contrasts)
