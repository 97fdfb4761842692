"""The Pólya-Gamma sweep: for each scope in turn, ω given the effects, then its effects given ω.

The Gaussian draw is over-relaxed (Adler 1981): e' = α·e + √(1 - α²)·noise. Given ω, e is standard
normal whatever the scales are, so they can first move with the effects integrated out.
"""

import math
from collections.abc import Sequence

import numpy as np

from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import next_key
from pglogit.mcmc.chain.state import Chain, Move, ask, fill_normal
from pglogit.mcmc.gaussian.coordinates import colour
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.system import Gaussian, new_gaussian
from pglogit.mcmc.moves.scale_walk import ScaleWalk, propose_scale, settle_scale
from pglogit.mcmc.rows.query import AUGMENT, Query, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.priors.state.cutpoints import condition_intercept


class Conditional(Struct):
    """One scope given ω, centred on the chain's state."""

    query: Query
    gaussian: Gaussian
    walk: ScaleWalk
    e: Vector


class Sweep(Struct):
    conditionals: list[Conditional]
    relaxation: float  # α


def new_gibbs(chain: Chain, scopes: Sequence[Scope], walks: Sequence[ScaleWalk]) -> Move:
    """The plain sweep over these scopes."""
    conditionals = []
    for scope, walk in zip(scopes, walks, strict=True):
        query = new_query(AUGMENT, scope, chain.x[None])
        gaussian = new_gaussian(scope, chain.prior, query.sums, query.gradient, chain.x)
        e = np.zeros(scope.members.size)
        conditionals.append(Conditional(query=query, gaussian=gaussian, walk=walk, e=e))
    return Move(gibbs, Sweep(conditionals=conditionals))


@routine
def gibbs(chain: Chain, sweep: Sweep) -> None:
    for conditional in sweep.conditionals:
        _draw(chain, conditional, sweep.relaxation)


@routine
def augment(chain: Chain, query: Query) -> None:
    """Draw ω for the query's predictor, whose effects are about to change."""
    query.key = next_key(chain.stream)
    ask(chain, query)
    chain.score = math.nan


@routine
def _draw(chain: Chain, conditional: Conditional, relaxation: float) -> None:
    gaussian, e = conditional.gaussian, conditional.e
    augment(chain, conditional.query)
    evidence = factorise(gaussian, gaussian.root, chain.prior)
    chain.effort += gaussian.scope.work * (1 + conditional.walk.n_proposals)
    if evidence == -math.inf:  # as when a visit to the Poisson limit makes ω enormous
        return
    draw_relaxed(chain, conditional, relaxation)
    if conditional.walk.n_proposals:
        _collapse_scales(chain, conditional.walk, gaussian, evidence)
    colour(gaussian, gaussian.root, e, chain.x)


@routine
def draw_relaxed(chain: Chain, conditional: Conditional, relaxation: float) -> None:
    """Draw e. The state is the Gaussian's centre, so its own e is minus the shift."""
    e, shift = conditional.e, conditional.gaussian.root.shift
    fill_normal(chain.stream, e)
    spread = math.sqrt(1.0 - relaxation * relaxation)
    for i in range(e.size):
        e[i] = spread * e[i] - relaxation * shift[i]


@routine
def _collapse_scales(chain: Chain, walk: ScaleWalk, gaussian: Gaussian, evidence: float) -> None:
    for _ in range(walk.n_proposals):
        log_ratio = propose_scale(chain, walk)
        proposed = factorise(gaussian, gaussian.spare, chain.prior)
        if settle_scale(chain, walk, gaussian, log_ratio + proposed - evidence):
            evidence = proposed


class StandIn(Struct):
    """The Gaussian that stands in for the intercept's prior where there are cutpoints."""

    mean: float
    precision: float


def given_cutpoints(chain: Chain, moves: Sequence[Move]) -> list[Move]:
    """Moves that take the prior as Gaussian, with the intercept's made exact while they run."""
    if not (chain.prior.has_cutpoints and moves):
        return list(moves)
    stand_in = StandIn()
    return [Move(_condition, stand_in), *moves, Move(_restore, stand_in)]


@routine
def _condition(chain: Chain, stand_in: StandIn) -> None:
    prior = chain.prior.coefficients[0]
    stand_in.mean, stand_in.precision = prior.mean[0], prior.precision[0]
    condition_intercept(chain.prior.cutpoints, chain.x, chain.stream)


@routine
def _restore(chain: Chain, stand_in: StandIn) -> None:
    prior = chain.prior.coefficients[0]
    prior.mean[0], prior.precision[0] = stand_in.mean, stand_in.precision
