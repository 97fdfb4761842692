"""The rows of a regression as the sampler takes them: checked arrays, a chunk at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pglogit.compiled.jit import Floats


@dataclass(frozen=True)
class GroupColumns:
    """One grouping factor on some rows: row i adds ``values[i] @ u[codes[i]]`` to η."""

    codes: NDArray[np.integer]
    values: Floats  # (rows, terms)
    new_levels: tuple[tuple, ...] = ()  # in predictions: the cells of the codes after the fit's


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, all finite. Nothing writes to these arrays, so they may be views."""

    matrix: Floats | sparse.csr_array  # (rows, coefficients), with the intercept's column
    response: Floats  # successes, a count, or a category's code with 0 for the reference
    trials: Floats | None = None
    offset: Floats | None = None
    weight: Floats | None = None
    groups: tuple[GroupColumns, ...] = ()
    # The same rows under the model's other designs. Each has its own matrix, offset and groups.
    more: tuple["Chunk", ...] = ()

    @property
    def designs(self) -> tuple["Chunk", ...]:
        """The rows under this design and under the others."""
        return self, *self.more

    @property
    def weights(self) -> Floats:
        """The weight of each row."""
        return np.ones(self.response.size) if self.weight is None else self.weight

    @property
    def sizes(self) -> Floats:
        """The weighted number of trials in each row."""
        return self.weights if self.trials is None else self.weights * self.trials

    def informative(self) -> "Chunk":
        """The rows that add to the likelihood."""
        counts = self.sizes > 0.0
        return self if counts.all() else self.take(counts)

    def take(self, rows: slice | NDArray) -> "Chunk":
        """Some of the rows."""
        trials, offset, weight = (
            None if part is None else part[rows] for part in (self.trials, self.offset, self.weight)
        )
        groups = tuple(replace(g, codes=g.codes[rows], values=g.values[rows]) for g in self.groups)
        more = tuple(other.take(rows) for other in self.more)
        return Chunk(self.matrix[rows], self.response[rows], trials, offset, weight, groups, more)


# Called once for each pass, so that a large design matrix never exists twice.
ChunkSource = Callable[[], Iterable[Chunk]]
