# `make demo`, `make test` and `make docs` each set up .venv themselves.
PYTHON ?= python3
BIN := .venv/bin
CORE_KERNEL_TESTS := tests/geometry/test_bounds_checks.py tests/materials/test_lobes.py tests/studies/test_wave_method.py \
	tests/propagation/test_wedges.py --deselect "tests/propagation/test_wedges.py::test_knife_edge[True]"

.PHONY: demo test test-suite test-checks test-bounds docs clean

demo: .venv/has-all
	mkdir -p out
	$(BIN)/raytrace trace office --out out/rays.png
	$(BIN)/raytrace coverage street --out out/map.png

test: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MAKE) --jobs 2 --no-print-directory test-suite test-checks

# The two halves each compile kernels, which takes one core, so they run side by side.
test-suite:
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist worksteal

test-checks:
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/pytest --bounds-checks $(CORE_KERNEL_TESTS)

# Every kernel with bounds checks. Compiling them so takes some seven minutes, which `make test` cannot spare.
test-bounds: .venv/has-dev
	$(BIN)/pytest --bounds-checks

docs: .venv/has-docs
	$(BIN)/mkdocs build
	@echo "Open out/manual/index.html"

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable ".[$*]"
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

clean:
	rm -rf .venv out build dist
