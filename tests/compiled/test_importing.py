"""The stand-in for a slow import."""

import sys

import pytest

from pglogit.compiled.importing import standing_in


@pytest.fixture
def slow(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("answer = 42")
    monkeypatch.syspath_prepend(tmp_path)
    yield "slow_to_import"
    sys.modules.pop("slow_to_import", None)


def test_a_module_that_is_only_named_is_imported_on_first_use(slow):
    with standing_in(slow):
        module = __import__(slow)
    assert slow not in sys.modules
    assert module.answer == sys.modules[slow].answer == 42


def test_a_module_that_is_used_at_once_stays(slow):
    with standing_in(slow):
        from slow_to_import import answer
    real = sys.modules[slow]
    with standing_in(slow):
        assert __import__(slow) is real
    assert vars(sys.modules[slow])["answer"] == answer == 42
