"""A few numbers that show whether a fit's rows still evaluate to what the sampler was given.

They may not: a formula can call functions whose variables change, and large data are not copied.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Design, Rows
from pglogit.mcmc.observations import Chunk

_MOST_CELLS_COPIED = 1 << 21
_SAMPLED_ROWS = 4096
_ROUNDING = 1e-9  # another machine adds in another order
_GOLDEN = (5**0.5 - 1) / 2


def is_small(rows: Rows) -> bool:
    """Whether a fit keeps a copy of these rows, and not a view."""
    return rows.n_used * (rows.design.n_features + 1) <= _MOST_CELLS_COPIED


def has_callers_code(design: Design) -> bool:
    """Whether some expression may give other values for the same data."""
    return not all(e.is_plain for each in design.designs for e in each.expressions(True, True))


def fingerprint(rows: Rows) -> Floats:
    """Sums of each column and of its sizes, in which no two rows have the same weight."""
    if not (is_small(rows) or has_callers_code(rows.design)):  # a pass would slow the fit
        rows = rows.take(np.linspace(0, rows.n_used - 1, _SAMPLED_ROWS).astype(int))
    total, done = np.zeros(1), 0
    for chunk in rows.chunks():
        weights = 1.0 + np.arange(done, done := done + chunk.response.size) * _GOLDEN % 1.0
        sums = [np.reshape([weights @ x, weights @ abs(x)], (2, -1)) for x in _columns(chunk)]
        total = total + np.hstack(sums)
    return total


def require_unchanged(rows: Rows, then: Floats) -> None:
    """Raise a ValueError unless the rows, evaluated anew, have this fingerprint."""
    try:
        now, detail = fingerprint(rows.assign({})), ""
        if now.shape == then.shape and (np.abs(now - then) <= _ROUNDING * then[1]).all():
            return
    except ValueError as error:  # such as a level that the fit does not know
        detail = f" ({error})"
    cause = "the saved rows or a library changed"
    if has_callers_code(rows.design):
        cause = "a function in the formula changed, or a variable that it reads"
    if not is_small(rows):
        cause = f"the data, too large to keep a copy of, were changed in place, or {cause}"
    raise ValueError(
        f"The training rows no longer give the values that were fitted: {cause}. Restore it, or "
        f"fit again.{detail}"
    )


def _columns(chunk: Chunk) -> Iterator[Any]:
    yield from (each for each in (chunk.response, chunk.trials, chunk.weight) if each is not None)
    for own in chunk.designs:
        yield from (each for each in (own.matrix, own.offset) if each is not None)
        for group in own.groups:
            yield from (group.codes * _GOLDEN % 1.0, group.values)
