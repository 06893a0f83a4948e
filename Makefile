PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
BIOME := npx --yes --prefer-offline @biomejs/biome@2.6.11
PYTEST := $(BIN)/pytest -q -n 2 --dist loadfile
SLOW_TESTS := tests/dispatch/test_rules_optimal.py tests/dispatch/test_other_engines.py tests/stress_testing tests/test_manual.py tests/test_precompiling.py tests/test_cut_short.py tests/simulation/test_studies.py tests/simulation/test_calibration.py tests/simulation/test_roster_design.py

# Nothing is compiled at install, so keep what the first import compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint lint-js wheel-check

demo: .venv/.run
	$(BIN)/ambuplan plan problems/town.pddl

test: .venv/.test
	$(PYTEST) $(addprefix --ignore=,$(SLOW_TESTS))

test-slow: .venv/.test
	$(PYTEST) $(SLOW_TESTS)

lint: .venv/.lint lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-js:
	$(BIOME) lint --error-on-warnings --no-errors-on-unmatched

wheel-check: .venv/.lint
	bash .ci/check-wheel

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(PIP) -e .
	@touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[test]'
	@touch $@ .venv/.run

.venv/.lint: pyproject.toml | $(BIN)/python
	$(PIP) -e '.[test,lint]'
	@touch $@ .venv/.test .venv/.run
