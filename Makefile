PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint bench install-check

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable ".[test,lint,bench]"
	touch $@

demo: $(VENV)/.installed
	$(BIN)/python demo.py output

test: $(VENV)/.installed
	$(BIN)/python -m pytest --numprocesses 2 --quiet

lint: $(VENV)/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.installed
	$(BIN)/python -m benchmarks

install-check: $(VENV)/.installed
	$(BIN)/python .ci/install_check.py
