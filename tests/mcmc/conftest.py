import pytest


@pytest.fixture(autouse=True)
def _small_models_may_be_wide(monkeypatch):
    """Any model with more columns than rows takes the wide path, so quadrature can check it."""
    monkeypatch.setattr("pglogit.mcmc.rows.layout._LEAST_WIDE", 0)
