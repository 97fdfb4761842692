"""Structured group effects: their cost as the levels grow, and their speed against nutpie."""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pglogit
from benchmarks import efficiency
from benchmarks.report import machine, print_header, print_row

DATA = Path(__file__).parents[1] / "data"
WARMUP, DRAWS = 100, 50
SHAPES = ((25, 50), (50, 100), (100, 200))


def simulated(kind: str, n_rows: int, n_columns: int) -> tuple[pd.DataFrame, Any]:
    """One count for each level: a series with a slow wave, or a lattice with hills."""
    rng, level = np.random.default_rng(1), np.arange(n_rows * n_columns)
    if kind == "AR1":
        structure, pattern = pglogit.AR1(), np.sin(level / 7)
    else:
        at = level.reshape(n_rows, n_columns)
        sides = (at[1:], at[:-1]), (at[:, 1:], at[:, :-1])
        structure = pglogit.BYM2(np.vstack([np.c_[a.ravel(), b.ravel()] for a, b in sides]))
        pattern = np.sin(level // n_columns / 6) * np.cos(level % n_columns / 9)
    counts = rng.poisson(5 * np.exp(0.5 * pattern + 0.2 * rng.normal(size=level.size)))
    return pd.DataFrame({"y": counts, "g": level}), structure


def short_fit(frame: pd.DataFrame, structure: Any) -> float:
    """The seconds for one chain."""
    options = {"chains": 1, "warmup": WARMUP, "draws": DRAWS, "random_state": 1, "progress": False}
    with warnings.catch_warnings(action="ignore"):  # it is too short to converge
        start = time.perf_counter()
        pglogit.pg_poisson("y ~ (1 | g)", frame, group_structure={"g": structure}, **options)
        return time.perf_counter() - start


def growth() -> None:
    """One chain of 100 warm-up sweeps and 50 draws, as the levels grow fourfold."""
    print_header(["structure", "levels", "seconds", "growth", "peak memory, MB", "growth"])
    for kind in ("AR1", "BYM2"):
        short_fit(*simulated(kind, 20, 20))  # compiles the kernels
        last = None
        for shape in SHAPES:
            problem = simulated(kind, *shape)
            seconds = short_fit(*problem)
            tracemalloc.start()
            short_fit(*problem)
            memory = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            slower, larger = (seconds / last[0], memory / last[1]) if last else (None, None)
            print_row([kind, len(problem[0]), seconds, slower, memory, larger])
            last = seconds, memory


def ours(frame: pd.DataFrame, law: pd.DataFrame, is_map: bool, seed: int) -> Any:
    """Poisson counts on a map, or negative-binomial counts with a known covariance."""
    formula = f"y ~ {'x' if 'x' in frame else '1'} + offset(log(size)) + (1 | g)"
    options: dict[str, Any] = {
        "prior": pglogit.Normal(0, 10),
        "group_prior": pglogit.HalfNormal(1),
        "group_structure": {"g": pglogit.BYM2(law) if is_map else pglogit.KnownCovariance(law)},
        "random_state": seed,
        "progress": False,
    }
    if is_map:
        return pglogit.pg_poisson(formula, frame, **options)
    return pglogit.pg_negbin(formula, frame, dispersion_prior=pglogit.Gamma(2, 0.1), **options)


def compare(name: str, frame: pd.DataFrame, law: pd.DataFrame, is_map: bool) -> None:
    """The frame has a row for each level: g, y, size, and perhaps x."""
    from benchmarks.structures_peer import compiled_peer  # nutpie is an extra

    peer, row = compiled_peer(frame, law, is_map), []
    ours(frame, law, is_map, 0)  # compiles the kernels
    for run in (lambda seed: ours(frame, law, is_map, seed).idata_.posterior, peer):
        start = time.perf_counter()
        posterior = run(1)
        seconds = time.perf_counter() - start
        shared = [posterior[v].values for v in ("beta", "sd_g", "rho_g", "r") if v in posterior]
        columns = np.dstack([values.reshape(*values.shape[:2], -1) for values in shared])
        row += [seconds, efficiency.worst_ess(dict(enumerate(columns.transpose(2, 0, 1))))]
    print_row([name, *row, row[1] / row[0] / (row[3] / row[2])])


def nutpie() -> None:
    """Four chains at the defaults. ESS is the least among coefficients, scales, rho and r."""
    print_header(["case", "seconds", "ESS", "nutpie's seconds", "nutpie's ESS", "ESS/s, ratio"])
    sids = pd.read_csv(DATA / "sids.csv")
    frame = pd.DataFrame({"g": sids["county"], "y": sids["deaths"], "size": sids["births"]})
    with_share = frame.assign(x=sids["nonwhite_births"] / sids["births"])
    compare("sids", with_share, pd.read_csv(DATA / "sids_neighbours.csv"), is_map=True)
    places = sids[["east", "north"]].to_numpy(float)
    nearness = np.exp(-np.linalg.norm(places[:, None] - places, axis=2) / 50)
    compare("nearby", frame, pd.DataFrame(nearness, frame["g"], frame["g"]), is_map=False)


PARTS = {"growth": growth, "nutpie": nutpie}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    part = PARTS[parser.parse_args().part]
    print(machine(), f"\n\n{part.__doc__}")
    part()
