"""Time a sampler, and judge its draws."""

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


def scalar_draws(posterior: xr.Dataset) -> Draws:
    """Split the coefficients, r and the group scales into scalars, named alike for any sampler."""
    beta = posterior["beta"].transpose(..., "chain", "draw")
    shape = beta.shape[-2:]
    labels = product(["beta"], *(beta[dim].values.astype(str).tolist() for dim in beta.dims[:-2]))
    draws = dict(zip(labels, beta.values.reshape(-1, *shape), strict=True))
    for name in map(str, posterior.data_vars):
        if name == "r" or (name.startswith("sd_") and not name.endswith("__")):
            draws[name,] = posterior[name].values.reshape(shape)
    return draws


def worst_ess(draws: Draws) -> float:
    bulk = [az.ess(x, method="bulk") for x in draws.values()]
    tail = [az.ess(x, method="tail", prob=(0.05, 0.95)) for x in draws.values()]
    return float(np.min(bulk + tail))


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
    rhat = float(np.max([az.rhat(x) for x in draws.values()]))
    return figures | {"rhat": rhat, "seeds": len(runs)}, draws


def compare_means(ours: Draws, theirs: Draws) -> tuple[float, bool]:
    """Give the widest gap between means in Monte Carlo errors, and whether chance covers it."""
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
