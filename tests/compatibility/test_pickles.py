"""Today's pickles name nothing private, and lose nothing."""

import io
import pickle
from copy import copy, deepcopy

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import pglogit
from tests.compatibility import cases
from tests.compatibility.cases import OwnModel, OwnPrior

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def round_trip(value):
    """The value after pickling, and the modules of ours that the pickle named."""
    named = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            named.update([module] if module.startswith("pglogit") else [])
            return super().find_class(module, name)

    return Watching(io.BytesIO(pickle.dumps(value))).load(), named


def test_every_kind_of_fit_survives_under_stable_names():
    for name, fit in cases.fits(with_dask=False):
        (pickled, named), copied = round_trip(fit), deepcopy(fit)
        assert named == {"pglogit.pickles"} or name == "subclasses", name
        expected = cases.answers(name, fit)
        assert cases.answers(name, pickled) == cases.answers(name, copied) == expected, name
        assert str(pickled) == str(fit)


def test_a_loaded_fit_has_stable_names_and_stays_under_the_rule_for_files(tmp_path):
    pglogit.pg_logit("y ~ log(z)", cases.frame(), **cases.SHORT).save(tmp_path / "fit.nc")
    loaded = pglogit.load(tmp_path / "fit.nc")
    restored, named = round_trip(loaded)
    assert named == {"pglogit.pickles"}
    assert type(restored.formula) is type(loaded.formula) is not str
    assert cases.answers("", restored) == cases.answers("", loaded)


def test_other_objects_have_stable_names():
    others = cases.others()
    del others["public"]
    restored, named = round_trip(others)
    assert named == {"pglogit.pickles"}
    assert restored["priors"] == others["priors"]
    assert repr(restored["unfitted"]) == repr(others["unfitted"])
    assert restored["frozen"].cdf(0.5) == others["frozen"].cdf(0.5)


def test_a_deep_copy_shares_no_draws_and_a_copy_shares_all():
    fit = pglogit.pg_logit("y ~ x", cases.frame(), **cases.SHORT)
    before = fit.predict_proba(cases.frame())
    deepcopy(fit).idata_["posterior"]["beta"].values[:] = 0
    assert_array_equal(fit.predict_proba(cases.frame()), before)
    assert fit.idata_ is copy(fit).idata_


def test_subclasses_survive():
    rows = cases.frame()
    fit = OwnModel("y ~ x", prior=OwnPrior(0, 2), **cases.SHORT).fit(rows)
    restored, _ = round_trip(fit)
    assert (type(restored), restored.prior) == (OwnModel, OwnPrior(0, 2))
    assert_array_equal(restored.predict_proba(rows), fit.predict_proba(rows))


@pytest.mark.parametrize(
    "labels",
    [pd.to_datetime(["2020-01-01", "2021-01-01"]), pd.interval_range(0, 2), [(0, 1), (1, 0)]],
)
def test_labels_of_any_type_come_back_as_they_were(labels):
    rows = cases.frame().assign(y=lambda rows: [labels[i] for i in rows.k % 2])
    fit = pglogit.pg_logit("y ~ x", rows, **cases.SHORT)
    assert list(round_trip(fit)[0].predict(rows)) == list(fit.predict(rows))


def test_a_newer_pickle_is_refused():
    state = pglogit.BinomialLogit().__getstate__()
    with pytest.raises(ValueError, match="Upgrade pglogit"):
        pglogit.BinomialLogit().__setstate__(state | {"pglogit_format": 99})
