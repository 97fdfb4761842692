"""What differs on Windows: narrow code pages, and files that cannot be replaced while open."""

import ast
from pathlib import Path

import pytest
from numpy.testing import assert_array_equal

import pglogit
from tests.results.fits import EVERY_MODEL, fitted


@pytest.mark.parametrize("name", EVERY_MODEL)
def test_the_printout_is_ascii(name):
    assert (str(fitted(name)) + repr(fitted(name).prior_)).isascii()


def test_every_message_is_ascii():
    """Messages are the arguments of errors and warnings, and the lines that a report appends."""
    found = []
    for path in Path(pglogit.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if isinstance(node, ast.Raise) or called.endswith(("warn", "append")):
                found += [] if ast.unparse(node).isascii() else [f"{path.name}:{node.lineno}"]
    assert not found


def lock(monkeypatch, target, times):
    refusals, replace = iter(range(times)), Path.replace

    def refusing(self, other):
        if other == target and next(refusals, None) is not None:
            raise PermissionError(13, "Access is denied")
        return replace(self, other)

    monkeypatch.setattr(Path, "replace", refusing)


def test_a_brief_lock_is_waited_out(tmp_path, monkeypatch):
    target = tmp_path.resolve() / "fit.nc"
    fitted("binary").save(target)
    lock(monkeypatch, target, 2)
    fitted("counts").save(target)
    assert list(tmp_path.iterdir()) == [target]
    assert_array_equal(pglogit.load(target).coef_, fitted("counts").coef_)


def test_a_lasting_lock_loses_neither_fit(tmp_path, monkeypatch):
    target = tmp_path.resolve() / "fit.nc"
    fitted("binary").save(target)
    lock(monkeypatch, target, 100)
    with pytest.raises(PermissionError, match="ArviZ") as raised:
        fitted("counts").save(target)
    (spare,) = set(tmp_path.iterdir()) - {target}
    assert str(spare) in str(raised.value)
    assert_array_equal(pglogit.load(target).coef_, fitted("binary").coef_)
    assert_array_equal(pglogit.load(spare).coef_, fitted("counts").coef_)
