PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench install-check test-salome

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,bench]"
	touch $@

demo: $(VENV)/.installed
	$(BIN)/otcanonical run data/flood.toml --output output

test: $(VENV)/.installed
	$(BIN)/python -m pytest --numprocesses 2 --quiet

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks

# Salome pins NumPy below 2, so it has an environment of its own. That also tests our oldest OpenTURNS.
.venv-salome/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-salome
	.venv-salome/bin/python -m pip install --quiet --editable . salome-yacs "numpy==1.26.*" "openturns==1.27.*" \
		hypothesis pytest pytest-timeout pytest-xdist
	touch $@

test-salome: .venv-salome/.installed
	.venv-salome/bin/python -m pytest --numprocesses 2 --quiet salome \
		$(addprefix tests/test_,$(addsuffix .py,algorithms classes envelope kriging optima solvers surrogate_error))

install-check: $(VENV)/.installed
	$(BIN)/python .ci/install_check.py
