"""Gaussian priors on coefficients."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.priors.distributions.prior import CoefficientPrior


@dataclass(frozen=True, repr=False)
class Normal(CoefficientPrior):
    """Independent normal priors on coefficients.

    Parameters
    ----------
    mean : float or array_like, default 0
        One value, or one for each coefficient covered.
    sd : float or array_like, default 1
        The standard deviation, likewise.
    """

    mean: Any = 0.0
    sd: Any = 1.0

    def __post_init__(self) -> None:
        self._check(finite="mean", positive="sd", most_dims=1)

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        return rng.normal(self.mean, self.sd, shape)


@dataclass(frozen=True, repr=False)
class NormalAtMeans(Normal):
    """The default on the intercept: a normal prior on η where each column is at its mean."""

    at: Any = field(default=(), repr=False)

    def __post_init__(self) -> None:
        self._check(finite="mean at", positive="sd", most_dims=1)

    def split(self, count: int) -> list[Self]:
        return [self] * count


@dataclass(frozen=True, repr=False)
class MultivariateNormal(CoefficientPrior):
    """A joint normal prior on coefficients, in the order of the design matrix's columns.

    In a multinomial model each category's coefficients have this prior, independently.

    Parameters
    ----------
    mean : float or array_like
        One value, or one for each coefficient covered.
    cov : array_like
        A symmetric, positive definite covariance matrix.
    """

    mean: Any
    cov: Any

    def __post_init__(self) -> None:
        self._check(finite="mean", most_dims=1)
        self._check(finite="cov", most_dims=2)
        cov = np.asarray(self.cov)
        if (
            cov.ndim != 2
            or cov.shape[0] != cov.shape[1]
            or np.shape(self.mean) not in ((), cov.shape[:1])
        ):
            raise ValueError(
                "MultivariateNormal: cov must be square, with a row for each value of mean; "
                f"got shapes {np.shape(self.mean)} and {cov.shape}"
            )
        sd = np.sqrt(np.abs(np.diag(cov)))
        try:
            np.linalg.cholesky(cov)
        except np.linalg.LinAlgError:
            raise ValueError("MultivariateNormal: cov must be positive definite") from None
        if (np.abs(cov - cov.T) > 1e-8 * np.outer(sd, sd)).any():
            raise ValueError("MultivariateNormal: cov must be symmetric")

    def split(self, count: int) -> list[Self]:
        if len(self.cov) != count:
            raise ValueError(
                f"MultivariateNormal: cov has {len(self.cov)} rows for {count} coefficients"
            )
        return [self] * count

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        return np.asarray(self.mean) + rng.normal(size=shape) @ np.linalg.cholesky(self.cov).T


@dataclass(frozen=True, repr=False)
class NormalOnResiduals(CoefficientPrior):
    """The default on terms and their powers or interactions: β = mean + root·(standard normals).

    A covariance matrix would square the root's condition number, which is large for year².
    """

    mean: Any
    root: Any

    def __post_init__(self) -> None:
        self._check(finite="mean root", most_dims=2)

    def __repr__(self) -> str:
        sds = Normal(self.mean, np.diagonal(self.root))
        return repr(sds).replace("Normal", type(self).__name__, 1)

    def split(self, count: int) -> list[Self]:
        raise ValueError(
            "A default joint prior cannot be given by name; leave its coefficients out"
        )

    def draw(self, rng: np.random.Generator, shape: tuple[int, int, int]) -> Floats:
        return np.asarray(self.mean) + rng.normal(size=shape) @ np.transpose(self.root)
