"""The reference category's turn among competing predictors: one step that is added to them all.

That changes only the odds of the reference against the rest, which is binomial, so the step has a
Pólya-Gamma draw. Its prior precision is the sum of all the predictors'. One at a time they would
creep along this direction, as each is hemmed in by the others.
"""

import math

import numpy as np

from pglogit.compiled.products import add_multiple, copy, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerMatrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.gaussian.coordinates import colour
from pglogit.mcmc.gaussian.factorisation import factorise
from pglogit.mcmc.gaussian.system import new_gaussian
from pglogit.mcmc.moves.competition import Visit, include_predictor, predict_all
from pglogit.mcmc.moves.gibbs import Conditional, augment, draw_relaxed
from pglogit.mcmc.rows.packing import Rows
from pglogit.mcmc.rows.query import AUGMENT, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.priors.state.prior_state import log_prior

_RELAXATION = -0.75


class Reference(Struct):
    visit: Visit  # to the first predictor, whose effects take the step first
    rows: Rows  # with the counts of all but the reference as theirs
    conditional: Conditional
    twins: IntegerMatrix  # (later predictor, member): the same effect of that predictor
    n_steps: int
    scratch: Vector  # as long as x


def new_reference(chain: Chain, visit: Visit, scope: Scope, n_steps: int) -> Move:
    """The move on one of the first predictor's scopes."""
    first, *later = every = chain.work.predictors
    members, places = scope.members.astype(np.int64), scope.places.copy()
    is_effect = members >= first.first_effect
    twins = members + np.array(
        [np.where(is_effect, p.first_effect - first.first_effect, p.first) for p in later]
    )
    places[twins] = places[members]
    n_blocks = len(chain.prior.blocks) // len(every)
    tied = scope.replace(
        places=places,
        parts=[scope.parts[0].replace(predictor=each) for each in every],
        blocks=np.add.outer(n_blocks * np.arange(len(every)), scope.blocks).ravel(),
    )
    query = new_query(AUGMENT, scope, chain.x[None])
    gaussian = new_gaussian(tied, chain.prior, query.sums, query.gradient, chain.x)
    counts = chain.rows.responses[:, : len(every)].sum(axis=1, keepdims=True)
    state = Reference(
        visit=visit,
        rows=chain.rows.replace(responses=counts),
        conditional=Conditional(query=query, gaussian=gaussian, e=np.zeros(members.size)),
        twins=twins,
        n_steps=n_steps,
        scratch=np.zeros(chain.x.size),
    )
    return Move(shift_reference, state)


@routine
def shift_reference(chain: Chain, move: Reference) -> None:
    sums, rows = move.visit.competition, chain.rows
    every = sums.of_all.predictors
    # What is taken off the first predictor to give the log odds; the step does not change it.
    fill(sums.earlier, -math.inf)
    for predictor in every:
        include_predictor(chain, sums.eta, sums.earlier, predictor)
    predict_all(chain, sums.others, every[0])
    add_multiple(sums.others, -1.0, sums.earlier)
    chain.rows, chain.work = move.rows, move.visit.work
    for _ in range(move.n_steps):
        _step(chain, move)
    chain.rows, chain.work = rows, sums.of_all


@routine
def _step(chain: Chain, move: Reference) -> None:
    gaussian, twins, scratch, x = move.conditional.gaussian, move.twins, move.scratch, chain.x
    members = gaussian.scope.members
    augment(chain, move.conditional.query)
    log_prior(chain.prior, x, scratch)
    for k in range(twins.shape[0]):  # the factorisation adds the first predictor's own
        for i in range(members.size):
            gaussian.gradient[members[i]] += scratch[twins[k, i]]
    chain.effort += gaussian.scope.work
    if factorise(gaussian, gaussian.root, chain.prior) == -math.inf:
        return
    copy(scratch, x)
    draw_relaxed(chain, move.conditional, _RELAXATION)
    colour(gaussian, gaussian.root, move.conditional.e, x)
    for k in range(twins.shape[0]):
        for i in range(members.size):
            x[twins[k, i]] += x[members[i]] - scratch[members[i]]
