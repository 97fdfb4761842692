"""The recipe in docs/architecture.md: a family, a place in one list and an estimator are enough."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

from pglogit import load, pg_negbin
from pglogit.families import FAMILIES, PARTS, NegBinomial, make_family
from pglogit.families.links import Link
from pglogit.families.parts import Wording
from pglogit.models.counts import _Counts
from tests.results.families import COMPLETE
from tests.results.hearing import SMALL, fitted, heard


class Pascal(NegBinomial):
    """The failures before so many successes. It borrows its routines, to spare compiling."""

    name, option_names = "pascal", ("successes",)
    link = Link("log wait ratio", "wait ratio")

    def __init__(self, successes):
        super().__init__(successes)
        self.successes = successes

    def wording(self, response):
        return Wording("Pascal regression", f"wait for {response.name}")


@dataclass(eq=False, repr=False, kw_only=True)
class Waiting(_Counts):
    _family = Pascal

    successes: int = 1


@pytest.mark.parametrize("parts", [{}, {"hurdle": "~ z"}])
def test_a_new_family_has_all_that_the_others_have(parts, monkeypatch, tmp_path):
    monkeypatch.setattr("pglogit.families.FAMILIES", [*FAMILIES, Pascal])
    formula = "zeros ~ x + I(2 * x) + (1 | site)"
    fit, text = heard(clone(Waiting(formula, successes=2, **parts, **SMALL)).fit, COMPLETE)
    twin = fitted(pg_negbin, formula, COMPLETE, r=2, **parts)
    assert "Aliased columns" in text
    assert "Pascal regression" in str(fit)
    assert fit.plot_coefficients(ax=Figure().subplots()).get_xlabel().startswith("log wait ratio")
    assert fit.plot_effect("x", ax=Figure().subplots()).get_ylabel() == "wait for zeros"
    assert_allclose(fit.marginal_effects(), twin.marginal_effects())
    fit.save(tmp_path / "fit.nc")
    for again in (load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert (type(again), again.successes, again.hurdle) == (Waiting, 2, parts.get("hurdle"))
        new = COMPLETE.assign(site="new")
        assert_array_equal(again.predict(new), twin.predict(new))


@pytest.mark.parametrize("option", PARTS)
def test_each_part_can_be_predicted_under_its_own_name(option):
    family, part = make_family("negative_binomial", 0, {}, [option]), PARTS[option]
    assert family.parts[1:] == (part,)
    assert set(family.targets) == set(part.targets)
    target = family.targets[part.name]
    assert target.designs == (1,)
    assert target.family.mean(np.zeros((1, 1, 1))) == (0.5 if part.name == "zero" else 1.0)
