PYTHON ?= python3
BIN := .venv/bin
VIEWER := plugins/fringeflow-napari
PLUGINS := $(filter-out $(VIEWER)/%,$(wildcard plugins/*/pyproject.toml))
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
XVFB := xvfb-run -a -s "-screen 0 1600x1000x24"
X_PACKAGES := xvfb xauth libgl1 libgl1-mesa-dri libglx-mesa0 libegl1 libglib2.0-0 libdbus-1-3 libfontconfig1 \
	fonts-dejavu-core libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-image0 libxcb-keysyms1 \
	libxcb-render-util0 libxcb-shape0
QUICK := tests/graph/test_resolve.py tests/io tests/engine/test_lazy.py tests/nodes/test_onnx_model.py \
	tests/compatibility/test_records.py

.PHONY: demo test test-lowest test-viewer lint bench bench-viewer docs site docs-viewer train

demo: .venv/run
	$(BIN)/fringeflow demo -o demo

test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n 2

# A quick subset, with every dependency at the lower bound that pyproject.toml gives. Its Numba gets its own cache.
test-lowest: .venv/lowest/done
	OPENBLAS_NUM_THREADS=1 NUMBA_CACHE_DIR=$(CURDIR)/.venv/lowest/kernels .venv/lowest/bin/python -m pytest -q -n 2 $(QUICK)

# In a real window, on a virtual screen.
test-viewer: .venv/viewer/done
	OPENBLAS_NUM_THREADS=1 $(XVFB) .venv/viewer/bin/python -m pytest -q $(VIEWER)/tests

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench
	$(BIN)/python -m benchmarks $(ONLY)

bench-viewer: .venv/viewer/done
	$(XVFB) .venv/viewer/bin/python -m benchmarks editing.viewer

train: .venv/train
	$(BIN)/python -m training $(ONLY) $(if $(WEIGHTS),--weights $(WEIGHTS)) $(if $(SEED),--seed $(SEED))

# The generated pages and the pictures; then the site, in build/site.
docs: .venv/docs
	$(BIN)/python -m manual $(ONLY)
	$(MAKE) site

site: .venv/docs
	$(BIN)/mkdocs build --strict

docs-viewer: .venv/viewer/done
	$(XVFB) .venv/viewer/bin/python -m manual.viewer

.venv/run: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/dev: .venv/run $(PLUGINS)
	$(BIN)/python -m pip install -q -e ".[dev]" $(foreach plugin,$(PLUGINS),-e $(dir $(plugin)))
	touch $@

.venv/docs: .venv/run
	$(BIN)/python -m pip install -q -e ".[docs]"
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
	.venv/lowest/bin/python -m pip install -q -c .venv/lowest/bounds.txt -e . hdf5plugin hypothesis onnx pytest pytest-xdist
	touch $@

# An environment of its own, so that the other tests show that the core needs no napari. Debian's package names.
.venv/viewer/done: pyproject.toml $(VIEWER)/pyproject.toml
	if command -v apt-get >/dev/null && ! dpkg -s $(X_PACKAGES) >/dev/null 2>&1; then \
		$(SUDO) apt-get update -qq && $(SUDO) env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $(X_PACKAGES); fi
	$(PYTHON) -m venv .venv/viewer
	.venv/viewer/bin/python -m pip install -q -e . -e "$(VIEWER)[qt,test]"
	touch $@
