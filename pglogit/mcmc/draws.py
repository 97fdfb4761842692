"""What a run of the sampler returns."""

from dataclasses import dataclass

from pglogit.compiled.jit import Floats
from pglogit.priors import Priors


@dataclass(frozen=True)
class GroupDraws:
    """The parameters of one grouping factor."""

    effects: Floats  # (chain, draw, level, term)
    sd: Floats  # (chain, draw, term)
    corr: Floats  # (chain, draw, pair), in the order of GroupShape.pairs


@dataclass(frozen=True)
class Parameters:
    """Draws on the scale of the design matrix as given."""

    beta: Floats  # (chain, draw, predictor, coefficient); one predictor but for the multinomial
    own: dict[str, Floats]  # the family's estimated parameters by name, each (chain, draw)
    groups: tuple[GroupDraws, ...]


@dataclass(frozen=True)
class Run:
    """Posterior draws, and what the sampler learnt on the way."""

    parameters: Parameters
    priors: Priors
    stats: dict[str, Floats]  # "lp" and the acceptance rate of each move in use: (chain, draw)
    warmup: int  # sweeps a chain spent in warm-up
    moves: str  # the frozen plan, in words
    aliased: tuple[int, ...]  # columns that are linear combinations of earlier ones
    separated: tuple[int, ...]  # columns along which the likelihood has no maximum
    uneven_offset: bool  # its exponential spans more orders of magnitude than any exposure does
    interrupted: bool  # Ctrl-C cut the chains short, all to one length
