"""Scores of rows that the fit has not seen: by importance sampling, or by exact refits."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from pglogit.compiled.jit import Floats, Integers
from pglogit.design import Rows, warn
from pglogit.design.frames.table import listed
from pglogit.distribution.arguments import Seed, as_bit_generator
from pglogit.mcmc.observations import Chunk
from pglogit.mcmc.running.blas import single_threaded_blas
from pglogit.mcmc.running.driver import Report
from pglogit.mcmc.settings import Settings
from pglogit.results.checks.psis import leave_one_out
from pglogit.results.effects.strata import NO_STRATUM, split
from pglogit.results.fit import Fit
from pglogit.results.inference_data.datasets import row_positions
from pglogit.results.inference_data.scores import Scores
from pglogit.results.posterior.diagnostics import diagnose
from pglogit.results.posterior.names import named_variables
from pglogit.results.predictions.predictor import Predictor
from pglogit.results.refits import Subset, refit

_BLOCKS_A_TASK = 8
_MOST_R_HAT = 1.05
_LEAST_DRAWS_THAT_COUNT = 4.0  # a score's Monte Carlo error is then about 0.5


def approximate_loo(fit: Fit, thin: int, n_threads: int, report: Report) -> Scores:
    """Pareto-smoothed importance sampling, a few blocks of rows at a time."""
    rows, predictor = fit.training_rows(), Predictor(fit, thin)
    efficiency, blocks = _efficiency(fit, thin), predictor.cut(rows)

    def score(some: list[Chunk]) -> Floats:
        values = np.vstack([predictor.log_likelihood(b, predictor.eta(b)).T for b in some])
        return np.array([*leave_one_out(values, efficiency), _log_mean_exp(values.T)[0]])

    found, done = np.empty((3, rows.n_used)), 0
    with single_threaded_blas(), ThreadPoolExecutor(n_threads) as pool:
        tasks = iter(lambda: list(islice(blocks, _BLOCKS_A_TASK)), [])
        while batch := list(islice(tasks, 4 * n_threads)):
            for part in pool.map(score, batch):
                found[:, done : (done := done + part.shape[1])] = part
            if report:
                report(done, rows.n_used, False)
    held_out, shapes, within = found
    return Scores(row_positions(rows), held_out, within, predictor.n_draws, shapes=shapes)


def with_refits(fit: Fit, scores: Scores, settings: Settings, report: Report) -> Scores:
    """Put exact scores in place of those that importance sampling cannot be trusted with."""
    assert scores.shapes is not None
    doubtful = scores.has_high_shape
    folds = np.where(doubtful, np.cumsum(doubtful) - 1, -1)
    exact, is_unsure = _held_out(fit, folds, settings, report)
    held_out = np.where(doubtful, exact, scores.held_out)
    shapes = np.where(doubtful, 0.0, scores.shapes)
    return replace(scores, held_out=held_out, shapes=shapes, is_unsure=is_unsure)


def warn_of_high_shapes(scores: Scores) -> None:
    """Say if importance sampling has failed for some rows."""
    if count := scores.has_high_shape.sum():
        warn(
            f"Estimated shape parameter of Pareto distribution is greater than "
            f"{scores.most_shape:.2f} for {count:,} rows, whose scores may be too high. "
            "Use loo(refit=True) or kfold()."
        )


def deal(rows: Rows, n_folds: int, by: Any, random_state: Seed) -> Integers:
    """Each row's fold. It depends on which rows belong together, and not on their labels."""
    if isinstance(n_folds, bool) or not isinstance(n_folds, Integral) or n_folds < 2:
        raise ValueError(f"folds must be a whole number, 2 or more; got {n_folds!r}")
    units = np.arange(rows.n_used) if by is None else split(rows, None, by)[0]
    if (units == NO_STRATUM).any():
        raise ValueError(f"by has no value at row {row_positions(rows)[units.argmin()]}")
    units, distinct = pd.factorize(units)
    if len(distinct) < 2:
        raise ValueError(f"kfold needs two or more {'rows' if by is None else 'values of by'}")
    rng = np.random.Generator(as_bit_generator(random_state))
    return rng.permutation(len(distinct))[units] % n_folds


