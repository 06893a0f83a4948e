PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile

# Nothing is compiled at install, so keep what the first import compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint wheel-check

demo: .venv/.run
	$(BIN)/ambuplan plan problems/town.pddl

test: .venv/.test
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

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
