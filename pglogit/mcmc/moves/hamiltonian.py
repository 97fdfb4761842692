"""A Hamiltonian move on the effects, with ω integrated out.

In the surrogate's standard coordinates its part of the flow is an exact rotation, and kicks supply
only what the posterior differs from it by (Shahbaba and others 2014; rotating first and last is
from Casas, Sanz-Serna and Shaw 2022). A near-Gaussian posterior takes one step.
"""

import math

from pglogit.compiled.products import add_multiple, dot
from pglogit.compiled.routines import routine
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.distribution.streams.stream import uniform
from pglogit.mcmc.chain.state import (
    LIKELIHOOD,
    OWN,
    Chain,
    accepts,
    ask,
    fill_normal,
    has_surrogate,
    prior_at,
    put_state,
    score_points,
    take_point,
)
from pglogit.mcmc.chain.tuning import HAMILTONIAN, PATH_LENGTH, note
from pglogit.mcmc.gaussian.algebra import colour, whiten, whiten_gradient
from pglogit.mcmc.gaussian.system import current_root
from pglogit.mcmc.rows.query import GRADIENT
from pglogit.priors.state import log_prior

MOST_STEPS = 256  # which also bounds the rounds of a sweep


@routine
def hamiltonian(chain: Chain) -> None:
    """One path. Its length and step vary, against resonance and regions that are too stiff."""
    if not has_surrogate(chain):
        return
    gaussian, query, root, stream = (
        chain.surrogate,
        chain.query,
        current_root(chain.surrogate),
        chain.stream,
    )
    e, momentum, force = chain.vectors[0], chain.vectors[1], chain.vectors[-1]
    length = chain.tuning.settings[PATH_LENGTH] * (0.7 + 0.6 * uniform(stream))
    step = chain.tuning.steps[HAMILTONIAN, 0] * (0.5 + uniform(stream))
    n_steps = math.ceil(min(length / step, MOST_STEPS))
    step = min(step, length / n_steps)
    whiten(gaussian, root, chain.x, e)
    if chain.tuning.adaptations[HAMILTONIAN, 0]:
        _add_moments(chain.moments, e)
    fill_normal(stream, momentum)
    log_ratio = 0.5 * dot(momentum, momentum) - prior_at(chain, chain.x)
    query.owns[0] = chain.scalars[OWN]
    for i in range(n_steps):
        _rotate(e, momentum, step if i else 0.5 * step)
        colour(gaussian, root, e, query.points[0])
        ask(chain, GRADIENT, 1)
        log_prior(chain.prior, query.points[0], force)
        add_multiple(force, 1.0, query.gradient)
        whiten_gradient(gaussian, root, force)
        add_multiple(force, 1.0, e)
        add_multiple(momentum, step, force)
    _rotate(e, momentum, 0.5 * step)
    colour(gaussian, root, e, query.points[0])
    is_stale = math.isnan(chain.scalars[LIKELIHOOD])
    put_state(chain, 1)
    score_points(chain, 2 if is_stale else 1)
    if is_stale:
        take_point(chain, 1)
    log_ratio += query.values[0] - chain.scalars[LIKELIHOOD]
    log_ratio += prior_at(chain, query.points[0]) - 0.5 * dot(momentum, momentum)
    note(chain.tuning, HAMILTONIAN, 0, log_ratio)
    if accepts(stream, log_ratio):
        take_point(chain, 0)


@routine
def _add_moments(moments: Matrix, e: Vector) -> None:
    for i in range(e.size):
        moments[0, i] += 1.0
        moments[1, i] += e[i]
        moments[2, i] += e[i] * e[i]


@routine
def _rotate(e: Vector, momentum: Vector, angle: float) -> None:
    cosine, sine = math.cos(angle), math.sin(angle)
    for i in range(e.size):
        e[i], momentum[i] = cosine * e[i] + sine * momentum[i], cosine * momentum[i] - sine * e[i]
