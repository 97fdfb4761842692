"""Everything that differs between ArviZ 0.23 (``InferenceData``) and 1.x (``xarray.DataTree``).

ArviZ takes longer to import than most fits take to run, so it is imported on first use.
"""

import os
import warnings
from collections.abc import Mapping
from functools import cache
from importlib import import_module
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from pglogit.results.inference_data.scores import Scores

if TYPE_CHECKING:
    import xarray as xr


@cache
def arviz() -> Any:
    """On import, 0.23 announces 1.x once a day, and fails if it cannot note the day in a cache."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing a major refactor", FutureWarning)
        try:
            return import_module("arviz")
        except OSError:
            usual = os.environ.get("XDG_CACHE_HOME")
            with TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
                try:
                    return import_module("arviz")
                finally:
                    del os.environ["XDG_CACHE_HOME"]
                    os.environ.update({} if usual is None else {"XDG_CACHE_HOME": usual})


def _uses_datatree() -> bool:
    return not arviz().__version__.startswith("0.")


def assemble(groups: Mapping[str, "xr.Dataset"]) -> Any:
    """Put groups into the container that the installed ArviZ works on."""
    import xarray as xr

    return xr.DataTree.from_dict(groups) if _uses_datatree() else arviz().InferenceData(**groups)


def groups_of(idata: Any) -> dict[str, "xr.Dataset"]:
    """Take a container apart."""
    import xarray as xr

    if isinstance(idata, xr.DataTree):
        return {name: node.to_dataset() for name, node in idata.children.items()}
    return {name: idata[name] for name in idata.groups()}


def set_groups(idata: Any, groups: Mapping[str, "xr.Dataset"]) -> None:
    """Add groups in place, or replace them."""
    import xarray as xr

    if _uses_datatree():
        for name, group in groups.items():
            idata[name] = xr.DataTree(group)
    else:
        idata.extend(assemble(groups), join="right")


def loo(idata: Any) -> Any:
    """Run PSIS-LOO on the draws that have a log-likelihood, keeping what ``az.compare`` needs."""
    groups = groups_of(idata)
    likelihood = groups["log_likelihood"]
    posterior = groups["posterior"]
    if likelihood.sizes["draw"] != posterior.sizes["draw"]:
        posterior = posterior.sel(draw=likelihood["draw"])
    return arviz().loo(
        assemble({"posterior": posterior, "log_likelihood": likelihood}), pointwise=True
    )


def as_elpd(scores: Scores) -> Any:
    """The pointwise result that ``az.compare`` takes."""
    import xarray as xr

    coords = {"row": np.asarray(scores.positions)}
    by_fold = {} if scores.folds is None else {"fold": ("row", scores.folds)}
    pointwise = xr.DataArray(scores.held_out, {**coords, **by_fold}, "row")
    shapes = None if scores.shapes is None else xr.DataArray(scores.shapes, coords, "row")
    ddof = int(_uses_datatree() and scores.folds is None and pointwise.size > 1)  # as ArviZ's own
    fields = {
        "elpd": float(scores.held_out.sum()),
        "se": float(np.sqrt(pointwise.size * scores.held_out.var(ddof=ddof))),
        "p": float((scores.within - scores.held_out).sum()),
        "n_samples": scores.n_draws,
        "n_data_points": pointwise.size,
        "warning": bool(scores.is_unsure or scores.has_high_shape.any()),
        "elpd_i": pointwise,
        "pareto_k": shapes,
        "scale": "log",
        "good_k": None if shapes is None else scores.most_shape,
    }
    if not _uses_datatree():
        return _as_series(fields)
    classes = import_module("arviz_stats.utils")
    more = {} if scores.folds is None else {"n_folds": int(scores.folds.max()) + 1}
    if own := getattr(classes, "ELPDDataLOOKFold" if more else "ELPDDataLOO", None):
        return own(**fields, **more)
    # Before each kind had a class of its own:
    return classes.ELPDData(kind="loo_kfold" if more else "loo", **fields, **more)


def _as_series(fields: dict[str, Any]) -> Any:
    """0.23 knows no k-fold, so its scores go by the names of leave-one-out."""
    scale = arviz().rcParams["stats.ic_scale"]
    factor = {"log": 1, "negative_log": -1, "deviance": -2}[scale]
    scaled = {name: factor * fields[name] for name in ("elpd", "elpd_i")}
    fields = {**fields, **scaled, "se": abs(factor) * fields["se"], "scale": scale}
    names = {"elpd": "elpd_loo", "p": "p_loo", "elpd_i": "loo_i"}
    held = {names.get(name, name): each for name, each in fields.items() if each is not None}
    return arviz().ELPDData(list(held.values()), list(held))
