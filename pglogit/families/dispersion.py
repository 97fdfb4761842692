"""One more part, whose predictor δ follows the first. A larger δ means less spread."""

from typing import Any

import numpy as np

from pglogit.compiled.arrays import exponentials
from pglogit.compiled.jit import Floats
from pglogit.families.family import Family
from pglogit.families.links import Link
from pglogit.families.parts import Outcome, Part, Target, Wording


def _with_dispersion(family: Family) -> Family:
    kinds = {each.name: each for each in Dispersed.__subclasses__()}
    return kinds[family.name].for_labels(family.n_categories, **family.options)


DISPERSION = Part(
    "dispersion",
    "dispersion",
    Link("log ratio of r", "ratio of r"),
    _with_dispersion,
    ("dispersion",),
    "some kinds of row have no extra spread, or as much as there can be",
)


class Dispersed(Family):
    """The first base of a family that has this part. The second is the same without it."""

    part = DISPERSION
    exp_delta_in_words = "r of {} (larger is less spread)"
    if_overdispersed: tuple[str, str] | None = None

    @property
    def parts(self) -> tuple[Part, ...]:
        return *super().parts, self.part

    @property
    def targets(self) -> dict[str, Target]:
        return {self.part.name: Target(_ExpDelta(), (1,), self.exp_delta_in_words)}


class _ExpDelta(Family):
    """What part="dispersion" predicts: like a mean count, a positive number, but of no response."""

    response_kind, is_bounded = "count", False

    def wording(self, response: Outcome) -> Wording:
        raise NotImplementedError

    def mean(self, eta: Floats, auxiliary: Floats | None = None) -> Floats:
        return exponentials(eta[..., 0])

    def mean_over_normals(self, eta: Floats, variance: Floats, auxiliary: Floats | None) -> Floats:
        return self.mean(eta + variance / 2)

    def log_density(self, *arguments: Any) -> Floats:
        raise NotImplementedError

    def draw(self, *arguments: Any) -> np.ndarray:
        raise ValueError("part='dispersion' has no response to draw; use kind='mean' or 'link'")
