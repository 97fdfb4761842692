"""Where counts do not suit their law."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.families import BetaBinomial
from pglogit.families.links import LOG
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.warnings.evidence import Evidence, Finding
from pglogit.results.warnings.survey_weights import observations

_DRAWS_TRIED = 24
_MOST_VARIANCE_RATIO = 1.5
_CLEAR = 4.0  # standard errors


def fractional_counts(evidence: Evidence) -> Iterator[Finding]:
    """A continuous target, which only scikit-learn's way in lets through."""
    if not evidence.fit.design.response.whole_counts and (evidence.rows.response % 1).any():
        yield Finding(
            "y is not made of whole counts, so the intervals depend on its unit. For a rate, fit "
            "the counts, with the logarithm of the exposure as the offset."
        )


def unlogged_exposure(evidence: Evidence) -> Iterator[Finding]:
    """An offset that is an exposure itself."""
    if evidence.run.uneven_offset and evidence.fit.family.link is LOG:
        yield Finding(
            "The offset makes some expected counts over 10^10 times others. It is added to the "
            "logarithm of the mean, so an exposure goes in as offset(log(exposure))."
        )


def single_trials(evidence: Evidence) -> Iterator[Finding]:
    """A beta-binomial that the rows cannot tell from a binomial."""
    if isinstance(evidence.fit.family, BetaBinomial) and not any(evidence.over_rows(_has_pairs)):
        yield Finding(
            "No row has more than one trial, so the prior decides r. Drop dispersion=.",
            evidence.columns_of(1),
        )


def _has_pairs(rows: Rows) -> bool:
    return rows.trials is not None and rows.trials.max() > 1.0


def overdispersion(evidence: Evidence) -> Iterator[Finding]:
    """More spread than a law without a dispersion allows.

    A draw is as far from the data as the truth is, so no degrees of freedom are taken off.
    """
    fit, response = evidence.fit, evidence.fit.design.response
    if response.is_labelled or not (fit.family.if_overdispersed and response.whole_counts):
        return
    of_rows = partial(_squares, evidence.predictor(_DRAWS_TRIED))
    observed, expected, noise = np.sum(evidence.over_rows(of_rows), axis=0)
    bound = np.maximum(_MOST_VARIANCE_RATIO * expected, expected + _CLEAR * np.sqrt(noise))
    if np.median(observed - bound) > 0.0:
        law, remedy = fit.family.if_overdispersed
        ratio = np.median(observed) / np.median(expected)
        yield Finding(
            f"The counts are overdispersed: their variance is about {ratio:,.1f} times what the "
            f"{law} law allows, so the intervals are too narrow. {remedy}"
        )


def _squares(predictor: Predictor, rows: Rows) -> Floats:
    """Pearson's statistic, with its mean and variance under the law, as (3, draw).

    1 is added to its divisor, so that tiny means cannot rule it.
    """
    sums, copies = np.zeros((3, predictor.n_draws)), observations(rows)
    for place, block, eta in predictor.blocks(rows):
        mean, variance = predictor.family.moments(block.response, eta, block.trials)
        scale = 1.0 / (1.0 + variance)
        observed = np.square(block.response - mean) * scale
        noise = variance * (1.0 + 2.0 * variance) * np.square(scale)
        noise *= block.weights / copies[place]
        sums += [each @ block.weights for each in (observed, variance * scale, noise)]
    return sums
