PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin

.PHONY: all setup test test-slow lint check bench robustness clean

all: setup
	$(BIN)/snakemake --cores $(CORES)

setup: .venv/installed

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

test: setup
	$(BIN)/pytest -n 2 --dist loadfile -m 'not slow'

# Installs, killed runs and the manual's commands.
test-slow: setup
	$(BIN)/pytest -n 2 --dist loadfile -m slow

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# The full default study against tests/expected.
check: all
	$(BIN)/python tests/compare_tables.py results/tables tests/expected

bench: setup
	$(BIN)/python -m benchmarks.run

robustness: setup
	$(BIN)/snakemake --cores $(CORES) robustness

clean:
	find results -mindepth 1 ! -name .gitkeep -delete
