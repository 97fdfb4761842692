"""A fit whose rows now evaluate differently does not go on, and no index is taken on trust."""

import copy
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from pglogit import load, pg_logit, pg_multinomial, pg_poisson
from pglogit.mcmc import sample
from pglogit.mcmc.settings import Settings
from pglogit.results import fingerprint
from tests.results.fits import simulated

DATA = simulated()
QUICK = {"draws": 10, "warmup": 10, "chains": 2, "random_state": 0, "n_jobs": 1, "progress": False}
USES = (
    *(lambda fit: fit.sample_more(5), lambda fit: fit.kfold(2), lambda fit: fit.loo(refit=True)),
    *(lambda fit: fit.log_likelihood(), lambda fit: fit.marginal_effects()),
)
SETTING = {"is_changed": False}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def change():
    yield lambda is_changed=True: SETTING.update(is_changed=is_changed)
    SETTING["is_changed"] = False


def band(x):
    return np.floor(x * (40 if SETTING["is_changed"] else 1)).astype(int)


def side(x):
    return np.where((x > 0) ^ SETTING["is_changed"], "left", "right")


def signed(x):
    return -x if SETTING["is_changed"] else x


def capped(x):
    """Only the highest row changes."""
    return np.minimum(x, DATA.x.max() - 0.01 * SETTING["is_changed"])


@pytest.mark.parametrize(
    "term",
    [
        *("(1 | band(x))", "(1 | side(x))", "side(x)", "C(band(x))", "signed(x)", "capped(x)"),
        *("offset(signed(x))", "(0 + signed(x) | site)"),
    ],
)
def test_every_use_of_the_rows_is_refused_until_the_function_is_restored(term, change):
    fit = pg_logit(f"y ~ z + {term}", DATA, **QUICK)
    change()
    for use in USES:
        with pytest.raises(ValueError, match=r"no longer give .* a function in the formula"):
            use(fit)
    change(False)
    assert fit.sample_more(5).idata_["posterior"].sizes["draw"] == 15


def test_a_change_is_noticed_in_a_zero_part_and_after_saving_or_copying(change, tmp_path):
    fit = pg_poisson("count ~ z", DATA, hurdle="~ signed(x)", **QUICK)
    fit.save(tmp_path / "before.nc")
    change()
    fit.save(tmp_path / "after.nc")
    loaded = [load(path, context={"signed": signed}) for path in tmp_path.iterdir()]
    for each in (fit, copy.deepcopy(fit), *loaded):
        with pytest.raises(ValueError, match="no longer give"):
            each.sample_more(5)
    change(False)
    assert all(each.sample_more(5) is each for each in loaded)


def test_one_changed_row_among_many_is_noticed(change, monkeypatch):
    monkeypatch.setattr(fingerprint, "_MOST_CELLS_COPIED", 0)
    monkeypatch.setattr(fingerprint, "_SAMPLED_ROWS", 2)
    fit = pg_logit("y ~ capped(x)", DATA, **QUICK)
    change()
    with pytest.raises(ValueError, match="no longer give"):
        fit.sample_more(5)


def with_code(chunk, code):
    (group,) = chunk.groups
    return replace(chunk, groups=(replace(group, codes=np.r_[code, group.codes[1:]]),))


def with_column(chunk, column):
    matrix = sparse.csr_array(chunk.matrix)
    matrix.indices[1] = column
    return replace(chunk, matrix=matrix)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda chunk: with_code(chunk, -1),
        lambda chunk: with_code(chunk, DATA.site.nunique()),
        lambda chunk: with_column(chunk, 2),
        lambda chunk: replace(chunk, groups=()),
        lambda chunk: replace(chunk, matrix=chunk.matrix[:, :1]),
        lambda chunk: replace(chunk, response=np.r_[3.0, chunk.response[1:]]),
    ],
)
def test_rows_that_go_wrong_after_the_first_pass_are_stopped_at_the_door(spoil):
    fit = pg_multinomial("f ~ x + (1 | site)", DATA, **QUICK)._fit
    (chunk,) = fit.rows.chunks()
    passes = iter([[chunk]])
    parts = fit.family, fit.design.outline, fit.priors, Settings(draws=1, chains=1)
    with pytest.raises(ValueError, match=r"lie outside the|do not have the columns"):
        sample(lambda: next(passes, [spoil(chunk)]), *parts)
