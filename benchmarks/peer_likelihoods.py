"""Log-likelihoods without constants or checks: up to twice as fast as PyMC's distributions."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from benchmarks import cases
from benchmarks.cases import Case


def log_likelihood(
    case: Case, frame: pd.DataFrame, y: np.ndarray, eta: Tensor, second: Tensor | None
) -> Tensor:
    """`second` is the cutpoints, or the zero part's predictor. With either, y comes sorted."""
    if case.family == "multinomial":
        chosen = np.eye(y.max() + 1)[y, 1:]
        return pt.sum(chosen * eta) - pt.sum(pt.log1p(pt.exp(eta).sum(axis=1)))
    if case.family == "ordinal":
        return _ordinal(y, eta, second)
    if case.family in ("negbin", "poisson"):
        return _counts(case, y, eta, second)
    if case.trials:
        return pt.sum(y * eta - frame[case.trials].to_numpy(float) * pt.softplus(eta))
    return -pt.sum(pt.softplus((1.0 - 2.0 * y) * eta))


def _ordinal(y: np.ndarray, eta: Tensor, cuts: Tensor) -> Tensor:
    """By expit(b) − expit(a) = expit(b) expit(−a) (1 − exp(a − b)), whose last factor has no η."""
    sizes = np.bincount(y)
    not_top, not_bottom = slice(len(y) - int(sizes[-1])), slice(int(sizes[0]), None)
    below = pt.softplus(eta[not_top] - cuts[y[not_top]])
    above = pt.softplus(cuts[y[not_bottom] - 1] - eta[not_bottom])
    return pt.sum(sizes[1:-1] * pt.log1mexp(cuts[:-1] - cuts[1:])) - pt.sum(below) - pt.sum(above)


def _counts(case: Case, y: np.ndarray, eta: Tensor, zeta: Tensor | None) -> Tensor:
    r = None
    if case.family == "negbin":
        r = pm.Gamma("r", cases.DISPERSION_SHAPE, cases.DISPERSION_RATE)
    if case.zero is None:
        return _count_law(y, eta, r)
    n_zeros = int(np.sum(y == 0))
    total = _count_law(y[n_zeros:], eta[n_zeros:], r) - pt.sum(pt.softplus(zeta))
    if case.zero.option == "hurdle":
        return total + pt.sum(zeta[:n_zeros]) - pt.sum(pt.log1mexp(_log_zero(eta[n_zeros:], r)))
    log_zero = _log_zero(eta[:n_zeros], r)
    return total + pt.sum(log_zero + pt.softplus(zeta[:n_zeros] - log_zero))


def _count_law(y: np.ndarray, eta: Tensor, r: Tensor | None) -> Tensor:
    """The negative binomial or, without r, the Poisson."""
    if r is None:
        return pt.sum(y * eta - pt.exp(eta))
    psi = eta - pt.log(r)
    rows = pt.gammaln(y + r) + y * psi - (y + r) * pt.softplus(psi)
    return pt.sum(rows) - len(y) * pt.gammaln(r)


def _log_zero(eta: Tensor, r: Tensor | None) -> Tensor:
    return -pt.exp(eta) if r is None else -r * pt.softplus(eta - pt.log(r))
