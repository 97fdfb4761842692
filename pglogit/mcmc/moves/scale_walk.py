"""Random-walk proposals for the scales of a Gaussian's prior, which two moves share."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Words
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import normal, uniform
from pglogit.mcmc.chain.state import Chain, accepts
from pglogit.mcmc.chain.tuning import Step, Tuning, adapt
from pglogit.mcmc.gaussian.system import Gaussian
from pglogit.priors.state.prior_state import OF_HORSESHOE, PriorState, set_scale


class ScaleWalk(Struct):
    """The scales take turns."""

    scales: IntegerVector  # their places in the prior
    steps: list[Step]
    chosen: IntegerVector  # among `scales`: those that get proposals
    n_proposals: int  # each time that the move runs
    n_allowed: int  # of those, where no other move helps
    turn: int  # among the chosen
    before: float  # the scale, before the pending proposal
    version: int  # and the prior's


def new_walk(prior: PriorState, scales: Sequence[int], tuning: Tuning, name: str) -> ScaleWalk:
    """A walk with first step sizes that suit the present scales. It is yet to get proposals."""
    steps = []
    for h in scales:
        size = 0.5
        if prior.owners[h] != OF_HORSESHOE:
            size = min(size, 3.0 / math.sqrt(prior.blocks[prior.owners[h]].n_levels))
            size *= math.exp(prior.scales[h]) if prior.is_log[h] else 2.0
        steps.append(tuning.new_step(name, size))
    return ScaleWalk(scales=np.array(scales, np.int64), steps=steps)


def choose_scales(walk: ScaleWalk, scales: Collection[int], each: int, most: float) -> None:
    """Give those of these scales that the walk has so many proposals each, up to a total."""
    walk.chosen = np.flatnonzero([h in scales for h in walk.scales.tolist()])
    walk.n_proposals, walk.turn = int(min(each * walk.chosen.size, max(most, 1))), 0
    walk.n_allowed = walk.n_proposals


def chosen_scales(walk: ScaleWalk) -> set[int]:
    """Their places in the prior."""
    return set(walk.scales[walk.chosen].tolist())


@routine
def draw_step(stream: Words, step: Step) -> float:
    """A step with two humps, so that few are wasted on tiny changes (Yang and Rodríguez 2013)."""
    return step.size * ((0.85 if uniform(stream) < 0.5 else -0.85) + 0.55 * normal(stream))


@routine
def propose_scale(chain: Chain, walk: ScaleWalk) -> float:
    """Change the next scale, and give the log of the Hastings factor.

    A standard deviation steps on its value, reflected at 0, and so leaves the long tail of its
    logarithm in one go.
    """
    walk.turn = (walk.turn + 1) % walk.chosen.size
    prior, h, step = (
        chain.prior,
        walk.scales[walk.chosen[walk.turn]],
        draw_step(chain.stream, walk.steps[walk.chosen[walk.turn]]),
    )
    walk.before, walk.version = prior.scales[h], prior.version
    if not prior.is_log[h] or prior.owners[h] == OF_HORSESHOE:
        set_scale(prior, h, walk.before + step)
        return 0.0
    set_scale(prior, h, math.log(abs(math.exp(walk.before) + step)))
    return walk.before - prior.scales[h]


@routine
def adopt_spare(gaussian: Gaussian, prior: PriorState) -> None:
    """Take the root that was made for a proposal."""
    gaussian.root, gaussian.spare = gaussian.spare, gaussian.root
    gaussian.version = prior.version


@routine
def settle_scale(chain: Chain, walk: ScaleWalk, gaussian: Gaussian, log_ratio: float) -> bool:
    """Accept the proposal, for which the spare root was made, or take it back."""
    adapt(walk.steps[walk.chosen[walk.turn]], log_ratio)
    if accepts(chain.stream, log_ratio):
        adopt_spare(gaussian, chain.prior)
        return True
    set_scale(chain.prior, walk.scales[walk.chosen[walk.turn]], walk.before)
    chain.prior.version = walk.version
    return False
