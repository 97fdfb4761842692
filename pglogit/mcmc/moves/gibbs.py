"""The Pólya-Gamma sweep: for each predictor, ω given the effects, then the effects given ω.

The Gaussian draw is over-relaxed (Adler 1981): e' = α·e + √(1 - α²)·noise. Given ω, e is standard
normal whatever the scales are, so they can first move with the effects integrated out.
"""

import math

from pglogit.compiled.products import add_multiple, fill
from pglogit.compiled.routines import routine
from pglogit.distribution.streams.stream import next_key
from pglogit.mcmc.chain.state import LIKELIHOOD, Chain, accepts, ask, fill_normal, put_state
from pglogit.mcmc.chain.tuning import COLLAPSED, RELAXATION, note
from pglogit.mcmc.gaussian.algebra import colour, factorise
from pglogit.mcmc.gaussian.system import CURRENT, FRESH, START, current_root, spare_root
from pglogit.mcmc.moves.scale_proposal import next_scale, propose_scale, undo_scale
from pglogit.mcmc.rows.query import AUGMENT, KEY, PREDICTOR


@routine
def gibbs(chain: Chain) -> None:
    """One sweep."""
    gaussian, relaxation = chain.conditional, chain.tuning.settings[RELAXATION]
    size = gaussian.first.shift.size
    e, noise = chain.vectors[0, :size], chain.vectors[1, :size]
    for k in range(chain.prior.precision.shape[0]):
        augment(chain, k)
        gaussian.flags[START] = k * chain.work.width
        evidence = factorise(gaussian, current_root(gaussian), chain.prior)
        if evidence == -math.inf:  # as when a visit to the Poisson limit makes ω enormous
            continue
        fill_normal(chain.stream, noise)
        fill(e, 0.0)
        add_multiple(e, -relaxation, current_root(gaussian).shift)  # x is the centre
        add_multiple(e, math.sqrt(1.0 - relaxation * relaxation), noise)
        if chain.tuning.repeats[COLLAPSED]:
            _move_scales(chain, evidence)
        colour(gaussian, current_root(gaussian), e, chain.x)


@routine
def augment(chain: Chain, k: int) -> None:
    """Draw ω for predictor k, whose effects are about to change."""
    put_state(chain, 0)
    chain.query.order[PREDICTOR], chain.query.order[KEY] = k, next_key(chain.stream)
    ask(chain, AUGMENT, 1)
    chain.scalars[LIKELIHOOD] = math.nan


@routine
def _move_scales(chain: Chain, evidence: float) -> None:
    gaussian = chain.conditional
    for _ in range(chain.tuning.repeats[COLLAPSED]):
        h = next_scale(chain, COLLAPSED)
        before = chain.prior.scales[h]
        log_ratio = propose_scale(chain, COLLAPSED, h)
        proposed = factorise(gaussian, spare_root(gaussian), chain.prior)
        log_ratio += proposed - evidence
        note(chain.tuning, COLLAPSED, h, log_ratio)
        if accepts(chain.stream, log_ratio):
            gaussian.flags[CURRENT] ^= 1
            evidence = proposed
        else:
            undo_scale(chain, h, before)
    chain.surrogate.flags[FRESH] = False
