"""Log-likelihoods without constants or checks: up to twice as fast as PyMC's distributions."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable as Tensor

from benchmarks import cases
from benchmarks.cases import Case

# log F and log(1 - F) up to a constant; and F up to a factor and a constant.
_LOG_TAILS = {
    "logit": (lambda x: -pt.softplus(-x), lambda x: -pt.softplus(x)),
    "probit": (lambda x: pt.log(pt.erfc(-x / 2**0.5)), lambda x: pt.log(pt.erfc(x / 2**0.5))),
    "cloglog": (lambda x: pt.log1mexp(-pt.exp(x)), lambda x: -pt.exp(x)),
}
_CDFS = {
    "logit": pt.sigmoid,
    "probit": lambda x: pt.erfc(-x / 2**0.5),
    "cloglog": lambda x: -pt.exp(-pt.exp(x)),
}


def log_likelihood(
    case: Case,
    frame: pd.DataFrame,
    y: np.ndarray,
    eta: Tensor,
    second: Tensor | None,
    delta: Tensor | None,
) -> Tensor:
    """`second` is the cutpoints, or the zero part's predictor; `delta` is the dispersion's.

    With `second`, or with a link other than the logit, y comes sorted.
    """
    if case.family == "multinomial":
        chosen = np.eye(y.max() + 1)[y, 1:]
        return pt.sum(chosen * eta) - pt.sum(pt.log1p(pt.exp(eta).sum(axis=1)))
    if case.family == "ordinal":
        is_plain = case.link == "logit" and delta is None
        return _ordinal(y, eta, second) if is_plain else _intervals(case, y, eta, second, delta)
    if case.family in ("negbin", "poisson"):
        return _counts(case, y, eta, second, delta)
    if delta is not None:
        return _beta_binomial(y, frame[case.trials].to_numpy(float), eta, pt.exp(delta))
    if case.link != "logit":
        below, above = _LOG_TAILS[case.link]
        n_zeros = int(np.sum(y == 0))
        return pt.sum(above(eta[:n_zeros])) + pt.sum(below(eta[n_zeros:]))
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


def _intervals(
    case: Case, y: np.ndarray, eta: Tensor, cuts: Tensor, delta: Tensor | None
) -> Tensor:
    sizes, (below, above), cdf = np.bincount(y), _LOG_TAILS[case.link], _CDFS[case.link]
    first, last = int(sizes[0]), len(y) - int(sizes[-1])
    high, low = cuts[y[:last]] - eta[:last], cuts[y[first:] - 1] - eta[first:]
    if delta is not None:
        scale = pt.exp(delta)
        high, low = high * scale[:last], low * scale[first:]
    inner = pt.log(cdf(high[first:]) - cdf(low[: last - first]))
    return pt.sum(below(high[:first])) + pt.sum(inner) + pt.sum(above(low[last - first :]))


def _beta_binomial(y: np.ndarray, n: np.ndarray, eta: Tensor, r: Tensor) -> Tensor:
    a, b = r * pt.sigmoid(eta), r * pt.sigmoid(-eta)
    return pt.sum(_log_rising(a, y) + _log_rising(b, n - y) - _log_rising(r, n))


def _log_rising(k: Tensor, y: np.ndarray) -> Tensor:
    return pt.gammaln(k + y) - pt.gammaln(k)


def _counts(
    case: Case, y: np.ndarray, eta: Tensor, zeta: Tensor | None, delta: Tensor | None
) -> Tensor:
    log_k = delta
    if case.family == "negbin" and delta is None:
        log_k = pt.log(pm.Gamma("r", cases.DISPERSION_SHAPE, cases.DISPERSION_RATE))
    if case.variance == "linear":
        log_k = log_k + eta
    if case.zero is None:
        return _count_law(y, eta, log_k)

    def of(rows: slice) -> tuple[Tensor, Tensor | None]:
        return eta[rows], log_k if log_k is None or not log_k.ndim else log_k[rows]

    zeros, others = slice(n_zeros := int(np.sum(y == 0))), slice(n_zeros, None)
    total = _count_law(y[others], *of(others)) - pt.sum(pt.softplus(zeta))
    if case.zero.option == "hurdle":
        return total + pt.sum(zeta[zeros]) - pt.sum(pt.log1mexp(_log_zero(*of(others))))
    log_zero = _log_zero(*of(zeros))
    return total + pt.sum(log_zero + pt.softplus(zeta[zeros] - log_zero))


def _count_law(y: np.ndarray, eta: Tensor, log_k: Tensor | None) -> Tensor:
    """The negative binomial whose gamma has the shape k or, without one, the Poisson."""
    if log_k is None:
        return pt.sum(y * eta - pt.exp(eta))
    k, psi = pt.exp(log_k), eta - log_k
    rows = pt.gammaln(y + k) + y * psi - (y + k) * pt.softplus(psi)
    return pt.sum(rows) - (pt.sum(pt.gammaln(k)) if k.ndim else len(y) * pt.gammaln(k))


def _log_zero(eta: Tensor, log_k: Tensor | None) -> Tensor:
    return -pt.exp(eta) if log_k is None else -pt.exp(log_k) * pt.softplus(eta - log_k)
