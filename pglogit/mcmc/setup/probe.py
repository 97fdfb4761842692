"""Look at the posterior from Python, through a chain."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.mcmc.chain.state import Chain, Move, ask, auxiliary_terms, prior_at, score_points
from pglogit.mcmc.gaussian.coordinates import solve, solve_transposed
from pglogit.mcmc.gaussian.factorisation import ILL_CONDITIONED, factorise
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, new_surrogate, place
from pglogit.mcmc.model import Model
from pglogit.mcmc.moves.leap import shift_locals
from pglogit.mcmc.rows.query import CURVATURE, LOG_LIKELIHOOD, Query, new_query
from pglogit.mcmc.rows.scope import Scope
from pglogit.mcmc.running.driver import run_here
from pglogit.mcmc.setup.local_scales import HeavyTails
from pglogit.priors.state.prior_state import set_every_scale, set_scale


class _Task(Struct):
    """Each routine here reads the fields that it needs."""

    surrogate: Surrogate
    scale: int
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
    set_every_scale(chain.prior, task.vector)


@routine
def _shift_locals(chain: Chain, task: _Task) -> None:
    shift_locals(chain.prior, task.given[0], task.given[1])


@routine
def _scan(chain: Chain, task: _Task) -> None:
    gaussian, prior = task.surrogate.gaussian, chain.prior
    before = prior.scales[task.scale]
    for i in range(task.vector.size):
        set_scale(prior, task.scale, before + task.vector[i])
        task.vector[i] = factorise(gaussian, gaussian.spare, prior)
    set_scale(prior, task.scale, before)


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


def set_locals(chain: Chain, before: Floats, after: Floats) -> None:
    """Change the logarithms of its coefficients' own scales."""
    if (before != after).any():
        run_here(chain, [Move(_shift_locals, _Task(given=np.array([before, after])))])


class Tether(NamedTuple):
    """A normal factor that holds a combination of the coefficients near one value."""

    weights: Floats  # on x
    centre: float
    precision: float


class Probe:
    """All is at the scales of its chain. Points are rows of a matrix."""

    def __init__(self, model: Model, chain: Chain) -> None:
        self.model, self.chain = model, chain
        self._surrogates = [new_surrogate(each, chain.prior) for each in model.quadratics]
        self.heavy_tails, self.log_locals = HeavyTails(model), np.zeros(model.layout.n_coefficients)
        self.vanishing_blocks: set[int] = set()  # whose scales the draws have shown near 0
        self.tether: Tether | None = None  # which then multiplies the posterior

    def set_prior(self, scales: Floats, log_locals: Floats) -> None:
        """Set the shared scales, and the coefficients' own."""
        set_scales(self.chain, scales)
        set_locals(self.chain, self.log_locals, log_locals)
        self.log_locals = log_locals

    def log_posteriors(self, points: Floats) -> Floats:
        """The log density of each point; -inf for NaN."""
        query = new_query(LOG_LIKELIHOOD, None, np.array(points, float, order="C"))
        self._run(_evaluate, query)
        if tether := self.tether:
            query.values[:] -= (
                0.5 * tether.precision * (points @ tether.weights - tether.centre) ** 2
            )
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
        if tether := self.tether:
            pull = tether.precision * tether.weights
            query.gradient[:] -= pull * (points @ tether.weights - tether.centre).sum()
            if kind == CURVATURE:
                dense = scope.members[scope.n_sparse :]
                head = query.sums.border[scope.n_sparse :, : dense.size]
                head += len(points) * np.tril(np.outer(pull[dense], tether.weights[dense]))
        return query

    def scan(self, number: int, scale: int, steps: Floats) -> Floats:
        """The log integral of a scope's surrogate, with each of these added to one scale."""
        out = steps.copy()
        self._run(_scan, _Task(surrogate=self._surrogates[number], scale=scale, vector=out))
        return out

    def log_volume(self, number: int) -> float:
        """That of a unit cube in a scope's standard coordinates."""
        self.solve(number, np.zeros((0, 0)))
        root = self._surrogates[number].gaussian.root
        return self.model.quadratics[number].log_auxiliary_volume - root.log_determinant

    def follow(self, number: int, combinations: Floats) -> Floats:
        """How x moves on a scope's surrogate, as each combination rises by a standard deviation."""
        quadratic = self.model.quadratics[number]
        members, directions = quadratic.scope.members, quadratic.directions
        covariances = combinations @ directions.T @ directions
        covariances[:, members] += self.solve(number, combinations[:, members])
        return covariances / np.sqrt((covariances * combinations).sum(axis=1, keepdims=True))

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
