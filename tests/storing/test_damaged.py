"""Every part of a file is checked before it is used."""

import json
import random
import warnings
from zlib import crc32

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pglogit import AR1, Normal, load, pg_logit, pg_multinomial, pg_negbin
from pglogit.results.posterior.names import named_variables
from pglogit.storing import fits
from pglogit.storing.checking import reading
from pglogit.storing.rows import rows_to_arrays
from tests.results.fits import simulated
from tests.storing.forgery import forging, resealed
from tests.storing.test_untrusted import mutated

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
    with forging(path) as file:
        model = json.loads(file.attrs["pglogit_model"])
        model[part][key] = value
        file.attrs["pglogit_model"] = text = json.dumps(model)
        file.attrs["pglogit_model_crc32"] = crc32(text.encode())
    return path


def restore(fit, model=None, version=3, **changed):
    posterior = {v.name: v.values for v in named_variables(fit._fit.design, fit._fit.parameters)}
    rows = None if changed.pop("no_rows", False) else rows_to_arrays(fit._fit.rows) | changed
    with reading("fit.nc"):
        return fits.restore(version, model or described(fit), posterior, rows)


def described(fit):
    return json.loads(json.dumps(fits.describe(fit._fit)))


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


def test_any_changed_bit_or_lost_end_is_refused_before_hdf5_reads(fit, tmp_path, monkeypatch):
    fit.save(path := tmp_path / "fit.nc")
    content, rng = path.read_bytes(), random.Random(0)
    monkeypatch.setattr(h5py, "File", lambda *_, **__: pytest.fail("HDF5 was asked"))
    places = [0, *rng.sample(range(len(content)), 60), *range(len(content) - 48, len(content))]
    changed = [content[:i] + bytes([content[i] ^ 1 << i % 8]) + content[i + 1 :] for i in places]
    for each in (*changed, content[:-1], content[:-46], content[:-500], content + b"\n"):
        path.write_bytes(each)
        with pytest.raises(ValueError, match="does not match its checksum"):
            load(path)


@pytest.mark.parametrize(
    "entry", [bytes(16), b"\1" + bytes(7) + (2**64 - 16).to_bytes(8, "little")]
)
def test_a_heap_that_would_hang_hdf5(fit, entry, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    content = path.read_bytes()
    at = content.rindex(b"GCOL") + 16
    with pytest.raises(ValueError, match="heap of texts"):
        load(resealed(path, content[:at] + entry + content[at + 16 :]))


@pytest.mark.parametrize("chunks", [None, (1,)])
def test_an_array_without_its_values(fit, chunks, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    with forging(path) as file:
        file["sample_stats"].create_dataset("more", (10**7,), "u1", chunks=chunks)
    with pytest.raises(ValueError, match="values of /sample_stats/more are missing"):
        load(path)


@pytest.mark.parametrize("n_bytes", [2, 40])
def test_a_chunk_that_is_too_short(fit, n_bytes, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    with forging(path) as file:
        more = file["sample_stats"].create_dataset("more", (50,), "f8", fletcher32=True)
        more.id.write_direct_chunk((0,), bytes(n_bytes))
    with pytest.raises(ValueError, match="values of /sample_stats/more are missing"):
        load(path)


def test_a_dimension_cannot_make_an_array_larger_than_the_file(fit, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    with forging(path) as file:
        huge = file.create_dataset("huge", (10**9,), "f4")
        huge.make_scale("This is a netCDF dimension but not a netCDF variable.")
    with pytest.raises(ValueError, match="arrays claim"):
        load(path)


@pytest.mark.parametrize("has_fingerprint", [True, False])
def test_stored_rows_in_unknown_groups_reach_no_compiled_code(counts, has_fingerprint, tmp_path):
    counts.save(path := tmp_path / "fit.nc")
    with forging(path) as file:
        rows = file["training_rows"]
        names = [each["name"] for each in json.loads(rows["columns"][0])]
        rows[f"column_{names.index('year')}"][3] = 4000
        if not has_fingerprint:
            del rows["fingerprint"]
    message = "no longer give" if has_fingerprint else "outside the 6 levels"
    for refit in (lambda fit: fit.sample_more(5), lambda fit: fit.kfold(2)):
        with pytest.raises(ValueError, match=message):
            refit(load(path))


def test_only_a_binomial_response_has_trials():
    fit = pg_multinomial("f ~ x", DATA, draws=5, warmup=5, chains=1)
    model = described(fit)
    model["design"]["design"]["response"]["response"]["has_trials"] = True
    with pytest.raises(ValueError, match=r"damaged.*the trials"):
        restore(fit, model, response=np.full(len(DATA), 9.0), trials=np.full(len(DATA), 9.0))


@pytest.mark.parametrize("way", ["link", "circle", "twice", "external", "virtual"])
def test_a_file_cannot_point_elsewhere(fit, way, tmp_path):
    fit.save(path := tmp_path / "fit.nc")
    fit.save(other := str(tmp_path / "other.nc"))
    with forging(path) as file:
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
@pytest.mark.parametrize("values", [np.full(len(DATA), -2), np.full(len(DATA), "a"), np.zeros(3)])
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
