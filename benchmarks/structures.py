"""Structured group effects: how time and memory grow with the levels, and large Matérn fields."""

import argparse
import time
import tracemalloc
import warnings
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import pglogit
from benchmarks.report import Table, chosen, machine
from pglogit.priors.structures import field, kriging

SHORT = {"chains": 1, "warmup": 100, "draws": 50}
# A field's time is that of its factorisations, whose number a longer warm-up would leave to chance.
UNTUNED = {"chains": 1, "warmup": 15, "draws": 135}
LATTICES = ((25, 50), (50, 100), (100, 200))
SHAPES = {
    "AR1": LATTICES,
    "BYM2": LATTICES,
    "subjects": ((1250, 10), (2500, 10), (5000, 10)),
    "binary": ((1250, 10), (2500, 10), (5000, 10)),
    "Matern": ((1000, 1), (2000, 1), (4000, 1)),
}
SD, RANGE = 0.7, 0.12  # of the simulated field, on a unit square


def simulated(kind: str, n_rows: int, n_columns: int) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One count for each level, or whether it is high, and the `group_structure`."""
    rng, level = np.random.default_rng(1), np.arange(n_rows * n_columns)
    frame = pd.DataFrame({"g": level, "who": level // n_columns, "t": level % n_columns})
    noise = rng.normal(size=level.size)
    if kind == "AR1":
        given, effects = {"g": pglogit.AR1()}, 0.5 * np.sin(level / 7) + 0.2 * noise
    elif kind == "BYM2":
        at = level.reshape(n_rows, n_columns)
        sides = (at[1:], at[:-1]), (at[:, 1:], at[:, :-1])
        given = {"g": pglogit.BYM2(np.vstack([np.c_[a.ravel(), b.ravel()] for a, b in sides]))}
        effects = 0.5 * np.sin(frame["who"] / 6) * np.cos(frame["t"] / 9) + 0.2 * noise
    elif kind in ("subjects", "binary"):
        given, lags = (
            {"who:t": {"t": pglogit.AR1()}},
            np.abs(level[:n_columns, None] - level[:n_columns]),
        )
        effects = 0.5 * (noise.reshape(n_rows, -1) @ np.linalg.cholesky(0.7**lags).T).ravel()
    else:
        frame[["east", "north"]] = points = rng.uniform(size=(level.size, 2))
        t = np.sqrt(3) * np.linalg.norm(points[:, None] - points, axis=2) / RANGE
        given = {"g": pglogit.Matern(frame[["east", "north"]])}
        effects = SD * np.linalg.cholesky((1 + t) * np.exp(-t) + 1e-8 * np.eye(level.size)) @ noise
    counts = rng.poisson(5 * np.exp(effects))
    return frame.assign(y=counts > 5 if kind == "binary" else counts), given


def timed(frame: pd.DataFrame, given: dict[str, Any], **options: Any) -> tuple[Any, float]:
    """A fit on one thread, and the processor's seconds."""
    formula, start = f"y ~ (1 | {next(iter(given))})", time.process_time()
    options |= {"group_structure": given, "n_jobs": 1, "random_state": 1, "progress": False}
    function = pglogit.pg_logit if frame["y"].dtype == bool else pglogit.pg_poisson
    return function(formula, frame, **options), time.process_time() - start


def growth(kinds: list[str]) -> None:
    """One chain of 150 sweeps. The exponent is that of the levels, from one row to the next."""
    table = Table("structures", ["structure", "levels", "seconds", "exponent", "peak, MB"])
    for kind in kinds:
        timed(*simulated(kind, 20, 20), **SHORT)  # compiles the kernels
        last, options = None, UNTUNED if kind == "Matern" else SHORT
        for shape in SHAPES[kind]:
            problem = simulated(kind, *shape)
            seconds = timed(*problem, **options)[1]
            tracemalloc.start()
            timed(*problem, **options)
            memory = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            logs = np.log([seconds, len(problem[0])])
            exponent = None if last is None else np.divide(*(logs - last))
            table.add(kind, len(problem[0]), seconds, exponent, memory)
            last = logs


def neighbours() -> None:
    """Nearest neighbours against the exact field at 500 places, in exact posterior deviations."""
    frame, given = simulated("Matern", 500, 1)
    seen = [timed(frame, given)[0]]
    with mock.patch.object(field, "MOST_EXACT", 0), mock.patch.object(kriging, "MOST_EXACT", 0):
        seen.append(timed(frame, given)[0])
    etas = [np.asarray(fit.predict_draws(frame, kind="link")) for fit in seen]
    pairs = {"η at the places": etas}
    for name in ("sd_g", "range_g"):
        pairs[f"log {name}"] = [np.log(fit.idata_.posterior[name].values.ravel()) for fit in seen]
    columns = ["of", "shift of the mean, RMS", "largest", "change in the deviation, RMS"]
    table = Table("nearest_neighbours", columns)
    for name, (exact, near) in pairs.items():
        shifts = np.abs(near.mean(axis=0) - exact.mean(axis=0)) / exact.std(axis=0)
        changes = near.std(axis=0) / exact.std(axis=0) - 1
        table.add(name, np.sqrt(np.mean(shifts**2)), shifts.max(), np.sqrt(np.mean(changes**2)))


def large_field() -> None:
    """2,000 places at the defaults, beside GPBoost's Laplace approximation."""
    import gpboost

    frame, given = simulated("Matern", 2000, 1)
    table = Table("large_field", ["by", "seconds", "sd", "range", "R-hat", "least ESS"])
    fit, seconds = timed(frame, given)
    summary = fit.summary()
    estimates = summary.loc[["sd_g[Intercept]", "range_g"], "mean"]
    table.add("pglogit", seconds, *estimates, summary["r_hat"].max(), summary["ess_bulk"].min())
    start = time.process_time()
    model = gpboost.GPModel(
        gp_coords=frame[["east", "north"]].to_numpy(),
        likelihood="poisson",
        cov_function="matern",
        cov_fct_shape=1.5,
        gp_approx="vecchia",
        num_neighbors=field.N_NEIGHBOURS,
        num_parallel_threads=1,
    )
    model.fit(y=frame["y"].to_numpy(), X=np.ones((len(frame), 1)))
    variance, reach = np.ravel(model.get_cov_pars())[:2]
    table.add("GPBoost", time.process_time() - start, np.sqrt(variance), reach, None, None)


if __name__ == "__main__":
    others = {"neighbours": neighbours, "large_field": large_field}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(SHAPES | others)}")
    parts = chosen(parser, parser.parse_args().parts, [*SHAPES, *others])
    print(machine())
    if kinds := [part for part in parts if part in SHAPES]:
        with warnings.catch_warnings(action="ignore"):  # the runs are too short to converge
            growth(kinds)
    for part in filter(others.__contains__, parts):
        others[part]()
