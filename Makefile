PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-full-size lint docs bench bench-quick install-check test-salome test-slurm

$(VENV)/.package: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --editable .
	touch $@

$(VENV)/.installed: $(VENV)/.package
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[test,lint,docs,bench,publish]"
	touch $@

demo: $(VENV)/.package
	$(BIN)/otcanonical run data/flood.toml --output output

test: $(VENV)/.installed
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal --quiet

test-full-size: $(VENV)/.installed
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal --quiet -m full_size

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/.installed
	rm -rf build/docs
	$(BIN)/python -m sphinx -M html docs build/docs -W --keep-going --quiet

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks

bench-quick: $(VENV)/.installed
	$(BIN)/python -m benchmarks --quick > /dev/null

# Salome pins NumPy below 2, so it has an environment of its own. That also tests our oldest OpenTURNS.
# It keeps our dependencies but not our package, which the YACS schema must do without.
.venv-salome/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-salome
	.venv-salome/bin/python -m pip install --quiet --no-compile --editable . salome-yacs "numpy==1.26.*" "openturns==1.27.*" \
		hypothesis pytest pytest-timeout pytest-xdist
	.venv-salome/bin/python -m pip uninstall --quiet --yes otcanonical
	touch $@

test-salome: .venv-salome/.installed $(VENV)/.installed
	OTCANONICAL_COMMAND=$(abspath $(BIN))/otcanonical .venv-salome/bin/python -m pytest --numprocesses 2 --dist worksteal --quiet \
		salome $(addprefix tests/algorithms/test_,algorithms.py envelope.py solvers.py) tests/assessment/test_surrogate_error.py \
		tests/classes/test_classes.py tests/surrogate/test_kriging.py tests/search/test_optima.py

$(VENV)/.cluster: $(VENV)/.installed
	$(BIN)/python -m pip install --quiet --no-compile dask-jobqueue othpc
	touch $@

test-slurm: $(VENV)/.cluster
	$(BIN)/python -m pytest --numprocesses 2 --quiet slurm

install-check: $(VENV)/.installed
	$(BIN)/python .ci/install_check.py
