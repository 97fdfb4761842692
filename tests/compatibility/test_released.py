"""What a release promised still holds: its signatures, its saved fits and its pickles."""

import json
import pickle
import shutil
import subprocess
import sys
import zipfile
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from packaging.version import Version

import pglogit
from tests.compatibility import cases

ARCHIVES = {
    path.stem.removeprefix("release_"): path
    for path in sorted(Path(__file__).parent.glob("release_*.zip"))
}
RECORDS = {
    release: json.loads(zipfile.Path(path, "record.json").read_text())
    for release, path in ARCHIVES.items()
}
FITS = [(release, name) for release, record in RECORDS.items() for name in record["fits"]]


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    for release, path in ARCHIVES.items():
        shutil.unpack_archive(path, root / release)
    return root


def need_like_libraries(release):
    """A pickle also holds the objects of other libraries, and bytecode."""
    record = RECORDS[release]
    has_older = any(
        Version(version(name)).release[:2] < Version(then).release[:2]
        for name, then in record["libraries"].items()
    )
    if has_older or list(sys.version_info[:2]) != record["python"] or version("arviz")[0] != "0":
        pytest.skip("the pickles are from another Python, another ArviZ or newer libraries")


@pytest.fixture(params=["pickle", "joblib"])
def unpickled(request, folders, release):
    need_like_libraries(release)
    read = joblib.load if request.param == "joblib" else lambda p: pickle.loads(p.read_bytes())
    return lambda name: read(folders / release / f"{name}.{request.param}")


def breaks(released, now):
    """The parameters for which a call that was valid would fail, or mean something else."""
    by_name = {each[0]: each for each in now}
    found = []
    for i, (name, kind, default) in enumerate(released):
        _, new_kind, new_default = by_name.pop(name, (name, None, None))
        has_moved = kind.startswith("POSITIONAL") and [each[0] for each in now[i : i + 1]] != [name]
        is_narrower = new_kind not in (kind, "POSITIONAL_OR_KEYWORD")
        if has_moved or is_narrower or default not in (None, new_default):
            found.append(name)
    added = by_name.values()
    return found + [name for name, kind, default in added if default is None and "VAR" not in kind]


@pytest.mark.parametrize("release", RECORDS)
def test_released_calls_still_bind(release):
    now, released = cases.signatures(), RECORDS[release]["signatures"]
    assert released.keys() <= now.keys()
    found = {name: breaks(then, now[name]) for name, then in released.items()}
    assert {name: faults for name, faults in found.items() if faults} == {}


@pytest.mark.parametrize(
    ("now", "faults"),
    [
        (lambda a, b=1, d=0, *, c=2, e=3: 0, []),
        (lambda a, d=0, b=1, *, c=2: 0, ["b"]),
        (lambda a, *, b=1, c=2: 0, ["b"]),
        (lambda a, b=1, *, c=3: 0, ["c"]),
        (lambda a, b=1: 0, ["c"]),
        (lambda a, b=1, *, c=2, d: 0, ["d"]),
    ],
)
def test_a_break_is_caught_and_an_addition_is_not(now, faults):
    assert breaks(cases.parameters(lambda a, b=1, *, c=2: 0), cases.parameters(now)) == faults


def assert_as_released(release, name, fit):
    then = RECORDS[release]["fits"][name]
    assert repr(fit.prior_) == then["prior_"]
    for key, values in cases.answers(name, fit).items():
        assert_allclose(values, then[key], rtol=1e-9, atol=1e-12, err_msg=key)
    assert fit.get_params()["draws"] == cases.SHORT["draws"]
    assert "r_hat" in str(fit)


def dose(fit):
    """From a group that the user added."""
    return fit.idata_["constant_data"]["dose"].values.ravel().tolist()


@pytest.mark.parametrize(("release", "name"), [f for f in FITS if f[1] not in cases.NO_FILE])
def test_a_saved_fit_answers_as_it_did(release, name, folders):
    fit = pglogit.load(folders / release / f"{name}.nc", context=cases.CONTEXT)
    for each in (deepcopy(fit), fit):
        assert_as_released(release, name, each)
        assert dose(each) == [1, 2]


@pytest.mark.parametrize(
    ("release", "name", "unpickled"),
    [
        (release, name, kind)
        for release, name in FITS
        for kind in ("pickle", "joblib")
        if zipfile.Path(ARCHIVES[release], f"{name}.{kind}").exists()
    ],
    indirect=["unpickled"],
)
def test_a_pickled_fit_answers_as_it_did_and_pickles_again(release, name, unpickled):
    fit = pickle.loads(pickle.dumps(unpickled(name)))
    assert_as_released(release, name, fit)
    assert (fit.note, dose(fit)) == ("the user's own", [1, 2])


@pytest.mark.parametrize("release", RECORDS)
def test_other_pickles_open(release, unpickled):
    now = cases.others()
    assert unpickled("priors") == now["priors"]
    for then, estimator in zip(unpickled("unfitted"), now["unfitted"], strict=False):
        assert (type(then), then.get_params()) == (type(estimator), estimator.get_params())
    for name, priors in unpickled("prior_").items():
        assert repr(priors) == RECORDS[release]["fits"][name]["prior_"]
    assert unpickled("frozen").mean() == pytest.approx(1.25 * np.tanh(0.5))
    public = unpickled("public")
    assert public.pop("polyagamma").mean(1, 0) == 0.25
    assert public.items() <= now["public"].items()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("release", list(RECORDS)[1:])
def test_fits_in_other_states_open(release, unpickled, folders):
    assert_as_released(release, "inflated", unpickled("fresh"))
    assert_as_released(release, "function", loaded := unpickled("loaded"))
    assert loaded.fit(cases.frame()).coef_.shape == (1, 2)
    bare, new = pglogit.load(folders / release / "without_data.nc"), cases.frame(10)
    assert_allclose(bare.predict(new), unpickled("fresh").predict(new))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("release", "name"),
    [
        ("0.1.0", "transforms"),
        ("0.2.0", "structures"),
        ("0.2.0", "hurdle"),
        ("0.3.0", "fields"),
        ("0.3.0", "three_parts"),
    ],
)
def test_a_saved_fit_goes_on_and_is_saved_anew(release, name, folders, tmp_path):
    fit = pglogit.load(folders / release / f"{name}.nc").sample_more(2)
    fit.save(tmp_path / "fit.nc")
    assert cases.answers(name, pglogit.load(tmp_path / "fit.nc")) == cases.answers(name, fit)
    assert fit.idata_["posterior"].sizes["draw"] == cases.SHORT["draws"] + 2


@pytest.mark.parametrize(("release", "name"), [("0.1.0", "groups"), ("0.2.0", "structures")])
def test_a_bare_pickle_load_works_in_a_new_process(release, name, folders):
    need_like_libraries(release)
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).intercept_.tolist())"
    path = folders / release / f"{name}.pickle"
    command = [sys.executable, "-W", "ignore", "-c", code, path]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    assert json.loads(printed) == pickle.loads(path.read_bytes()).intercept_.tolist()
