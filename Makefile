PYTHON ?= python3
BIN := .venv/bin
PLUGINS := $(wildcard plugins/*/pyproject.toml)
QUICK := tests/graph/test_resolve.py tests/io tests/engine/test_lazy.py tests/nodes/test_onnx_model.py \
	tests/compatibility/test_records.py

.PHONY: demo test test-lowest lint bench docs train

demo: .venv/run
	$(BIN)/fringeflow demo -o demo

test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

# A quick subset, with every dependency at the lower bound that pyproject.toml gives. Its Numba gets its own cache.
test-lowest: .venv/lowest/done
	OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/kernels .venv/lowest/bin/python -m pytest -q $(QUICK)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench
	$(BIN)/python -m benchmarks $(ONLY)

train: .venv/train
	$(BIN)/python -m training $(ONLY) $(if $(WEIGHTS),--weights $(WEIGHTS)) $(if $(SEED),--seed $(SEED))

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

.venv/train: .venv/run
	$(BIN)/python -m pip install -q -e ".[train]"
	touch $@

.venv/lowest/done: pyproject.toml
	$(PYTHON) -m venv .venv/lowest
	sed -n '/^dependencies/,/^]/s/ *"\([a-z0-9-]*\).*>=\(.*\)",/\1==\2/p' pyproject.toml > .venv/lowest/bounds.txt
	.venv/lowest/bin/python -m pip install -q -c .venv/lowest/bounds.txt -e . hypothesis onnx pytest
	touch $@
