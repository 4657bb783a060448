# Needs only Python 3.11 or later. Choose another with: make test PYTHON=python3.12 VENV=.venv-3.12
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/installed
# Tests run side by side, so each keeps to one thread of linear algebra. Each environment has its own
# PyTensor cache: in a shared one, a worker can load what another version of numba compiled.
pytest_in = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	PYTENSOR_FLAGS=base_compiledir=$(abspath $1)/pytensor \
	$1/bin/pytest --numprocesses auto --maxprocesses 8 --dist worksteal
PYTEST := $(call pytest_in,$(VENV))

.PHONY: demo install test test-slow test-lowest lint pins

demo: install
	$(BIN)/bayesmix demo

install: $(INSTALLED)

# Choose some with: make test TESTS=tests/samplers
test: install
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: install
	$(PYTEST) -m slow --ignore tests/test_dependencies.py $(TESTS)

# A short test of each dependency, at the lowest version that pyproject.toml allows. Use Python 3.11.
LOWEST := $(VENV)-lowest
test-lowest: install
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(BIN)/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --all-extras \
		-r pyproject.toml -e .
	$(BIN)/uv pip install --quiet --python $(LOWEST) hypothesis pytest pytest-xdist xlwt
	$(call pytest_in,$(LOWEST)) tests/test_dependencies.py

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# uv's own lock file names its index, so the pins are kept in this form.
pins: install
	$(BIN)/uv export --quiet --no-hashes --no-emit-project --no-header --no-annotate --all-extras \
		--output-file requirements.txt

$(INSTALLED): pyproject.toml requirements.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	touch $@