def kfold(fit: Fit, folds: Integers, settings: Settings, report: Report) -> Scores:
    """Score each row by a fit to the other folds."""
    rows, predictor = fit.training_rows(), Predictor(fit)
    held_out, is_unsure = _held_out(fit, folds, settings, report)
    within = [
        _log_mean_exp(predictor.log_likelihood(block, eta))[0]
        for _, block, eta in predictor.blocks(rows)
    ]
    parts = row_positions(rows), held_out, np.concatenate(within)
    return Scores(*parts, settings.chains * settings.draws, folds=folds, is_unsure=is_unsure)


def _held_out(fit: Fit, folds: Integers, settings: Settings, report: Report) -> tuple[Floats, bool]:
    """The scores of the rows that are in a fold, and whether a warning was given of them."""
    rows, n_folds, n_unmixed = fit.training_rows(), int(folds.max()) + 1, 0
    found = np.full((2, rows.n_used), np.nan)
    for fold in range(n_folds):
        is_out = folds == fold
        of_fold = partial(_report_fold, report, fold, n_folds)
        run = refit(fit, Subset(rows, ~is_out), settings, f"without fold {fold}", of_fold)
        if run.interrupted:
            raise KeyboardInterrupt
        predictor = Predictor(fit, parameters=run.parameters)
        parts, total = [], np.zeros(predictor.n_draws)
        for _, block, eta in predictor.blocks(Subset(rows, is_out)):
            values = predictor.log_likelihood(block, eta)
            parts.append(_log_mean_exp(values))
            total += values.sum(axis=1)
        found[:, is_out] = np.hstack(parts)
        n_unmixed += diagnose(total.reshape(settings.chains, -1, 1)).r_hat[0] > _MOST_R_HAT
    vague = np.asarray(row_positions(rows))[found[1] < _LEAST_DRAWS_THAT_COUNT].tolist()
    _warn_of_refits(n_unmixed, n_folds, vague)
    return found[0], bool(n_unmixed or vague)


def _warn_of_refits(n_unmixed: int, n_refits: int, vague: Sequence[int]) -> None:
    faults = []
    if n_unmixed:
        faults.append(f"the chains disagree in {n_unmixed:,} of {n_refits:,} refits")
    if vague:
        faults.append(
            f"rows {listed(vague)} are so unlikely without their fold that a few draws decide "
            "their scores, which tend to be too low"
        )
    if faults:
        warn(
            f"The held-out scores may be unreliable: {' and '.join(faults)}. "
            "More draws, as by set_params(draws=...), make them more precise.",
            ConvergenceWarning,
        )


def _report_fold(
    report: Report, fold: int, n_folds: int, done: int, total: int, is_going_on: bool
) -> None:
    if report:
        report(100 * fold + 100 * done // total, 100 * n_folds, is_going_on)


def _log_mean_exp(values: Floats) -> Floats:
    """Over draws, for each row; and the effective number of draws that the mean rests on."""
    most = np.maximum(values.max(axis=0), np.finfo(float).min)
    shares = np.exp(values - most)
    total, squares = shares.sum(axis=0), np.einsum("dr,dr->r", shares, shares)
    with np.errstate(divide="ignore", invalid="ignore"):  # no draw may allow a response
        return np.array([most + np.log(total / len(values)), np.nan_to_num(total**2 / squares)])


def _efficiency(fit: Fit, thin: int) -> float:
    """The parameters' mean effective sample size, over the number of draws."""
    variables = [each.columns[:, ::thin] for each in named_variables(fit.design, fit.parameters)]
    chains, draws = variables[0].shape[:2]
    sizes = np.concatenate([diagnose(each).ess_mean for each in variables])
    return float(np.nanmean(sizes)) / (chains * draws) if np.isfinite(sizes).any() else 1.0
