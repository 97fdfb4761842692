"""Large simulated problems, and short fits of them through the public API."""

import time
import warnings
from typing import Any

import numpy as np
import pandas as pd

import pglogit


def tall_frame(rows: int, columns: int) -> pd.DataFrame:
    """Simulate a binary response, without a second copy of the columns on the way."""
    rng = np.random.default_rng(1)
    x = rng.standard_normal((columns, rows))
    eta = rng.normal(0, columns**-0.5, columns) @ x - 1
    frame = pd.DataFrame(x.T, columns=[f"x{column}" for column in range(columns)], copy=False)
    frame["y"] = (rng.logistic(size=rows) < eta).astype(np.int8)
    return frame


def formula_of(frame: pd.DataFrame) -> str:
    return "y ~ " + " + ".join(name for name in frame.columns if name.startswith("x"))


def timed_fit(formula: str, frame: pd.DataFrame, **options: Any) -> tuple[float, np.ndarray]:
    """Give the seconds that a fit took and its coefficients' draws."""
    with warnings.catch_warnings(action="ignore"):  # these runs are too short to converge
        start = time.perf_counter()
        fit = pglogit.pg_logit(formula, frame, random_state=1, progress=False, **options)
        return time.perf_counter() - start, fit.idata_.posterior["beta"].values
