PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
BIOME := npx --yes --prefer-offline @biomejs/biome@2.6.11

# Nothing is compiled at install, so keep what the first import compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint lint-js wheel-check

demo: .venv/.run
	$(BIN)/ambuplan plan problems/town.pddl

test: .venv/.test
	$(BIN)/pytest -q -n 2 --dist loadfile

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
