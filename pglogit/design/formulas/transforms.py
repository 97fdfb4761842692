"""The functions that every formula knows."""

from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from formulaic.transforms import TRANSFORMS as FORMULAIC_TRANSFORMS
from formulaic.transforms import basis_spline, poly, stateful_transform

from pglogit.design.caller import warn
from pglogit.design.formulas.categories import Categories
from pglogit.design.formulas.r_functions import R_CONSTANTS, R_FUNCTIONS


@stateful_transform
def _spline(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
    """formulaic's ``bs``, which by default extrapolates with a warning, as R's does."""
    if "extrapolation" not in options and "knots" in _state:
        low, high = _state["lower_bound"], _state["upper_bound"]
        slack = 0.01 * (high - low)  # finite differences at the ends are no extrapolation
        if np.any((x < low - slack) | (x > high + slack)):
            warn(f"bs() was fitted between {low:g} and {high:g}, and is extrapolated beyond.")
    return basis_spline(x, *args, _state=_state, **{"extrapolation": "extend", **options})


@stateful_transform
def _polynomial(x: Any, degree: int = 1, raw: bool = False, _state: Any = None) -> Any:
    """formulaic's ``poly``, which would make columns of rounding errors from too few values."""
    if not raw and not _state and degree >= (count := len(pd.unique(np.asarray(x)))):
        raise ValueError(f"the degree must be less than the number of distinct values, {count}")
    return poly(x, degree, raw, _state=_state)


def _cubic_spline(name: str) -> Any:
    """formulaic's ``cr`` or ``cc``, with the word that its columns sum to the intercept's."""

    @stateful_transform
    def spline(x: Any, *args: Any, _state: Any = None, **options: Any) -> Any:
        basis = FORMULAIC_TRANSFORMS[name](x, *args, _state=_state, **options)
        sums_to_one = _state["constraints"] is None and options.get("extrapolation") != "zero"
        return FactorValues(basis, spans_intercept=sums_to_one)

    return spline


_FROM_FORMULAIC = (
    *("np", "I", "log", "log2", "log10", "exp", "exp2", "exp10"),
    *("center", "scale", "standardize"),
    *("contr", "Treatment", "Sum", "Helmert", "Diff", "Poly"),
)
TRANSFORMS: dict[str, Any] = {
    **{name: FORMULAIC_TRANSFORMS[name] for name in _FROM_FORMULAIC},
    **{name: getattr(np, name) for name in ("abs", "sqrt", "log1p", "expm1", "sin", "cos")},
    **{name: _cubic_spline(name) for name in ("cr", "cs", "cc")},
    "C": Categories,
    "bs": _spline,
    "poly": _polynomial,
    **R_FUNCTIONS,
    **R_CONSTANTS,
}
