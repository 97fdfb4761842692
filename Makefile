# Every target makes the virtual environment and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
TESTS ?= tests
BIN = $(VENV)/bin

.PHONY: demo test lint bench-env test-lowest test-installs clean

demo: $(VENV)/.installed
	$(BIN)/python examples/binary.py

# A file's tests stay in one worker, so that they share its fits.
test: $(VENV)/.installed-test
	$(BIN)/python -m pytest -n 2 --dist loadfile $(TESTS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The peers pin numba and ArviZ, so they get an environment of their own.
bench-env:
	$(MAKE) VENV=.venv-bench .venv-bench/.installed-bench

# The tests, on the oldest release of each dependency that pyproject.toml allows. Those
# releases make deprecated calls to the newest of their own dependencies.
test-lowest: $(VENV)/.installed-dev
	$(BIN)/uv venv --clear --python $(BIN)/python .venv-lowest
	$(BIN)/uv pip install --python .venv-lowest --resolution lowest-direct -e ".[test]"
	.venv-lowest/bin/python -m pytest -W ignore::DeprecationWarning -n 2 --dist loadfile $(TESTS)

# The wheel, the sdist and a git URL, each installed and used outside the checkout.
test-installs: $(VENV)/.installed-dev
	PYTHONPATH=. $(BIN)/python .ci/check_installs.py

clean:
	rm -rf .venv .venv-* build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
