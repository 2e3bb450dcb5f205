PYTHON ?= python3
BIN := .venv/bin
PLUGINS := $(wildcard plugins/*/pyproject.toml)

.PHONY: demo test lint bench docs

demo: .venv/run
	$(BIN)/fringeflow demo -o demo

test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench
	$(BIN)/python -m benchmarks $(ONLY)

docs: .venv/run
	$(BIN)/python -m fringeflow.report.reference > docs/reference.md

.venv/run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/dev: .venv/run $(PLUGINS)
	$(BIN)/python -m pip install -q -e ".[dev]" $(foreach plugin,$(PLUGINS),-e $(dir $(plugin)))
	touch $@

.venv/bench: .venv/run
	$(BIN)/python -m pip install -q -e ".[bench]"
	touch $@
