"""Every part of a file is checked before it is used."""

import json
import random
import warnings
from zlib import crc32

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pglogit import AR1, Normal, load, pg_logit, pg_negbin
from pglogit.design import rows_to_arrays
from pglogit.results import storage
from pglogit.results.posterior.names import named_variables
from tests.design.storing.test_untrusted import mutated
from tests.results.fits import simulated

DATA = simulated().assign(day=lambda d: pd.date_range("2020-01-01", periods=len(d)))
pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")


@pytest.fixture(scope="module")
def fit():
    formula = "y ~ I((day - day.min()).dt.days) + f + (x | site)"
    return pg_logit(formula, DATA, prior={"f": Normal()}, draws=20, chains=2, random_state=0)


@pytest.fixture(scope="module")
def counts():
    data, structure = DATA.assign(year=np.arange(len(DATA)) % 6), {"year": AR1()}
    options = {"draws": 20, "chains": 2, "random_state": 0, "group_structure": structure}
    return pg_negbin("count ~ x + (1 | year)", data, **options)


def saved_with(fit, part, key, value, folder):
    fit.save(path := folder / "fit.nc")
    with h5netcdf.File(path, "r+") as file:
        model = json.loads(file.attrs["pglogit_model"])
        model[part][key] = value
        file.attrs["pglogit_model"] = text = json.dumps(model)
        file.attrs["pglogit_model_crc32"] = crc32(text.encode())
    return path


def restore(fit, model=None, version=2, **changed):
    posterior = {v.name: v.values for v in named_variables(fit._fit.design, fit._fit.parameters)}
    rows = None if changed.pop("no_rows", False) else rows_to_arrays(fit._fit.rows) | changed
    return storage.restore("fit.nc", version, model or described(fit), posterior, rows, None)


def described(fit):
    return json.loads(json.dumps(storage.describe(fit._fit)))


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        *[("options", "draws", "many"), ("options", "sampler", "exec"), ("options", "other", 1)],
        *[("options", "formula", "y ~ z"), ("options", "_kept_names", {})],
        *[("record", "problems", "text"), ("record", "warmup", [1])],
        ("priors", "correlations", {"site": {"kind": "lkj", "eta": "2"}}),
        ("priors", "own", {"r": {"kind": "normal"}}),
        ("priors", "coefficients", []),
    ],
)
def test_a_part_of_the_wrong_type(fit, part, key, value, tmp_path):
    with pytest.raises(ValueError, match=r"fit\.nc is damaged"):
        load(saved_with(fit, part, key, value, tmp_path))


@pytest.mark.parametrize(
    ("part", "key", "value"),
    [
        *(("options", name, "~ I(x + bool(exec('1')))") for name in ("hurdle", "zero_inflation")),
        ("priors", "own", {"r": {"kind": "normal"}}),
        ("priors", "rhos", {"year": {"kind": "beta", "a": -1, "b": 1}}),
        ("priors", "scales", {}),
    ],
)
def test_a_count_model_that_would_mislead_a_refit(counts, part, key, value, tmp_path):
    assert load(saved_with(counts, "options", "thin", 2, tmp_path)).thin == 2
    with pytest.raises(ValueError, match=r"fit\.nc is damaged"):
        load(saved_with(counts, part, key, value, tmp_path))


@pytest.mark.parametrize("name", ["response", "weight", "offset_argument", "trials"])
@pytest.mark.parametrize("value", [np.nan, -np.inf])
def test_rows_that_the_sampler_cannot_take(counts, name, value):
    with pytest.raises(ValueError, match="damaged"):
        restore(counts, **{name: np.full(len(DATA), value)})


@pytest.mark.parametrize("way", ["link", "circle", "twice", "external", "virtual"])
def test_a_file_cannot_point_elsewhere(fit, way, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    fit.save(other := str(tmp_path / "other.nc"))
    with h5py.File(path, "r+") as file:
        if way == "external":
            file.create_dataset("more", (8,), "u1", external=[(other, 0, 8)])
        elif way == "virtual":
            layout = h5py.VirtualLayout((2,), "i8")
            layout[:] = h5py.VirtualSource(other, "posterior/chain", (2,))
            file.create_virtual_dataset("more", layout)
        else:
            outside = h5py.ExternalLink(other, "posterior")
            file["more"] = {"link": outside, "circle": file["/"], "twice": file["posterior"]}[way]
    with pytest.raises(ValueError, match=r"has links|in another file"):
        load(path)


@pytest.mark.parametrize("name", ["response", "weight", "kept", "counts", "column_0", "column_1"])
@pytest.mark.parametrize("values", [np.full(len(DATA), -1), np.full(len(DATA), "a"), np.zeros(3)])
def test_rows_of_the_wrong_type_or_size(fit, name, values):
    with pytest.raises(ValueError, match="damaged"):
        restore(fit, **{name: values})


def test_a_mutated_model_is_refused_or_works(fit):
    original, rng, n_working = described(fit), random.Random(0), 0
    for _ in range(200):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                restored = restore(fit, mutated(original, rng))
                assert next(restored.rows.chunks()).matrix.shape == (len(DATA), 4)
                n_working += bool(repr(restored.priors))
            except ValueError:
                pass
    assert 5 < n_working < 100


def test_a_statistic_that_format_1_lacks_is_learnt_from_its_rows(fit):
    model = described(fit)
    stored = model["design"]["design"]["factors"][0]["factor"]["expression"]["expression"]
    for key in ("statistics", "types", "counts_booleans", "is_trusted"):
        del stored[key]
    last = restore(fit, model, version=1).rows.take([len(DATA) - 1])
    assert_allclose(next(last.chunks()).matrix[0, 1], len(DATA) - 1)
    with pytest.warns(UserWarning, match="lacks a statistic"):
        restore(fit, model, version=1, no_rows=True)
