# `make demo` and `make test` each do all their own set-up.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint system-packages

demo: .venv/.product
	$(BIN)/leakdrive demo --out demo

test: lint system-packages
	$(BIN)/pytest -n 3

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

system-packages:
	tests/install-packages.sh

$(BIN)/pip:
	$(PYTHON) -c 'import ensurepip' 2>/dev/null || tests/install-packages.sh python3-venv
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/.product
