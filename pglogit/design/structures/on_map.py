"""Effects of the areas on a map."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.caller import warn
from pglogit.design.frames.labels import Label
from pglogit.design.frames.table import listed
from pglogit.design.structures.maps import each_once, read_map
from pglogit.design.structures.squares import with_labels
from pglogit.design.structures.structure import GroupStructure, grid_of
from pglogit.priors.structures.areas import Areas
from pglogit.priors.structures.intrinsic import Intrinsic
from pglogit.priors.structures.level_structure import LevelStructure


class OnMap(GroupStructure):
    """A structure whose levels are areas, some of which are neighbours."""

    _STORED = "labels", "pairs"
    _HOW_TO_ADD = "List an island as its own neighbour, or in a dict with no neighbours."

    def __init__(self, neighbours: Any, *, labels: Any = None) -> None:
        owner = f"{type(self).__name__}'s neighbours"
        self._labels, self._pairs = read_map(with_labels(neighbours, labels, owner), owner)

    def __repr__(self) -> str:
        return f"{type(self).__name__}(<{len(self._labels):,} areas, {len(self._pairs):,} pairs>)"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        further = super()._other_levels(levels, factor)
        if not np.isin(self._pairs, self._places(levels, factor)).all(axis=1).any():
            warn(
                f"No two areas of {factor!r} that have data are neighbours, so see whether the map "
                f"is the one that you mean. Its areas without data are {listed(further, 5)}."
            )
        return further

    def _in_words(self, levels: Sequence[Label], factor: str, law: LevelStructure) -> str:
        n_islands = len(levels) - len(np.unique(self._pairs))
        counts = {"area": len(levels), "border": len(self._pairs), "island": n_islands}
        sizes = ", ".join(f"{n:,} {name}{'s' * (n != 1)}" for name, n in counts.items())
        return f"{type(self).__name__}: {sizes}"

    def _borders(self, positions: Integers, units: Integers) -> Integers:
        """The pairs of effects that are neighbours."""
        grid = grid_of(positions, units, len(self._labels))
        return each_once(grid[:, self._pairs].reshape(-1, 2))

    def _check_stored(self) -> None:
        pairs = self._pairs
        is_sound = pairs.dtype.kind == "i" and pairs.shape[1:] == (2,) and pairs.size
        if not (is_sound and 0 <= pairs.min() <= pairs.max() < len(self._labels)):
            raise ValueError(f"{type(self).__name__}'s neighbours are not pairs of its areas")


class BYM2(OnMap):
    """Areas whose effects are part independent, and part like their neighbours'.

    An effect is sd·(√(1 - ρ)·v + √ρ·φ), where v is standard normal and φ is an intrinsic
    autoregression, scaled to a typical variance of 1 in each connected part of the map. ρ, the
    spatial share of the variance, is ``rho_<factor>``, and Beta(½, ½) beforehand. Areas without
    data get effects too.

    Parameters
    ----------
    neighbours : DataFrame, list, dict, graph or matrix
        A two-column frame or a list of pairs of labels, each listed once or twice; a dict from a
        label to its neighbours; libpysal's ``W`` or ``Graph``; a networkx graph; a square frame of
        0 and 1 indexed by label; or an array or a SciPy sparse matrix of them, with `labels`.
        Among pairs, an island is paired with itself or with None.
    labels : sequence, optional
        Those of a matrix's rows and columns. ``(matrix, labels)`` is taken too.
    """

    def _law(self, positions: Integers, units: Integers) -> Areas:
        return Areas(len(positions), self._borders(positions, units))


class ICAR(OnMap):
    """Areas whose effects are each normal around the mean of their neighbours': `BYM2` with ρ = 1.

    In each connected part of the map the effects sum to 0, and ``sd`` is the spread of a typical
    area. An island's effect is independent. Areas without data get effects too.

    Parameters
    ----------
    neighbours : DataFrame, list, dict, graph or matrix
        In any form that `BYM2` takes.
    labels : sequence, optional
        Those of a matrix's rows and columns.
    """

    def _law(self, positions: Integers, units: Integers) -> Intrinsic:
        return Intrinsic(len(positions), self._borders(positions, units))
