"""Each family's remainder against its definition, and its bound on random rows."""

import numpy as np
import pytest
from scipy.special import erfcx

from pglogit.compiled.routines import entry_point, slot_of
from pglogit.compiled.signatures import Matrix, Vector
from pglogit.families import BetaBinomial, Binomial, Multinomial, NegBinomial, Ordinal, PoissonLaw
from pglogit.families.links import CLOGLOG, PROBIT
from pglogit.families.remainders import remainder_of
from pglogit.families.remainders.remainder import N_SCRATCH, call_remainders

N, SIZE = 20_000, 3
FAMILIES = {
    "binomial": Binomial(),
    "probit": Binomial("probit"),
    "cloglog": Binomial("cloglog"),
    "poisson": PoissonLaw(),
    "fixed r": NegBinomial(0.7),
    "estimated r": NegBinomial(),
    "three categories": Multinomial(3),
    "six categories": Multinomial(6),
}


@entry_point
def _call(slot: int, facts: Matrix, moves: Matrix, auxiliary_move: float, out: Vector) -> None:
    call_remainders(slot, facts, moves, auxiliary_move, out)


def log_normal_tail(z):
    """log Φ(z) for complex z, without the branch cuts of SciPy's."""
    return np.log(erfcx(-z / np.sqrt(2)) / 2) - z * z / 2


def log_likelihood(family, eta, log_r, counts, sizes):
    """Without the terms that are linear in η or free of it. It takes complex numbers."""
    if isinstance(family, PoissonLaw):
        return -sizes * np.exp(eta[0])
    if isinstance(family, NegBinomial):
        return -(counts[0] + sizes * np.exp(log_r)) * np.log(1 + np.exp(eta[0] - log_r))
    if family.link is PROBIT:
        return counts[0] * log_normal_tail(eta[0]) + (sizes - counts[0]) * log_normal_tail(-eta[0])
    if family.link is CLOGLOG:
        hazard = np.exp(eta[0])
        return counts[0] * np.log(-np.expm1(-hazard)) - (sizes - counts[0]) * hazard
    return -sizes * np.log(1 + np.exp(eta).sum(axis=0))


def random_rows(family, seed, radius):
    """Facts, AAᵀ, and the coordinates' moves, compiled and true remainders at a point e."""
    rng, k, own = np.random.default_rng(seed), family.n_predictors, remainder_of(family)
    auxiliary = rng.normal(size=len(family.auxiliary_start))
    eta, sizes = rng.normal(size=(k, N)) * rng.choice([0.5, 4], N), rng.lognormal(size=N)
    counts = rng.poisson(rng.lognormal(0, 2, (k, N))).astype(float)
    if isinstance(family, Binomial):
        counts = sizes * np.clip(rng.uniform(-1, 2, (k, N)), 0, 1)
    matrix = rng.normal(size=(k + auxiliary.size, SIZE, N)) * 10 ** rng.uniform(-2, -0.3, N)
    matrix[k:] = matrix[k:, :, :1]  # all rows share r
    e = rng.normal(size=SIZE)
    e *= radius * rng.choice([0.3, 1.0]) / np.linalg.norm(e)
    moves, facts = e @ matrix, own.facts(eta, auxiliary, counts, sizes)
    log_r, of_log_r = np.r_[auxiliary, family.constants, 0.0][0], moves[k:, 0].sum()

    def along(t):
        return log_likelihood(family, eta + t * moves[:k], log_r + t * of_log_r, counts, sizes)

    # Cauchy's formula gives the first Taylor coefficients.
    circle = 0.05 * np.exp(2j * np.pi * np.arange(16) / 16)
    truth = along(1.0) - np.mean([along(t) * (1 + 1 / t + 1 / t**2) for t in circle], axis=0).real
    found, room = np.zeros(N), np.vstack([moves[:k], np.zeros((N_SCRATCH, N))])
    _call(slot_of(own.routine), facts, room, of_log_r, found)
    bounds = own.bounds(facts, np.einsum("ajn,bjn->abn", matrix, matrix), radius)
    rounding = 1e-11 * (np.abs(along(0.0)) + sizes + counts[0])  # mostly in the truth
    return found, truth, bounds * np.linalg.norm(e) ** 3, rounding


@pytest.mark.parametrize("name", FAMILIES)
def test_remainders_are_right_and_within_bounds_that_are_not_idle(name):
    closest = 0.0
    for seed, radius in enumerate([0.5, 1.0, 2.0, 3.0, 4.0, 6.0]):
        found, truth, limits, rounding = random_rows(FAMILIES[name], seed, radius)
        assert (np.abs(found - truth) <= rounding + 1e-10 * np.abs(truth)).all()
        assert (np.abs(truth) <= limits + rounding).all()
        closest = max(closest, (np.abs(truth) / (limits + 100 * rounding)).max())
    assert closest > 0.6  # so a bound half as large would have failed


def test_a_family_without_a_proof_has_no_bound():
    class Altered(Binomial):
        pass

    assert remainder_of(Altered()) is None
    for family in (Ordinal(3, "probit"), BetaBinomial(), NegBinomial(variance="linear")):
        assert remainder_of(family) is None
