"""What holds of a fit with any structure."""

import pickle

import numpy as np
import pandas as pd
from sklearn.base import clone

import pglogit


def assert_rows_are_predicted_as_in_any_batch(fit, new, atol):
    together = np.asarray(fit.predict_draws(new, kind="link"))
    for row in range(len(new)):
        alone = np.asarray(fit.predict_draws(new[row : row + 1], kind="link"))
        np.testing.assert_allclose(alone[:, 0], together[:, row], atol=atol)
    assert np.isfinite(fit.marginal_effects(new).select_dtypes("number")).all(axis=None)


def assert_saved_and_pickled_whole(fit, new, folder):
    fit.save(folder / "fit.nc")
    for again in (pglogit.load(folder / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        assert clone(again).get_params() == fit.get_params()
        assert (again.prior_, str(again)) == (fit.prior_, str(fit))
        pd.testing.assert_frame_equal(again.summary(), fit.summary())
        np.testing.assert_array_equal(again.predict_draws(new), fit.predict_draws(new))
