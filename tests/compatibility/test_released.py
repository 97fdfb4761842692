"""What a release promised still holds: its signatures, its saved fits and its pickles."""

import json
import pickle
import subprocess
import sys
from copy import deepcopy
from importlib.metadata import version
from pathlib import Path
from zipfile import ZipFile

import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose
from packaging.version import Version

import pglogit
from tests.compatibility import cases

ARCHIVE = Path(__file__).with_name("release_0.1.0.zip")
with ZipFile(ARCHIVE) as archive:
    RECORD = json.loads(archive.read("record.json"))

# A pickle also holds the objects of other libraries, and bytecode.
needs_like_libraries = pytest.mark.skipif(
    list(sys.version_info[:2]) != RECORD["python"]
    or any(
        Version(version(name)).release[:2] < Version(then).release[:2]
        for name, then in RECORD["libraries"].items()
    )
    or not version("arviz").startswith("0."),
    reason="the pickles are from another Python, another ArviZ or newer libraries",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with ZipFile(ARCHIVE) as archive:
        archive.extractall(path := tmp_path_factory.mktemp("released"))
    return path


@pytest.fixture(params=["pickle", "joblib"])
def unpickled(request, folder):
    read = joblib.load if request.param == "joblib" else lambda p: pickle.loads(p.read_bytes())
    return lambda name: read(folder / f"{name}.{request.param}")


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


def test_released_calls_still_bind():
    now = cases.signatures()
    assert RECORD["signatures"].keys() <= now.keys()
    found = {name: breaks(then, now[name]) for name, then in RECORD["signatures"].items()}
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


def assert_as_released(name, fit):
    then = RECORD["fits"][name]
    assert repr(fit.prior_) == then["prior_"]
    for key, values in cases.answers(name, fit).items():
        assert_allclose(values, then[key], rtol=1e-9, atol=1e-12, err_msg=key)
    assert fit.idata_["constant_data"]["dose"].values.ravel().tolist() == [1, 2]
    assert fit.get_params()["draws"] == cases.SHORT["draws"]
    assert "r_hat" in str(fit)


@pytest.mark.parametrize("name", sorted(RECORD["fits"].keys() - cases.NO_FILE))
def test_a_saved_fit_answers_as_it_did(name, folder):
    fit = pglogit.load(folder / f"{name}.nc", context=cases.CONTEXT)
    assert_as_released(name, deepcopy(fit))
    assert_as_released(name, fit)


@needs_like_libraries
@pytest.mark.parametrize("name", RECORD["fits"])
def test_a_pickled_fit_answers_as_it_did_and_pickles_again(name, unpickled):
    fit = unpickled(name)
    again = pickle.loads(pickle.dumps(fit))
    for each in (fit, again):
        assert_as_released(name, each)
        assert each.note == "the user's own"


@needs_like_libraries
def test_other_pickles_open(unpickled):
    now = cases.others()
    assert unpickled("priors") == now["priors"]
    for then, estimator in zip(unpickled("unfitted"), now["unfitted"], strict=True):
        assert (type(then), then.get_params()) == (type(estimator), estimator.get_params())
    for name, priors in unpickled("prior_").items():
        assert repr(priors) == RECORD["fits"][name]["prior_"]
    assert unpickled("frozen").mean() == pytest.approx(1.25 * np.tanh(0.5))
    public = unpickled("public")
    assert public.pop("polyagamma").mean(1, 0) == 0.25
    assert public.items() <= now["public"].items()


@needs_like_libraries
def test_a_bare_pickle_load_works_in_a_new_process(folder):
    code = "import pickle, sys; print(pickle.load(open(sys.argv[1], 'rb')).coef_.tolist())"
    command = [sys.executable, "-W", "ignore", "-c", code, folder / "groups.pickle"]
    printed = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    assert json.loads(printed) == RECORD["fits"]["groups"]["coef"]
