"""What a run of the sampler returns."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors import Priors

MOST_R_HAT = 1.01
LEAST_ESS_A_CHAIN = 100


@dataclass(frozen=True)
class GroupDraws:
    """The parameters of one grouping factor."""

    effects: Floats  # (chain, draw, predictor, level, term)
    sd: Floats  # (chain, draw, predictor, term)
    corr: Floats  # (chain, draw, predictor, pair), in the order of GroupShape.pairs
    rho: Floats | None = None  # (chain, draw, predictor), where the levels' structure has one


@dataclass(frozen=True)
class Parameters:
    """Draws on the scale of the design matrix as given."""

    # (chain, draw, predictor, coefficient). Where cutpoints take the intercept's place, it is 0.
    beta: Floats
    auxiliary: dict[str, Floats]  # the family's, by name: (chain, draw) or (chain, draw, cutpoint)
    groups: tuple[GroupDraws, ...]
    smooth_sds: tuple[Floats, ...] = ()  # by scale of a smooth: (chain, draw, predictor)
    more: tuple["Parameters", ...] = ()  # of the model's other designs

    @property
    def designs(self) -> tuple["Parameters", ...]:
        """Those of this design and of the others."""
        return self, *self.more


class Convergence(NamedTuple):
    """The worst diagnostics over the parameters, each with its name. NaN if there is none."""

    r_hat: float
    r_hat_of: str
    ess: float
    ess_of: str
    least_ess: int  # that is wanted

    @property
    def shortfall(self) -> float:
        """How many times as long a run would pass with some room; 1 if this one passes."""
        if math.isnan(self.ess + self.r_hat) or math.isinf(self.r_hat):
            return 1e3
        if self.r_hat <= MOST_R_HAT and self.ess >= self.least_ess:
            return 1.0
        return max(2.0 * self.least_ess / self.ess, 1.5 * (self.r_hat - 1.0) / (MOST_R_HAT - 1.0))


@dataclass(frozen=True)
class Run:
    """Posterior draws, and what the sampler learnt on the way."""

    parameters: Parameters
    priors: Priors
    stats: dict[str, Floats]  # "lp" and the acceptance rate of each move in use: (chain, draw)
    warmup: int  # sweeps a chain spent in warm-up
    moves: str  # the frozen plan, in words
    # Columns are counted through the designs in turn.
    aliased: tuple[int, ...]  # columns that are linear combinations of earlier ones
    separated: tuple[int, ...]  # columns along which the likelihood has no maximum
    uneven_offset: bool  # its exponential spans more orders of magnitude than any exposure does
    interrupted: bool  # Ctrl-C cut the chains short, all to one length
    unweighed: tuple[str, ...]  # the parameters with two modes that the chains seldom go between
    convergence: Convergence | None  # of these draws, if the sampler has had them judged
    checkpoint: Any = None  # from which `resume` goes on, within this process


def joined(earlier: Any, later: Any) -> Any:
    """Two sets of draws, one after the other in each chain."""
    return combined(lambda *both: np.concatenate(both, axis=1), earlier, later)


def combined(join: Callable[[Floats, Floats], Floats], earlier: Any, later: Any) -> Any:
    """Two sets of `Parameters`, or of anything else that holds draws, joined array by array."""
    if isinstance(earlier, np.ndarray):
        return join(earlier, later)
    if isinstance(earlier, tuple):
        return tuple(combined(join, *pair) for pair in zip(earlier, later, strict=True))
    if isinstance(earlier, dict):
        return {name: combined(join, values, later[name]) for name, values in earlier.items()}
    if is_dataclass(earlier):
        names = (each.name for each in fields(earlier))
        return type(later)(*(combined(join, getattr(earlier, n), getattr(later, n)) for n in names))
    return earlier
