"""Rows that repeat are merged across chunks, so that each chain can read them for itself."""

from contextlib import ExitStack

import numpy as np
import pytest
from scipy import sparse, stats
from scipy.special import expit

from pglogit.mcmc.rows.query import LOG_LIKELIHOOD
from pglogit.mcmc.settings import Settings
from pglogit.mcmc.setup.preparation import prepare
from tests.mcmc.harness import Problem, internal_design, probe_of


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("n_values", "are_few"), [(20, True), (150, False), (10**6, False)])
def test_few_distinct_rows_need_no_store(form, n_values, are_few, monkeypatch):
    monkeypatch.setattr("pglogit.mcmc.setup.preparation._MOST_DIRECT_WORK", 400)
    rng, n = np.random.default_rng(0), 3010
    matrix = np.c_[np.ones(n), rng.integers(n_values, size=n) / n_values, rng.random(n) < 0.1]
    weight = rng.random(n) * (np.arange(n) // 1000 != 1)  # one chunk counts for nothing
    problem = Problem(form(matrix), rng.random(n) < 0.3, weight=weight)
    chunks = [problem.chunk.take(slice(first, first + 1000)) for first in range(0, n, 1000)]
    with ExitStack() as cleanup:
        parts = problem.family, problem.outline, problem.choice, Settings()
        model, x = prepare(lambda: chunks, *parts, cleanup), rng.normal(size=3)
        found = probe_of(model).ask(LOG_LIKELIHOOD, None, x[None]).values[0]
    assert (model.barrier is None) == are_few
    chance = expit(internal_design(problem, model.layout)[:, 0] @ x)
    assert found == pytest.approx(weight @ stats.bernoulli.logpmf(problem.response, chance))
