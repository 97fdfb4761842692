"""Time a sampler, and judge its draws."""

import re
import time
from collections.abc import Callable
from itertools import product

import arviz as az
import numpy as np
import xarray as xr
from scipy.stats import norm

Draws = dict[tuple[str, ...], np.ndarray]  # by variable and labels, each shaped (chain, draw)
Figures = dict[str, float]

MOST_SEEDS, ENOUGH_SECONDS = 5, 5.0
FALSE_ALARM_RATE = 1e-4
# PyMC ends the names of transformed variables with two underscores.
PARAMETER = re.compile(r"beta(_zero|_dispersion)?|cutpoints|r|(sd|corr|rho|range)_.*(?<!__)")


def scalar_draws(posterior: xr.Dataset) -> Draws:
    """Split all parameters but group effects into scalars, named alike for any sampler."""
    draws: Draws = {}
    for name in filter(PARAMETER.fullmatch, map(str, posterior.data_vars)):
        values = posterior[name].transpose(..., "chain", "draw")
        dims = [dim for dim in values.dims[:-2] if values.sizes[dim] > 1 or name.startswith("beta")]
        labels = product([name], *(values[dim].values.astype(str).tolist() for dim in dims))
        draws |= zip(labels, values.values.reshape(-1, *values.shape[-2:]), strict=True)
    return draws


def worst_ess(draws: Draws) -> float:
    bulk = [az.ess(x, method="bulk") for x in draws.values()]
    tail = [az.ess(x, method="tail", prob=(0.05, 0.95)) for x in draws.values()]
    return float(np.min(bulk + tail))


def worst_rhat(draws: Draws) -> float:
    return float(np.max([az.rhat(x) for x in draws.values()]))


def measure(sample: Callable[[int], xr.Dataset]) -> tuple[Figures, Draws]:
    """Run a sampler on a few seeds, fewer if it is slow, and keep the run of median efficiency."""
    runs: list[tuple[Figures, Draws]] = []
    while len(runs) < MOST_SEEDS and sum(run["seconds"] for run, _ in runs) < ENOUGH_SECONDS:
        start = time.perf_counter()
        posterior = sample(len(runs) + 1)
        seconds = time.perf_counter() - start
        draws = scalar_draws(posterior)
        ess = worst_ess(draws)
        figures = {"ess_per_second": ess / seconds, "ess": ess, "seconds": seconds}
        runs.append((figures | {"divergences": posterior.attrs.get("divergences", 0)}, draws))
    figures, draws = sorted(runs, key=lambda run: run[0]["ess_per_second"])[len(runs) // 2]
    return figures | {"rhat": worst_rhat(draws), "seeds": len(runs)}, draws


def widest_gap(ours: Draws, theirs: Draws, moment: str = "mean") -> tuple[float, bool]:
    """Give the widest gap in "mean" or "sd", in Monte Carlo errors, and if chance covers it."""
    if moment == "sd":
        ours, theirs = ({k: (x - x.mean()) ** 2 for k, x in d.items()} for d in (ours, theirs))
    if ours.keys() != theirs.keys():
        raise ValueError(f"only one sampler has {sorted(ours.keys() ^ theirs.keys())}")
    gaps = [
        abs(ours[name].mean() - theirs[name].mean())
        / np.hypot(az.mcse(ours[name], method="mean"), az.mcse(theirs[name], method="mean"))
        for name in ours
    ]
    widest = float(np.max(gaps))
    return widest, bool(widest <= norm.isf(FALSE_ALARM_RATE / (2 * len(gaps))))


def selected(draws: Draws, signals: int) -> Figures:
    """Count the true and the null slopes whose central 95% interval leaves out zero."""
    slopes = np.array([x.ravel() for name, x in draws.items() if name[-1] != "Intercept"])
    low, high = np.quantile(slopes, [0.025, 0.975], axis=1)
    chosen = (low > 0) | (high < 0)
    return {
        "signals_found": int(chosen[:signals].sum()),
        "nulls_found": int(chosen[signals:].sum()),
    }
