"""Large simulated problems, and fits of them through the public API."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

import pglogit
from benchmarks.frames import numbered_frame


def tall_frame(rows: int, columns: int) -> pd.DataFrame:
    """Simulate a binary response, without a second copy of the columns on the way."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((columns, rows))
    eta = rng.normal(0, columns**-0.5, columns) @ x - 1
    frame = pd.DataFrame(x.T, columns=[f"x{column}" for column in range(columns)], copy=False)
    frame["y"] = (rng.logistic(size=rows) < eta).astype(np.int8)
    return frame


def grouped_frame(rows: int, columns: int, **rows_a_level: int) -> pd.DataFrame:
    """Simulate a binary response with the named factors, crossed at random."""
    frame, rng = tall_frame(rows, columns), np.random.default_rng(2)
    eta = 0.5 * frame["x0"] - 1
    for name, size in rows_a_level.items():
        frame[name] = rng.permutation(rows) // size
        eta += rng.normal(0, 0.7, rows)[frame[name]]
    return frame.assign(y=(rng.logistic(size=rows) < eta).astype(np.int8))


def choice_frame(rows: int, columns: int, categories: int, levels: int) -> pd.DataFrame:
    """Simulate choices, with a taste for each category in each level of g."""
    rng, g = np.random.default_rng(1), np.arange(rows) % levels
    x, tastes = rng.standard_normal((rows, columns)), rng.normal(0, 0.5, (levels, categories))
    eta = x @ rng.normal(0, 0.3, (columns, categories)) + tastes[g]
    return numbered_frame(x, np.argmax(eta + rng.gumbel(size=eta.shape), axis=1)).assign(g=g)


def formula_of(frame: pd.DataFrame, *factors: str) -> str:
    columns = [name for name in frame.columns if name.startswith("x")]
    return "y ~ " + " + ".join(columns + [f"(1 | {name})" for name in factors])


def quiet_fit(formula: str, frame: pd.DataFrame, family: str = "logit", **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # some runs are too short to converge
        function = getattr(pglogit, f"pg_{family}")
        return function(formula, frame, random_state=1, progress=False, **options)
