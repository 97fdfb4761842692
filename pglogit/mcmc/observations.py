"""The rows of a regression as the sampler takes them: checked arrays, a chunk at a time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pglogit.compiled.jit import Floats


@dataclass(frozen=True)
class GroupColumns:
    """One grouping factor on some rows: row i adds ``values[i] @ u[codes[i]]`` to η."""

    codes: NDArray[np.integer]
    values: Floats  # (rows, terms)


@dataclass(frozen=True)
class Chunk:
    """Consecutive rows, all finite. Nothing writes to these arrays, so they may be views."""

    matrix: Floats | sparse.csr_array  # (rows, coefficients), with the intercept's column
    response: Floats  # successes, a count, or a category's code with 0 for the reference
    trials: Floats | None = None
    offset: Floats | None = None
    weight: Floats | None = None
    groups: tuple[GroupColumns, ...] = ()


# Called once for each pass, so that a large design matrix never exists twice.
ChunkSource = Callable[[], Iterable[Chunk]]
