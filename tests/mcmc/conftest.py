import pytest


@pytest.fixture(autouse=True)
def _small_models_may_be_wide(monkeypatch):
    """Any model here with more columns than rows takes the wide path, which quadrature can check."""
    monkeypatch.setattr("pglogit.mcmc.rows.layout._LEAST_WIDE", 0)
