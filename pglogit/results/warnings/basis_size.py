"""Whether a smooth's k is too small: it uses nearly all its basis, or misses finer bends.

The second is needed because a basis that is far too coarse finds nothing to fit, and uses little.
It is a score test of a larger basis, with the sandwich variance, which overdispersion cannot fool.
"""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.special import chdtrc

from pglogit.compiled.jit import Floats
from pglogit.design import Rows
from pglogit.design.formulas.smooth_calls import MOST_K
from pglogit.design.terms.matrices import FramePredictors
from pglogit.design.terms.smooths import Smooth
from pglogit.design.terms.splines import TooFewValues
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.results.fit import Fit
from pglogit.results.posterior.degrees_of_freedom import fitted_curves
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.warnings.evidence import Evidence, Finding
from pglogit.results.warnings.survey_weights import observations

_MOST_USED = 0.9  # of the degrees of freedom
_FINER = 4  # times k
_FALSE_ALARMS = 1e-4  # for each smooth
_MOST_ROWS, _DRAWS = 10_000, 40
_STEP = 1e-3  # in η


def small_bases(evidence: Evidence) -> list[Finding]:
    """One finding for each smooth that a larger k would change."""
    fit = evidence.fit
    if not any(each.smooths for each in fit.design.designs):
        return []
    reasons: dict[int, tuple[Smooth, str]] = {}
    for curve in fitted_curves(fit.design, fit.parameters):
        if curve.smooth.can_grow and (edf := curve.edf().mean()) > _MOST_USED * curve.most_edf:
            reason = f"{curve.label} uses {edf:.1f} of its {curve.most_edf} degrees of freedom"
            reasons[id(curve.smooth)] = curve.smooth, reason
    with single_threaded_blas():  # threads only slow down matrices so small
        for smooth in _missing_bends(fit, evidence.some_rows):
            reason = f"the residuals have bends that {smooth.name} cannot follow"
            reasons[id(smooth)] = smooth, reason
    return [
        Finding(
            f"k={smooth.k} may be too small: {reason}. Fit again with "
            f"k={min(2 * smooth.k, MOST_K)} or more, and see whether the curve changes."
        )
        for smooth, reason in reasons.values()
        if smooth.k < MOST_K
    ]


def _missing_bends(fit: Fit, rows: Rows) -> Iterator[Smooth]:
    copies = observations(rows)
    if rows.n_used > _MOST_ROWS:
        chosen = np.sort(fit.generator("k").choice(rows.n_used, _MOST_ROWS, False))
        rows, copies = rows.take(chosen), copies[chosen]
    weights = np.ones(rows.n_used) if rows.weight is None else rows.weight
    scores, information = _derivatives(fit, rows)
    n_first = fit.family.n_predictors
    for d, bound in enumerate(rows.predictors.designs):
        assert isinstance(bound, FramePredictors)
        predictors = range(n_first) if d == 0 else [n_first + d - 1]
        for smooth in (each for each in bound.design.smooths if each.can_grow):
            chances = [
                _chance(coarse, fine, scores[at, k], information[at, k], weights[at], copies[at])
                for at, coarse, fine in _columns_by_level(smooth, bound)
                for k in predictors
            ]
            if chances and min(chances) * len(chances) < _FALSE_ALARMS:
                yield smooth


def _derivatives(fit: Fit, rows: Rows) -> tuple[Floats, Floats]:
    """Each row's score and information at the mean of η, as (row, predictor)."""
    predictor, scores, information = Predictor(fit, fit.thinning(_DRAWS)), [], []
    auxiliary = predictor.auxiliary
    for _, block, eta in predictor.blocks(rows):
        steps = _STEP * np.eye(eta.shape[2])
        around = eta.mean(axis=0) + np.vstack([steps, -steps, 0 * steps])[:, None]
        at = None if auxiliary is None else np.array([np.median(auxiliary, axis=0)] * len(around))
        up, down, middle = np.split(
            fit.family.log_density(block.response, around, block.trials, at), 3
        )
        scores.append((up - down).T / (2 * _STEP))
        information.append(np.maximum(2 * middle - up - down, 0.0).T / _STEP**2)
    return np.vstack(scores), np.vstack(information)


def _columns_by_level(
    smooth: Smooth, bound: FramePredictors
) -> Iterator[tuple[np.ndarray, Floats, Floats]]:
    """The rows of each level, with all that the smooth spans there, and a finer basis."""
    factors, table = bound.design.factors, bound.table
    value_of = cache(lambda i: factors[i].compute(table, slice(None)))
    points = np.column_stack([value_of(i) for i in smooth.variables])
    try:
        fine = smooth.multiplied(smooth.basis.finer(points, _FINER), value_of)
    except TooFewValues:
        return
    coarse = smooth.multiplied(smooth.basis.span(points), value_of)
    codes = np.zeros(len(points)) if smooth.by is None else factors[smooth.by].check(table)
    for group, of_group in zip(bound.design.groups, bound.evaluate().codes, strict=True):
        codes = of_group if group.smooth is smooth else codes
    for level in np.unique(np.asarray(codes)):
        at = np.flatnonzero(codes == level)
        yield at, coarse[at], fine[at]


def _chance(
    coarse: Floats,
    fine: Floats,
    score: Floats,
    information: Floats,
    weights: Floats,
    copies: Floats,
) -> float:
    """The p-value of what the fine columns add to the coarse ones."""
    if not (np.isfinite(score).all() and np.isfinite(information).all()):
        return 1.0
    root = np.sqrt(weights * information)[:, None]
    extra = fine - coarse @ np.linalg.lstsq(root * coarse, root * fine, rcond=None)[0]
    spread = (weights / np.sqrt(copies) * score)[:, None]
    terms, size = spread * extra, np.linalg.norm(spread * fine)
    directions, lengths, _ = np.linalg.svd(terms, full_matrices=False)
    kept = directions[:, lengths > 1e-7 * size]
    return (
        float(chdtrc(kept.shape[1], np.square(np.sqrt(copies) @ kept).sum())) if kept.size else 1.0
    )
