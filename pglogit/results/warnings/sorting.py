"""Whether some combination of columns puts the rows in the order of their grades, ties allowed.

Each row asks that its score x·β lie between two thresholds, which is one or two inequalities
a·θ ≥ 0 on θ = (β, thresholds). The θ that meet them all form a cone. Projected on it, the sum of
all the a is 0 just where no θ meets one strictly, and the projection is a non-negative
least-squares problem. It is solved for a few rows, which are joined by those that it fails.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import nnls

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.families import Family
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.results.warnings.evidence import Evidence

_MOST_COLUMNS = 400  # the cost grows with their cube
_MOST_ROUNDS = 20
_ROWS_AT_ONCE = 4096
_ROUNDING = 1e-8  # of a margin, where a and θ have length 1
_LEAST_SHARE = 0.05  # of the largest coefficient, for a column to be named


@dataclass(frozen=True)
class _Inequalities:
    """The a of any rows. They have length 1, so that a far outlier counts as one row."""

    family: Family
    design: int
    grades: Floats  # those that occur. The threshold above the lowest is 0
    centre: Floats
    scale: Floats

    def on(self, matrix: Floats, grades: Floats) -> Floats:
        x, rank = (matrix - self.centre) / self.scale, np.searchsorted(self.grades, grades)
        top = len(self.grades) - 1
        thresholds = np.eye(top)[:, 1:]
        above = np.hstack([x[rank > 0], -thresholds[rank[rank > 0] - 1]])
        below = np.hstack([-x[rank < top], thresholds[rank[rank < top]]])
        a = np.vstack([above, below])
        return a / np.maximum(np.linalg.norm(a, axis=1, keepdims=True), np.finfo(float).tiny)

    def of(self, rows: Rows) -> Iterator[Floats]:
        return (self.on(*each) for each in _graded(self.family, self.design, rows))

    def total(self, rows: Rows) -> Floats:
        width = len(self.centre) + len(self.grades) - 2
        return sum((a.sum(axis=0) for a in self.of(rows)), np.zeros(width))

    def failed_by(self, direction: Floats, rows: Rows) -> Floats:
        """The few that a direction is furthest from meeting."""
        worst = np.empty((0, len(direction)))
        for a in self.of(rows):
            worst = _worst(np.vstack([worst, a]), direction)
        return worst


@single_threaded_blas()  # threads only slow down matrices so small
def sorting_columns(evidence: Evidence, d: int) -> list[int]:
    """The columns of a design that sort its rows, if the family has grades for it."""
    family, design = evidence.fit.family, evidence.fit.design.designs[d]
    width = design.n_unpenalised
    is_too_wide = width + len(design.response.labels) > _MOST_COLUMNS
    if family.grades(np.empty(0), d) is None or is_too_wide or evidence.rows.n_used <= width:
        return []
    pieces = evidence.over_rows(partial(_sample, family, d, 2 * width + 50))
    matrix, grades = (np.concatenate(each) for each in zip(*pieces, strict=True))
    if len(present := np.unique(grades)) < 2:
        return []
    inequalities = _Inequalities(family, d, present, *_units(matrix, design.has_intercept))
    direction = _sorting_direction(evidence, inequalities, inequalities.on(matrix, grades))
    reach = np.abs(direction[:width])
    found = reach > max(_LEAST_SHARE * reach[design.has_intercept :].max(initial=0.0), _ROUNDING)
    found[0] &= not design.has_intercept  # centring alone ties it to every slope
    return np.flatnonzero(found).tolist()


def _sorting_direction(evidence: Evidence, inequalities: _Inequalities, held: Floats) -> Floats:
    """Of length 1, or 0 if there is none."""
    nowhere = np.zeros(held.shape[1])
    if (
        np.linalg.matrix_rank(held, 1e-6) == len(nowhere)
        and not _projected(held.sum(0), held).any()
    ):
        return nowhere  # as a rule the sample settles it, without a pass over the rows
    total = np.sum(evidence.over_rows(inequalities.total), axis=0)
    for _ in range(_MOST_ROUNDS):
        if not (direction := _projected(total, held)).any():
            break
        failed = np.vstack(evidence.over_rows(partial(inequalities.failed_by, direction)))
        if not len(failed):
            return direction
        held = np.vstack([held, _worst(failed, direction)])
    return nowhere


def _projected(target: Floats, held: Floats) -> Floats:
    """The direction of the point nearest to the target that meets these inequalities, or 0."""
    multiples, length = nnls(held.T, -target, maxiter=30 * len(held))
    is_clear = length > 1e-7 * max(1.0, multiples.sum())
    return (target + multiples @ held) / length if is_clear else np.zeros_like(target)


def _worst(a: Floats, direction: Floats) -> Floats:
    margins = a @ direction
    failing = np.flatnonzero(margins < -_ROUNDING)
    return a[failing[np.argsort(margins[failing])[: 2 * len(direction) + 50]]]


def _graded(family: Family, d: int, rows: Rows) -> Iterator[tuple[Floats, Floats]]:
    """The unpenalised columns and the grades, a chunk at a time."""
    for chunk in rows.chunks(_ROWS_AT_ONCE):
        matrix = chunk.designs[d].matrix[:, : rows.design.designs[d].n_unpenalised]
        dense = matrix.toarray() if isinstance(matrix, sparse.sparray) else matrix
        yield dense, np.asarray(family.grades(chunk.response, d))


def _sample(family: Family, d: int, size: int, rows: Rows) -> tuple[Floats, Floats]:
    """About so many evenly spaced rows, with some of each grade."""
    grades = np.asarray(family.grades(rows.response, d))
    by_grade = [np.flatnonzero(grades == each) for each in np.unique(grades)]
    chosen = [own[:: -(-len(own) * len(by_grade) // (2 * size))] for own in by_grade]
    matrices, kept = zip(*_graded(family, d, rows.take(np.concatenate(chosen))), strict=True)
    return np.vstack(matrices), np.concatenate(kept)


def _units(sample: Floats, has_intercept: bool) -> tuple[Floats, Floats]:
    """A centre and a scale for each column, on which neither its unit nor an outlier bears."""
    centre = np.quantile(sample, 0.5, axis=0, method="lower") * has_intercept
    centre[0] = 0.0
    distances = np.abs(sample - centre).T
    return centre, np.array([np.median(own[own > 0]) if own.any() else 1.0 for own in distances])
