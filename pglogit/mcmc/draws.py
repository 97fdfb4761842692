"""What a run of the sampler returns."""

from dataclasses import dataclass
from typing import Any

from pglogit.compiled.jit import Floats
from pglogit.priors import Priors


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
    smooth_sds: tuple[Floats, ...] = ()  # by smooth: (chain, draw, predictor)
    more: tuple["Parameters", ...] = ()  # of the model's other designs

    @property
    def designs(self) -> tuple["Parameters", ...]:
        """Those of this design and of the others."""
        return self, *self.more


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
    checkpoint: Any = None  # from which `resume` goes on, within this process
