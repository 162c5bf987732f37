# `make` builds .venv, installs calib into it and runs the workflow. It needs only Python 3.11+.
PYTHON ?= python3
BIN = .venv/bin

.PHONY: all test lint bench validate
all: .venv/has-calib
	$(BIN)/snakemake --cores 4

test: .venv/has-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/lint-imports

bench: .venv/has-bench
	$(BIN)/python -O -m benchmarks

validate: .venv/has-dev
	$(BIN)/pytest -n 2 -m long
	$(BIN)/python -m validation

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/has-calib: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/has-calib
