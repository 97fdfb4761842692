"""A Hamiltonian move on a scope's effects and the auxiliary parameters, with ω integrated out.

In the surrogate's standard coordinates its part of the flow is an exact rotation, and kicks supply
only what the posterior differs from it by (Shahbaba and others 2014; rotating first and last is
from Casas, Sanz-Serna and Shaw 2022). A near-Gaussian posterior takes one step.
"""

import math
from collections.abc import Sequence

import numpy as np

from pglogit.compiled.products import add_multiple, copy, dot, fill
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import IntegerVector, Matrix, Vector
from pglogit.compiled.structs import Struct
from pglogit.distribution.streams.stream import uniform
from pglogit.mcmc.chain.state import (
    Chain,
    Move,
    accepts,
    differentiate,
    fill_normal,
    prior_at,
    score_points,
    take_point,
)
from pglogit.mcmc.chain.tuning import Step, Tuning, adapt
from pglogit.mcmc.gaussian.surrogate import Surrogate, is_factored, locate, place, pull_back
from pglogit.mcmc.rows.query import GRADIENT, Query, new_query
from pglogit.priors.state.prior_state import log_prior

MOST_STEPS = 256  # which also bounds the rounds of a sweep
_ACCEPTANCE = 0.8
_FAR = 12.0  # in a standard coordinate; a tail beyond is for leaps, and must not lengthen paths
_LONGEST_STEP = 3.0  # a normal posterior accepts any


class Path(Struct):
    surrogate: Surrogate
    query: Query
    length: float
    step: Step
    position: Vector
    momentum: Vector  # of the first coordinates; the others are held
    loose: IntegerVector  # places in x that are held too
    axes: Matrix  # orthonormal rows that span the coordinates on which those depend
    version: int  # of the prior, when the axes were found
    held: Vector  # the position's part along them
    force: Vector
    gradient: Vector
    # Of the positions where paths start in warm-up.
    n_starts: float
    sum_of_starts: Vector
    sum_of_squares: Vector


def new_hamiltonian(surrogate: Surrogate, tuning: Tuning, moves_auxiliary: bool) -> Move:
    """Paths of a quarter turn, which suit a normal posterior."""
    scope, (n_auxiliary, size) = surrogate.gaussian.scope, surrogate.directions.shape
    n, n_free = scope.members.size + n_auxiliary, scope.members.size + n_auxiliary * moves_auxiliary
    path = Path(
        surrogate=surrogate,
        query=new_query(GRADIENT, scope, np.zeros((2, size))),
        length=math.pi / 2,
        step=tuning.new_step("hamiltonian", 0.5, _ACCEPTANCE, _LONGEST_STEP),
        gradient=np.zeros(size),
        **{name: np.zeros(n) for name in ("position", "force")},
        **{
            name: np.zeros(n_free)
            for name in ("momentum", "held", "sum_of_starts", "sum_of_squares")
        },
    )
    return Move(hamiltonian, path)


def hold(path: Path, places: Sequence[int]) -> None:
    """Keep those of these places in x still that the path's scope has."""
    path.loose = np.intersect1d(places, path.surrogate.gaussian.scope.members).astype(np.int64)
    path.axes, path.version = np.zeros((path.loose.size, path.momentum.size)), -1


@routine
def hamiltonian(chain: Chain, path: Path) -> None:
    """One path. Its length and step vary, against resonance and regions that are too stiff."""
    surrogate, query, stream = path.surrogate, path.query, chain.stream
    if not is_factored(surrogate, chain.prior):
        return
    e, momentum, force, point = path.position, path.momentum, path.force, query.points[0]
    length = path.length * (0.7 + 0.6 * uniform(stream))
    step = path.step.size * (0.5 + uniform(stream))
    n_steps = math.ceil(min(length / step, MOST_STEPS))
    step = min(step, length / n_steps)
    if path.version != chain.prior.version:
        _find_axes(path)
        path.version = chain.prior.version
    locate(surrogate, chain.x, e)
    fill(path.held, 0.0)
    _add_projection(path.held, 1.0, path.axes, e)
    if path.step.n_adapted:
        _note_start(path)
    fill_normal(stream, momentum)
    _add_projection(momentum, -1.0, path.axes, momentum)
    log_ratio = 0.5 * dot(momentum, momentum) - prior_at(chain, chain.x)
    copy(point, chain.x)
    for i in range(n_steps):
        _rotate(path, step if i else 0.5 * step)
        place(surrogate, surrogate.gaussian.root, e, point)
        differentiate(chain, query)
        log_prior(chain.prior, point, path.gradient)
        add_multiple(path.gradient, 1.0, query.gradient)
        pull_back(surrogate, path.gradient, force)
        add_multiple(force, 1.0, e)
        add_multiple(momentum, step, force)
        _add_projection(momentum, -1.0, path.axes, momentum)
    _rotate(path, 0.5 * step)
    place(surrogate, surrogate.gaussian.root, e, point)
    is_stale = math.isnan(chain.score)
    copy(query.points[1], chain.x)
    score_points(chain, query, 2 if is_stale else 1)
    if is_stale:
        chain.score = query.values[1]
    log_ratio += query.values[0] - chain.score
    log_ratio += prior_at(chain, point) - 0.5 * dot(momentum, momentum)
    adapt(path.step, log_ratio)
    if accepts(stream, log_ratio):
        take_point(chain, query, 0)


@routine
def _find_axes(path: Path) -> None:
    for k in range(path.loose.size):
        fill(path.gradient, 0.0)
        path.gradient[path.loose[k]] = 1.0
        pull_back(path.surrogate, path.gradient, path.force)
        rest = path.force[: path.momentum.size]
        _add_projection(rest, -1.0, path.axes[:k], rest)
        fill(path.axes[k], 0.0)
        add_multiple(path.axes[k], 1.0 / math.sqrt(dot(rest, rest)), rest)


@routine
def _note_start(path: Path) -> None:
    path.n_starts += 1.0
    for i in range(path.momentum.size):
        free = min(max(path.position[i] - path.held[i], -_FAR), _FAR)
        path.sum_of_starts[i] += free
        path.sum_of_squares[i] += free * free


@routine
def _add_projection(out: Vector, sign: float, axes: Matrix, vector: Vector) -> None:
    for k in range(axes.shape[0]):
        add_multiple(out, sign * dot(axes[k], vector), axes[k])


@routine
def _rotate(path: Path, angle: float) -> None:
    e, momentum, held = path.position, path.momentum, path.held
    cosine, sine = math.cos(angle), math.sin(angle)
    for i in range(momentum.size):
        free = e[i] - held[i]
        e[i] = held[i] + cosine * free + sine * momentum[i]
        momentum[i] = cosine * momentum[i] - sine * free
