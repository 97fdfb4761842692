"""Let the moves on one of many competing predictors read that predictor alone.

Given the others, a category's count is binomial, with log odds ηₖ - log Σ exp(ηⱼ) over j ≠ k. Where
the predictors are visited in order, that sum is one over the earlier ones, which have just moved,
and one over the later ones, which was made at the start. So all visits together take linear time.
"""

import math

import numpy as np

from pglogit.compiled.elementary import exp, log1p_unit
from pglogit.compiled.products import copy, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.default.block import BLOCK
from pglogit.families import Binomial
from pglogit.mcmc.chain.state import Chain, Move
from pglogit.mcmc.rows.layout import Predictor
from pglogit.mcmc.rows.products import predict
from pglogit.mcmc.rows.reduction import Workspace


class Competition(Struct):
    """Logarithms of sums of exp(η), by row."""

    of_all: Workspace
    earlier: Vector  # with the reference category
    later: Matrix  # row k is over the predictors from k on
    others: Vector
    eta: Vector  # scratch


class Visit(Struct):
    competition: Competition
    work: Workspace  # of one predictor


def new_visits(chain: Chain) -> tuple[list[Move], Move]:
    """A move that starts each predictor's visit, and one that ends the last. Run all, in order."""
    work, n = chain.work, chain.rows.sizes.size
    vectors = {name: np.zeros(n) for name in ("earlier", "others", "eta")}
    later = np.full((len(work.predictors) + 1, n), -np.inf)
    competition, block = Competition(of_all=work, later=later, **vectors), Binomial().new_block(1)
    n_own = work.n_effects // len(work.predictors)
    alone = work.replace(block=block, competitors=competition.others, n_own=n_own)
    visits = (
        Visit(competition=competition, work=alone.replace(predictors=[p])) for p in work.predictors
    )
    return [Move(_visit, visit) for visit in visits], Move(_leave, competition)


@routine
def _visit(chain: Chain, visit: Visit) -> None:
    sums, k = visit.competition, visit.work.predictors[0].number
    every = sums.of_all.predictors
    if k == 0:
        fill(sums.earlier, 0.0)
        for j in range(len(every) - 1, 0, -1):
            copy(sums.later[j], sums.later[j + 1])
            include_predictor(chain, sums.eta, sums.later[j], every[j])
    else:
        include_predictor(chain, sums.eta, sums.earlier, every[k - 1])
    copy(sums.others, sums.later[k + 1])
    _include(sums.others, sums.earlier)
    chain.work, chain.score = visit.work, math.nan
    n_each = len(chain.prior.blocks) // len(every)
    chain.prior.n_before, chain.prior.n_after = n_each * k, n_each * (len(every) - 1 - k)


@routine
def _leave(chain: Chain, competition: Competition) -> None:
    chain.work, chain.score = competition.of_all, math.nan
    chain.prior.n_before = chain.prior.n_after = 0


@routine
def include_predictor(chain: Chain, eta: Vector, log_sums: Vector, predictor: Predictor) -> None:
    """Add its exp(η) to the sums. `eta` is scratch."""
    predict_all(chain, eta, predictor)
    _include(log_sums, eta)
    chain.effort += 2.0 * eta.size * chain.work.row_work


@routine
def predict_all(chain: Chain, eta: Vector, predictor: Predictor) -> None:
    """Its η on all the rows."""
    columns = chain.rows.designs[predictor.design]
    for b in range(columns.dense.shape[0]):
        predict(columns, b, predictor, chain.x, eta[b * BLOCK : (b + 1) * BLOCK])


@routine
def _include(log_sums: Vector, log_terms: Vector) -> None:
    for i in range(log_sums.size):
        larger = log_sums[i] if log_sums[i] > log_terms[i] else log_terms[i]
        log_sums[i] = larger + log1p_unit(exp(-abs(log_sums[i] - log_terms[i])))
