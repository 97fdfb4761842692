"""The first pass over the rows: moments and counts that add up across chunks."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Floats, Integers
from pglogit.families import Family
from pglogit.mcmc.observations import Chunk
from pglogit.priors.defaults.row_sample import RowSample


@dataclass(frozen=True)
class Moments:
    """Weighted moments of columns, which merge by the rule of Chan, Golub and LeVeque."""

    weight: float
    mean: Floats
    squares: Floats  # about the mean
    products: Floats | None = None  # likewise, of each pair of columns, if they are asked for

    @classmethod
    def of(
        cls, matrix: Floats | sparse.csr_array, weights: Floats, in_pairs: bool = False
    ) -> "Moments":
        """Keep a constant column's squares at exactly 0, and lose nothing to a large mean."""
        total = float(weights.sum())
        if isinstance(matrix, np.ndarray):
            moved = matrix - matrix[0]
            shift = weights @ moved / total
            moved -= shift
            products = (moved.T * weights) @ moved if in_pairs else None
            return cls(total, matrix[0] + shift, weights @ np.square(moved, out=moved), products)
        columns, p = matrix.indices, matrix.shape[1]
        each = np.repeat(weights, np.diff(matrix.indptr))
        mean = np.bincount(columns, each * matrix.data, p) / total
        is_full = np.bincount(columns, minlength=p) == matrix.shape[0]
        at_zero = np.where(is_full, 0.0, np.maximum(total - np.bincount(columns, each, p), 0.0))
        squares = np.bincount(columns, each * (matrix.data - mean[columns]) ** 2, p)
        return cls(total, mean, squares + at_zero * mean**2)

    def __add__(self, other: "Moments") -> "Moments":
        weight, gap = self.weight + other.weight, other.mean - self.mean
        share = other.weight / weight
        squares = self.squares + other.squares + gap**2 * self.weight * share
        products = None
        if self.products is not None and other.products is not None:
            products = self.products + other.products + np.outer(gap, gap) * self.weight * share
        return Moments(weight, self.mean + gap * share, squares, products)

    @property
    def spread(self) -> Floats:
        """Standard deviations; for a column constant to rounding, its size, or 1 if that is 0."""
        sd, size = np.sqrt(self.squares / self.weight), np.abs(self.mean)
        return np.where(sd > 1e-14 * size, sd, np.where(size > 0.0, size, 1.0))


@dataclass(frozen=True)
class Summary:
    """What the layout and the default priors need. Rows count by their size."""

    n_rows: int
    columns: Moments
    stored: Integers  # entries of each column
    groups: tuple[Moments, ...]
    count: float
    offset: float  # the weighted sum
    log_exposure: float
    responses: Floats  # the distinct ones, where the family has auxiliary parameters
    response_weights: Floats
    samples: tuple[RowSample, ...]  # of the columns, then of each factor's terms
    more: tuple["Summary", ...] = ()  # of the other designs

    @property
    def designs(self) -> tuple["Summary", ...]:
        """This design's summary and those of the others."""
        return self, *self.more

    def __add__(self, other: "Summary") -> "Summary":
        with np.errstate(all="ignore"):
            columns = self.columns + other.columns
        return Summary(
            self.n_rows + other.n_rows,
            columns,
            self.stored + other.stored,
            tuple(a + b for a, b in zip(self.groups, other.groups, strict=True)),
            self.count + other.count,
            self.offset + other.offset,
            np.logaddexp(self.log_exposure, other.log_exposure),
            *_tally(
                np.concatenate([self.responses, other.responses]),
                np.concatenate([self.response_weights, other.response_weights]),
            ),
            tuple(a + b for a, b in zip(self.samples, other.samples, strict=True)),
            tuple(a + b for a, b in zip(self.more, other.more, strict=True)),
        )

    @property
    def offset_excess(self) -> float:
        """By how much the log of the mean exposure exceeds the mean offset."""
        weight = self.columns.weight
        return float(self.log_exposure - np.log(weight) - self.offset / weight)

    def typical_intercepts(self, family: Family) -> list[float]:
        """For each design a plausible η, less the offset. All but the first are about 0."""
        first, *others = (each.offset / each.columns.weight for each in self.designs)
        typical = family.typical_intercept(self.count, first, self.log_exposure)
        return [typical, *(0.0 - offset for offset in others)]


def summarise(chunk: Chunk, family: Family) -> Summary | None:
    """Summarise a chunk, unless none of its rows counts."""
    chunk = chunk.informative()
    if not chunk.response.size:
        return None
    others = (replace(each, trials=chunk.trials, weight=chunk.weight) for each in chunk.more)
    more = tuple(_of_design(other, with_responses=False) for other in others)
    return replace(_of_design(chunk, family.auxiliary_name is not None), more=more)


def _of_design(chunk: Chunk, with_responses: bool) -> Summary:
    (n, p), sizes, weights = chunk.matrix.shape, chunk.sizes, chunk.weights
    offset = np.zeros(n) if chunk.offset is None else chunk.offset
    matrix = chunk.matrix
    with np.errstate(all="ignore"):  # columns out of range are refused by name later
        columns = Moments.of(matrix, sizes)
    return Summary(
        n,
        columns,
        np.full(p, n)
        if isinstance(matrix, np.ndarray)
        else np.bincount(matrix.indices, minlength=p),
        tuple(Moments.of(group.values, sizes, in_pairs=True) for group in chunk.groups),
        float(weights @ chunk.response),
        float(sizes @ offset),
        float(offset.max() + np.log(sizes @ np.exp(offset - offset.max()))),
        *(_tally(chunk.response, weights) if with_responses else (np.zeros(0), np.zeros(0))),
        tuple(RowSample.of(part, sizes) for part in (matrix, *(g.values for g in chunk.groups))),
    )


def _tally(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    distinct, position = np.unique(values, return_inverse=True)
    return distinct.astype(float), np.bincount(position, weights).astype(float)
