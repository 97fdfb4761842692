import pytest


@pytest.fixture(autouse=True)
def _small_models_may_be_wide(monkeypatch):
    """Any model with more columns than rows takes the wide path, so quadrature can check it."""
    monkeypatch.setattr("pglogit.mcmc.rows.layout._LEAST_WIDE", 0)


@pytest.fixture
def separate_scopes(monkeypatch):
    """No factor or predictor can afford to join another."""
    for name in ("_FREE_WORK", "_SPARE_PASSES", "_MOST_GROWTH"):
        monkeypatch.setattr(f"pglogit.mcmc.setup.scopes.{name}", 0.0)
