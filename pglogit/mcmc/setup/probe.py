"""Look at the posterior from Python, through a chain."""

import math
from collections.abc import Callable

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, ask, auxiliary_terms, prior_at, score_points
from pglogit.mcmc.gaussian.coordinates import solve, solve_transposed
from pglogit.mcmc.gaussian.factorisation import ILL_CONDITIONED
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, new_surrogate, place
from pglogit.mcmc.model import Model
from pglogit.mcmc.rows.query import LOG_LIKELIHOOD, Query, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.running.driver import run_here
from pglogit.priors.state.prior_state import set_scale


class _Task(Struct):
    """Each routine here reads the fields that it needs."""

    surrogate: Surrogate
    vector: Vector
    given: Matrix
    out: Matrix


@routine
def _add_auxiliary_terms(chain: Chain, query: Query) -> None:
    for i in range(query.n_points):
        auxiliary_terms(chain, query.points[i], query.gradient)


@routine
def _evaluate(chain: Chain, query: Query) -> None:
    score_points(chain, query, query.n_points)
    for i in range(query.n_points):
        value = query.values[i] + prior_at(chain, query.points[i])
        query.values[i] = -math.inf if math.isnan(value) else value


@routine
def _set_scales(chain: Chain, task: _Task) -> None:
    for h in range(task.vector.size):
        chain.prior.scales[h] = task.vector[h]
    for h in range(task.vector.size):
        set_scale(chain.prior, h, task.vector[h])


@routine
def _place(chain: Chain, task: _Task) -> None:
    if not is_factored(task.surrogate, chain.prior):
        raise ValueError(ILL_CONDITIONED)
    for i in range(task.given.shape[0]):
        place(task.surrogate, task.surrogate.gaussian.root, task.given[i], task.out[i])


@routine
def _solve(chain: Chain, task: _Task) -> None:
    gaussian = task.surrogate.gaussian
    if not is_factored(task.surrogate, chain.prior):
        raise ValueError(ILL_CONDITIONED)
    for i in range(task.out.shape[0]):
        solve(gaussian, gaussian.root, task.out[i])
        solve_transposed(gaussian, gaussian.root, task.out[i])


def set_scales(chain: Chain, scales: Floats) -> None:
    """Set all the scales of a chain's prior."""
    if scales.size:
        run_here(chain, [Move(_set_scales, _Task(vector=np.array(scales, float)))])


class Probe:
    """All is at the scales of its chain. Points are rows of a matrix."""

    def __init__(self, model: Model, chain: Chain) -> None:
        self.model, self.chain = model, chain
        self._surrogates = [new_surrogate(each, chain.prior) for each in model.quadratics]

    def log_posteriors(self, points: Floats) -> Floats:
        """The log density of each point; -inf for NaN."""
        query = new_query(LOG_LIKELIHOOD, None, np.array(points, float, order="C"))
        self._run(_evaluate, query)
        return query.values

    def log_posterior(self, x: Floats) -> float:
        """That of one point."""
        return float(self.log_posteriors(x[None])[0])

    def ask(self, kind: int, scope: Scope | None, points: Floats) -> Query:
        """The rows' answer. Sums are folded into the lower triangle."""
        query = new_query(kind, scope, np.array(points, float, order="C"))
        self._run(ask, query)
        if scope and query.sums and len(scope.parts) > 1 and scope.width:
            head = query.sums.border[scope.n_sparse :]
            head[:, : len(head)] += np.triu(head[:, : len(head)], 1).T
        return query

    def differentiate(self, kind: int, scope: Scope, points: Floats) -> Query:
        """`ask`, with the gradient of the whole score."""
        query = self.ask(kind, scope, points)
        if self.chain.terms.of_responses:
            self._run(_add_auxiliary_terms, query)
        return query

    def root(self, n: int, x: Floats) -> Floats:
        """How x moves with each of the first surrogate's first n coordinates, one a row."""
        points = self.place(0, np.eye(n + 1, self.model.quadratics[0].n_coordinates, -1), x)
        return points[1:] - points[0]

    def place(self, number: int, coordinates: Floats, x: Floats) -> Floats:
        """Copies of x, with a scope's effects at these standard coordinates of its surrogate."""
        given, out = np.array(coordinates, float, order="C"), np.tile(x, (len(coordinates), 1))
        self._run(_place, _Task(surrogate=self._surrogates[number], given=given, out=out))
        return out

    def solve(self, number: int, vectors: Floats) -> Floats:
        """Divide vectors on a scope's members by its surrogate's precision."""
        out = np.array(vectors, float, order="C")
        self._run(_solve, _Task(surrogate=self._surrogates[number], out=out))
        return out

    def note_refit(self, number: int) -> None:
        """Take in a change to a scope's quadratic."""
        gaussian = self._surrogates[number].gaussian
        gaussian.gradient[:], gaussian.version = self.model.quadratics[number].gradient, -1

    def _run(self, run: Callable[..., None], state: Struct) -> None:
        run_here(self.chain, [Move(run, state)])
