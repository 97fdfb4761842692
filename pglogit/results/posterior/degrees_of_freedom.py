"""How much each smooth bends: its effective degrees of freedom, judged from the draws alone.

Write a smooth's weights as sd·z. Given sd, data of precision h along some direction shrink the
variance of z there from 1 to 1/(1 + h·sd²), and what they take away is that direction's share of
a degree of freedom. So no rows are needed, and every other parameter is allowed for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from pglogit.compiled.jit import Floats
from pglogit.design import Design
from pglogit.design.terms.smooths import Smooth
from pglogit.mcmc.draws import Parameters
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import predictor_prefixes

_TREND_TERMS = 5  # of the polynomial in the rank of sd that stands for the mean of z
_LEAST_DRAWS = 20
_SIGNALS = np.geomspace(1e-6, 1e8, 200)  # values of h·sd² at the median sd


class FittedCurve(NamedTuple):
    """One smooth, in one level of its factor and in one predictor."""

    label: str
    smooth: Smooth
    sd: Floats  # (chain, draw)
    weights: Floats  # (chain, draw, column)

    @property
    def most_edf(self) -> int:
        return self.smooth.n_straight + self.smooth.basis.width

    def edf(self) -> Floats:
        """The effective degrees of freedom at each draw of sd, without the constant."""
        return self.smooth.n_straight + penalised_edf(self.weights, self.sd)


def fitted_curves(design: Design, parameters: Parameters) -> Iterator[FittedCurve]:
    """Those of all the model's designs."""
    for own, draws in zip(design.designs, parameters.designs, strict=True):
        for (smooth, shape), sd in zip(own.curves, draws.smooth_sds, strict=True):
            for k, prefix in enumerate(predictor_prefixes(own)):
                weights = draws.beta[:, :, k, shape.columns]
                yield FittedCurve(prefix + shape.name, smooth, sd[:, :, k], weights)


def smooth_table(design: Design, parameters: Parameters) -> pd.DataFrame:
    """A row for each curve or surface. The diagnostics are those of its scale."""
    rows = {}
    for curve in fitted_curves(design, parameters):
        edf, found = curve.edf(), diagnose(curve.sd[..., None])
        lower, upper = np.quantile(edf, [0.025, 0.975])
        rows[curve.label] = {
            **{"edf": edf.mean(), "lower": lower, "upper": upper, "max_edf": curve.most_edf},
            **{name: getattr(found, name)[0] for name in ("ess_bulk", "ess_tail", "r_hat")},
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def penalised_edf(weights: Floats, sd: Floats) -> Floats:
    """The degrees of freedom that some penalised columns use, at each draw of their scale."""
    sd = sd.ravel()
    if sd.size < _LEAST_DRAWS or not np.isfinite(weights).all():
        return np.full(sd.size, np.nan)
    z = weights.reshape(sd.size, -1) / sd[:, None]
    trend = np.vander(np.argsort(np.argsort(sd)) / sd.size - 0.5, _TREND_TERMS)
    z -= trend @ np.linalg.lstsq(trend, z, rcond=None)[0]
    taken = 1.0 - np.linalg.eigvalsh(z.T @ z / (sd.size - _TREND_TERMS))
    # Find each direction's h from what it takes away on average.
    variances = np.square(sd / np.median(sd))
    typical = np.quantile(variances, np.linspace(0.005, 0.995, 100))
    on_average = _shares(_SIGNALS, typical).mean(axis=1)
    edf = _shares(np.exp(np.interp(taken, on_average, np.log(_SIGNALS))), variances).sum(axis=0)
    # Noise spreads the eigenvalues, but leaves their sum unbiased.
    return np.clip(edf * taken.sum() / edf.mean(), 0.0, len(taken))


def _shares(precisions: Floats, variances: Floats) -> Floats:
    return 1.0 - 1.0 / (1.0 + np.outer(precisions, variances))
