"""Effects of places, which are the more alike the nearer they are."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pglogit.compiled.jit import Integers
from pglogit.design.frames.labels import Label
from pglogit.design.structures.coordinates import read_coordinates
from pglogit.design.structures.structure import GroupStructure
from pglogit.priors.structures.field import N_NEIGHBOURS, Field
from pglogit.priors.structures.level_structure import LevelStructure

_OWNER = "Matern's coordinates"


class Matern(GroupStructure):
    """A Gaussian field in space or in continuous time, whose range is estimated.

    Two places have the covariance sd²·k(t), with t = √(2ν)·distance/range. The range is
    ``range_<factor>``, in the units of the coordinates. Beforehand it is log-normal, around a tenth
    of the diagonal of their bounding box. Listed places without data are predicted, and cost the
    fit nothing. Beyond 500 places with data, the field is a nearest-neighbour process.

    Parameters
    ----------
    coordinates : DataFrame, Series, dict or array
        One to three columns in the same units, indexed by label or after a first column of labels.
        Distances are straight lines, so project degrees first. Dates are counted in days.
    nu : {0.5, 1.5, 2.5}, default 1.5
        The smoothness: k(t) is exp(-t), (1 + t)·exp(-t) or (1 + t + t²/3)·exp(-t).
    labels : sequence, optional
        Those of an array's rows.

    Examples
    --------
    ``group_structure={"village": Matern(villages.set_index("village")[["east", "north"]])}``
    """

    _STORED = "labels", "points", "nu"
    _HOW_TO_ADD = "List every place in the coordinates before fitting, with those to be predicted."
    _IS_PROCESS = True

    def __init__(self, coordinates: Any, nu: float = 1.5, *, labels: Any = None) -> None:
        self._labels, self._points = read_coordinates(coordinates, labels, _OWNER)
        self._nu = nu
        self._check_stored()
        self._nu = float(nu)

    def __repr__(self) -> str:
        return f"Matern(<{len(self._labels):,} places>, nu={self._nu})"

    def _other_levels(self, levels: Sequence[Label], factor: str) -> list[Label]:
        super()._other_levels(levels, factor)
        return []

    def _positions(self, levels: Sequence[Label], asked: Sequence[Label], factor: str) -> Integers:
        return self._first_there[super()._positions(levels, asked, factor)]

    def _law(self, positions: Integers, units: Integers) -> Field:
        return Field(self._points, positions, units, self._nu, self._diagonal / 10)

    def _in_words(self, levels: Sequence[Label], factor: str, law: LevelStructure) -> str:
        assert isinstance(law, Field)
        how = "" if law.is_exact else f" by {N_NEIGHBOURS} nearest neighbours"
        return f"Matern {self._nu}{how}: {len(levels):,} places with data, of {len(self._labels):,}"

    @cached_property
    def _first_there(self) -> Integers:
        """For each label, the first at the same point."""
        _, firsts, inverse = np.unique(self._points, return_index=True, return_inverse=True, axis=0)
        return firsts[inverse.ravel()]

    @cached_property
    def _diagonal(self) -> float:
        return math.sqrt(math.fsum(np.square(np.ptp(self._points, axis=0))))

    def _check_stored(self) -> None:
        if np.ndim(self._nu) or self._nu not in (0.5, 1.5, 2.5):
            raise ValueError(f"Matern's nu must be 0.5, 1.5 or 2.5; got {self._nu!r}")
        if self._points.shape not in [(len(self._labels), width) for width in (1, 2, 3)]:
            raise ValueError(f"{_OWNER} do not have a row for each label")
        if not (self._labels and 0.0 < self._diagonal < math.inf):
            raise ValueError(f"{_OWNER} must have two or more different, finite places.")
