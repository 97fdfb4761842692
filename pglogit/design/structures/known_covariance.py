"""Effects whose covariance is known up to its scale."""

from typing import Any

import numpy as np
from scipy import sparse

from pglogit.compiled.jit import Integers
from pglogit.design.frames.table import listed
from pglogit.design.structures.squares import is_labelled_matrix, read_square, with_labels
from pglogit.design.structures.structure import GroupStructure, grid_of
from pglogit.mcmc.memory import require_memory
from pglogit.priors.structures.covariance import Covariance

_OWNER = "KnownCovariance's matrix"
_ROUNDING = 1e-5  # of the largest entry or eigenvalue: what a file of six digits may be off by
_COPIES = 8  # of the matrix, which its eigenvectors, its inverse and their workspace take


class KnownCovariance(GroupStructure):
    """Effects that are normal with the covariance sd²·matrix, for kinship or a phylogeny.

    Levels of the matrix that have no data get effects too.

    Parameters
    ----------
    matrix : DataFrame or matrix
        Symmetric and positive semi-definite, and it may be singular. A frame has the levels as its
        columns and as its index or first column, in any order. An array or a SciPy sparse matrix
        needs `labels`.
    labels : sequence, optional
        Those of an array's rows and columns. ``(matrix, labels)`` is taken too.
    """

    _STORED = "labels", "matrix"
    _HOW_TO_ADD = "Give the matrix a row and a column for each level."

    def __init__(self, matrix: Any, *, labels: Any = None) -> None:
        given = with_labels(matrix, labels, _OWNER)
        shape = getattr(given[0] if is_labelled_matrix(given) else given, "shape", ())
        n_levels = min(shape, default=0)
        require_memory(
            _COPIES * 8 * n_levels**2,
            f"A KnownCovariance of {n_levels:,} levels",
            "Leave out the levels that have no data and that you will not predict.",
        )
        self._labels, values = read_square(given, _OWNER)
        self._matrix = np.ascontiguousarray(values.toarray() if sparse.issparse(values) else values)
        self._check_covariance()
        self._matrix = (self._matrix + self._matrix.T) / 2

    def __repr__(self) -> str:
        return f"KnownCovariance(<{len(self._labels):,} levels>)"

    def _law(self, positions: Integers, units: Integers) -> Covariance:
        grid = grid_of(positions, units, len(self._labels))
        places = np.argsort(grid[0])
        return Covariance(self._matrix[np.ix_(places, places)], grid[:, places])

    def _check_stored(self) -> None:
        if self._matrix.shape != (len(self._labels),) * 2 or not np.isfinite(self._matrix).all():
            raise ValueError(f"{_OWNER} does not have a finite row and column for each label")
        self._check_covariance()

    def _check_covariance(self) -> None:
        matrix, labels, fault = self._matrix, self._labels, f"{_OWNER} is not a covariance"
        i, j = np.unravel_index(np.abs(matrix - matrix.T).argmax(), matrix.shape)
        if abs(matrix[i, j] - matrix[j, i]) > _ROUNDING * np.abs(matrix).max():
            raise ValueError(
                f"{fault}, as it is not symmetric: it has {matrix[i, j]:g} at ({labels[i]!r}, "
                f"{labels[j]!r}), and {matrix[j, i]:g} the other way round."
            )
        if not (matrix.diagonal() > 0).any():
            raise ValueError(
                f"{fault}, as its diagonal has no positive variance, so it is not positive "
                "definite. If it holds distances, use something like np.exp(-distance / reach)."
            )
        values = np.linalg.eigvalsh(matrix)
        if values[0] < -_ROUNDING * values[-1]:
            weights = np.abs(np.linalg.eigh(matrix)[1][:, 0])
            worst = [labels[i] for i in np.argsort(-weights) if weights[i] > weights.max() / 2]
            raise ValueError(
                f"{fault}, as it is not positive semi-definite: it has the eigenvalue "
                f"{values[0]:.3g}, mostly from {listed(worst, 5)}. If that is from rounding, add "
                "as much to its diagonal."
            )
