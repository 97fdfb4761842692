"""Average slopes and contrasts on the response scale, by original variable.

Each is computed for every draw, so its interval is a posterior interval. A slope differences the
design matrix, which follows a variable through interactions, splines and group slopes, and then
applies the family's exact derivative.
"""

from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows, Variable
from pglogit.mcmc.observations import Chunk, GroupColumns
from pglogit.results.predictions import in_class_order
from pglogit.results.predictor import Predictor
from pglogit.results.summary import describe, tail_probabilities

# Names, or a mapping from each name to the values to compare with the first of them.
Wanted = str | Sequence[str] | Mapping[str, Sequence[Any] | None] | None

_STEP = 1e-5  # of the variable's standard deviation


def effects_table(predictor: Predictor, rows: Rows, wanted: Wanted, prob: float) -> pd.DataFrame:
    """One row for each slope or contrast, and for each category of a multinomial response."""
    tail_probabilities(prob)
    design = rows.design
    effects = {
        label: draws
        for name, values in _requests(design, wanted).items()
        for label, draws in _effects(predictor, rows, find_variable(design, name), values)
    }
    if not effects:
        raise ValueError(
            "The model has no variable to take an effect of, beyond offsets and groups"
        )
    labels = list(effects)
    if design.response.kind == "category":
        labels = [f"{each}: {label}" for label in labels for each in design.response.labels]
    return pd.DataFrame(describe(np.column_stack(list(effects.values())), prob), index=labels)


def find_variable(design: Design, name: Any) -> Variable:
    """Look up a variable that the predictors read."""
    if name not in design.variables:
        nearest = get_close_matches(str(name), map(str, design.variables), n=5, cutoff=0.0)
        raise ValueError(f"The model has no variable {name!r}; nearest: {nearest}")
    return design.variables[name]


def average_response(predictor: Predictor, rows: Rows) -> Floats:
    """The mean response averaged over rows, as (draw,) or (draw, category)."""
    mean = predictor.fit.family.mean
    return _average(predictor, ((block, mean(eta)) for _, block, eta in predictor.blocks(rows)))


def known_values(predictor: Predictor, rows: Rows, name: str) -> Any:
    """A variable's floats or dates as they were in training, or failing that in these rows."""
    values = (rows if predictor.fit.rows is None else predictor.fit.rows).column(name)
    return values if values.dtype.kind in "mM" else np.asarray(values, dtype=float)


def is_indicator(values: Any) -> bool:
    """Whether numbers only say yes or no."""
    return values.dtype.kind == "f" and bool(np.isin(values, (0, 1)).all())


def _requests(design: Design, wanted: Wanted) -> Mapping[str, Sequence[Any] | None]:
    if wanted is None:
        wanted = [name for name, variable in design.variables.items() if variable.in_terms]
    if isinstance(wanted, Mapping):
        return wanted
    return dict.fromkeys([wanted] if isinstance(wanted, str) else wanted)


def _effects(
    predictor: Predictor, rows: Rows, variable: Variable, values: Sequence[Any] | None
) -> Iterator[tuple[str, Floats]]:
    name = variable.name
    if values is not None and (np.ndim(values) != 1 or len(values) < 2):
        raise ValueError(f"variables[{name!r}] must hold two or more values; got {values!r}")
    if values is None:
        values = variable.levels
    if values is None:
        known = known_values(predictor, rows, name)
        if is_indicator(known):
            values = 0, 1
        elif known.dtype.kind == "f" and _has_slope(rows, name, known):
            yield name, _average(predictor, _slopes(predictor, rows, name, known))
            return
        else:
            values = known.min(), known.max()
    first, *others = values
    base = average_response(predictor, with_values(rows, {name: first}))
    for value in others:
        changed = average_response(predictor, with_values(rows, {name: value}))
        yield f"{name}[{shown(value)} - {shown(first)}]", changed - base


def with_values(rows: Rows, values: Mapping[str, Any]) -> Rows:
    """Give each named variable one value in all rows. pandas keeps a date a date."""
    return rows.assign({name: pd.Series([x]).repeat(rows.n_used) for name, x in values.items()})


def shown(value: Any) -> str:
    """A variable's value as a label."""
    return f"{value:.10g}" if isinstance(value, float) else str(value).removesuffix(" 00:00:00")


def _average(predictor: Predictor, blocks: Iterator[tuple[Chunk, Floats]]) -> Floats:
    """A row counts as often as its weight and its trials say."""
    total, mass = np.zeros(()), 0.0
    for block, values in blocks:
        weight = np.ones(len(block.response))
        for factor in (block.weight, block.trials):
            weight *= 1.0 if factor is None else factor
        total = total + np.einsum("dr...,r->d...", values, weight)
        mass += weight.sum()
    return in_class_order(predictor.fit, total / mass)


def _slopes(
    predictor: Predictor, rows: Rows, name: str, known: Floats
) -> Iterator[tuple[Chunk, Floats]]:
    below, above, widths = _either_side(rows, name, known, _STEP)
    sides = zip(predictor.blocks(rows), predictor.cut(below), predictor.cut(above), strict=True)
    for (place, block, eta), low, high in sides:
        change = predictor.eta(_difference(block, low, high), rows.new_levels)
        yield block, predictor.fit.family.mean_slope(eta, change / widths[place, None])


def _either_side(rows: Rows, name: str, known: Floats, step: float) -> tuple[Rows, Rows, Floats]:
    """Move a variable a little each way, but not out of the range where a spline is defined."""
    x = np.asarray(rows.column(name), dtype=float)
    least, most = min(known.min(), x.min()), max(known.max(), x.max())
    spread = known.std() or abs(most) or 1.0
    # A positive variable may be under a logarithm, which bends on the scale of the value itself.
    scale = np.clip(x, 1e-6 * spread, spread) if least > 0 else spread
    half = np.maximum(step * scale, 4 * np.spacing(np.abs(x)))
    low, high = x - half, x + half
    if least < most:
        low, high = np.maximum(low, least), np.minimum(high, most)
    return rows.assign({name: low}), rows.assign({name: high}), high - low


def _has_slope(rows: Rows, name: str, known: Floats) -> bool:
    """A smooth term's change is in proportion to the move; not so I(x > 3), or sqrt(x) at 0."""
    sizes = []
    for step in (16 * _STEP, _STEP):
        below, above, _ = _either_side(rows, name, known, step)
        pairs = zip(below.chunks(), above.chunks(), strict=True)
        sizes.append(sum(_column_sizes(_difference(low, low, high)) for low, high in pairs))
    return bool(np.any(sizes[0]) and np.all(sizes[1] <= sizes[0] / 14 + 1e-9 * np.max(sizes[0])))


def _column_sizes(chunk: Chunk) -> Floats:
    parts = [chunk.matrix, *(group.values for group in chunk.groups)]
    parts += [] if chunk.offset is None else [chunk.offset[:, None]]
    return np.concatenate([abs(part).sum(axis=0) for part in parts])


def _difference(block: Chunk, low: Chunk, high: Chunk) -> Chunk:
    """Rows whose η is that of `high` less that of `low`, within the groups of `block`."""
    offset = None if low.offset is None or high.offset is None else high.offset - low.offset
    groups = zip(block.groups, low.groups, high.groups, strict=True)
    moved = tuple(GroupColumns(at.codes, b.values - a.values) for at, a, b in groups)
    return Chunk(high.matrix - low.matrix, block.response, offset=offset, groups=moved)
