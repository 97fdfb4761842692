"""Look at the posterior from Python, through a chain."""

from collections.abc import Callable

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.mcmc.chain.state import (
    LIKELIHOOD,
    OWN,
    Chain,
    ask_as_set,
    has_surrogate,
    prior_at,
    state_likelihood,
)
from pglogit.mcmc.gaussian.algebra import ILL_CONDITIONED, colour
from pglogit.mcmc.gaussian.system import FRESH, current_root
from pglogit.mcmc.model import Model
from pglogit.mcmc.rows.query import CURVATURE, DESIGN, OTHER, Query, symmetric
from pglogit.mcmc.running.driver import run_here
from pglogit.priors.state import apply_scales


@routine
def _place(chain: Chain) -> None:
    if not has_surrogate(chain):
        raise ValueError(ILL_CONDITIONED)
    colour(chain.surrogate, current_root(chain.surrogate), chain.vectors[0], chain.x)


@routine
def _evaluate(chain: Chain) -> None:
    chain.numbers[0] = state_likelihood(chain) + prior_at(chain, chain.x)


@routine
def _apply_scales(chain: Chain) -> None:
    apply_scales(chain.prior)


class Probe:
    """Each call overwrites the chain's state."""

    def __init__(self, model: Model, chain: Chain) -> None:
        self.model, self.chain = model, chain

    def log_posterior(self, x: Floats, own: float) -> float:
        """Put the chain at a point, and give its log density at the chain's scales."""
        self.chain.x[:] = x
        self.chain.scalars[[OWN, LIKELIHOOD]] = own, np.nan
        self._run(_evaluate)
        return float(np.nan_to_num(self.chain.numbers[0], nan=-np.inf, neginf=-np.inf))

    def log_likelihood(self, x: Floats, own: float) -> float:
        """The same without the prior on the effects."""
        self.log_posterior(x, own)
        return float(self.chain.scalars[LIKELIHOOD])

    def set_scales(self, scales: Floats) -> None:
        """Set the prior's scales."""
        self.chain.prior.scales[:] = scales
        if scales.size:
            self._run(_apply_scales)
        self.chain.surrogate.flags[FRESH] = False

    def around_surrogate(self, e: Floats | float) -> Floats:
        """The point with these standard coordinates."""
        self.chain.vectors[0] = e
        self._run(_place)
        return self.chain.x.copy()

    def fit_surrogate(self, points: Floats, owns: Floats) -> None:
        """Give the surrogate the log-likelihood's mean gradient and curvature over these points."""
        surrogate, width, count = self.model.surrogate, self.model.layout.width, len(points)
        head, is_diagonal = surrogate.curvature.head, self.model.layout.diagonal_metric
        blocks = [slice(k * width, (k + 1) * width) for k in range(self.model.family.n_predictors)]
        surrogate.centre[:] = points.mean(axis=0)
        for k, rows in enumerate(blocks):
            for j in range(k if is_diagonal else 0, k + 1):
                query = self._ask(CURVATURE, points, owns, k, j)
                block = query.sums.head / count
                if is_diagonal:
                    head[0, rows] = block[0] if len(block) == 1 else block.diagonal()
                else:
                    head[rows, blocks[j]] = block if j == k else symmetric(block)
                if k == 0:
                    surrogate.gradient[:] = query.gradient / count
        if query.sums.leaves.size:
            np.divide(query.sums.cross, count, out=surrogate.curvature.cross)
            np.divide(query.sums.leaves, count, out=surrogate.curvature.leaves)
        self.chain.surrogate.flags[FRESH] = False

    def design_gram(self) -> Floats:
        """XᵀX for the coefficients' columns, with each row counted by its size."""
        p, query = self.model.layout.order.size, self.chain.query
        return symmetric(self._ask(DESIGN, query.points[:0], query.owns[:0]).sums.head[:p, :p])

    def _ask(self, kind: int, points: Floats, owns: Floats, k: int = 0, j: int = 0) -> Query:
        query = self.chain.query._replace(points=np.array(points), owns=np.array(owns, float))
        query.order[: OTHER + 1] = kind, len(points), k, j
        run_here(self.model, self.chain._replace(query=query), [ask_as_set])
        return query

    def _run(self, move: Callable[..., None]) -> None:
        run_here(self.model, self.chain, [move])
