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
from pglogit.priors.outline import SmoothShape
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import predictor_prefixes

_TREND_TERMS = 5  # of the polynomial in the rank of a scale that stands for the mean of z
_LEAST_DRAWS = 20
_MOST_LEVELS = 40  # of a shared smooth, that are averaged over
_SIGNALS = np.geomspace(1e-6, 1e8, 200)  # values of h·sd² at the median sd


class FittedCurve(NamedTuple):
    """One smooth, in one level of its factor and in one predictor."""

    label: str
    smooth: Smooth
    shape: SmoothShape
    scales: Floats  # (chain, draw, scale)
    weights: Floats  # (chain, draw, level, column); only a shared smooth has several levels

    @property
    def most_edf(self) -> int:
        return self.smooth.basis.n_slopes + self.smooth.basis.width

    def edf(self) -> Floats:
        """Those of an average level, at each draw of the scales and without the constant."""
        levels = self.weights.transpose(2, 0, 1, 3)[:: 1 + self.weights.shape[2] // _MOST_LEVELS]
        sds = self.shape.column_sds(self.scales)
        bends = np.mean([penalised_edf(each / sds, self.scales) for each in levels], axis=0)
        return self.smooth.basis.n_slopes + bends


def fitted_curves(design: Design, parameters: Parameters) -> Iterator[FittedCurve]:
    """Those of all the model's designs."""
    for own, draws in zip(design.designs, parameters.designs, strict=True):
        outline, groups = own.outline, zip(own.groups, draws.groups, strict=True)
        every = [(smooth, draws.beta[..., None, shape.columns]) for smooth, shape in own.curves]
        every += [(group.smooth, of_group.effects) for group, of_group in groups if group.smooth]
        by_name = outline.scales_by_smooth(draws.smooth_sds)
        for (smooth, weights), shape in zip(every, outline.all_smooths, strict=True):
            for k, prefix in enumerate(predictor_prefixes(own)):
                scales = by_name[shape.name][:, :, k]
                yield FittedCurve(prefix + shape.name, smooth, shape, scales, weights[:, :, k])


def smooth_table(design: Design, parameters: Parameters) -> pd.DataFrame:
    """A row for each curve or surface. The diagnostics are the worst of its scales'."""
    rows = {}
    for curve in fitted_curves(design, parameters):
        edf, found = curve.edf(), diagnose(curve.scales)
        lower, upper = np.quantile(edf, [0.025, 0.975])
        rows[curve.label] = {
            **{"edf": edf.mean(), "lower": lower, "upper": upper, "max_edf": curve.most_edf},
            **{name: getattr(found, name).min() for name in ("ess_bulk", "ess_tail")},
            "r_hat": found.r_hat.max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def penalised_edf(z: Floats, scales: Floats) -> Floats:
    """The degrees of freedom that some penalised columns use, at each draw of their scales."""
    z, scales = (each.reshape(-1, each.shape[-1]) for each in (z, scales))
    sd = np.exp(np.log(scales).mean(axis=1))  # which stands for several in the spread, not the mean
    if sd.size < _LEAST_DRAWS or not np.isfinite(z).all():
        return np.full(sd.size, np.nan)
    ranks = np.argsort(np.argsort(scales.T)) / sd.size - 0.5
    trend = np.hstack([np.vander(each, _TREND_TERMS) for each in ranks])
    fitted, _, n_terms, _ = np.linalg.lstsq(trend, z, rcond=None)
    z = z - trend @ fitted
    taken = 1.0 - np.linalg.eigvalsh(z.T @ z / (sd.size - n_terms))
    # Find each direction's h from what it takes away on average.
    variances = np.square(sd / np.median(sd))
    typical = np.quantile(variances, np.linspace(0.005, 0.995, 100))
    on_average = _shares(_SIGNALS, typical).mean(axis=1)
    edf = _shares(np.exp(np.interp(taken, on_average, np.log(_SIGNALS))), variances).sum(axis=0)
    # Noise spreads the eigenvalues, but leaves their sum unbiased.
    return np.clip(edf * taken.sum() / edf.mean(), 0.0, len(taken))


def _shares(precisions: Floats, variances: Floats) -> Floats:
    return 1.0 - 1.0 / (1.0 + np.outer(precisions, variances))
