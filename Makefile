PYTHON ?= python3
CORES ?= 8
UV ?= $(shell command -v uv)
BIN := .venv/bin
# `make VERBOSE=1` shows Snakemake's log in place of the progress bar.
RUN := $(BIN)/python -m droopmpc.cli.make --cores $(CORES) $(if $(VERBOSE),--verbose)
PYTEST := $(BIN)/pytest -n 2 --dist loadgroup --no-loadscope-reorder

.PHONY: all robustness ties setup test test-slow lint check bench constraints clean

all robustness ties: setup
	@$(RUN) $@

setup: .venv/installed

# uv is quicker, but does not read pip's settings, so pip takes over where it fails.
PACKAGE = --quiet --constraint constraints.txt --editable '$1'
INSTALL = $(if $(UV),$(UV) pip install --python $(BIN)/python $(PACKAGE) ||) \
	$(BIN)/python -m pip install --quiet --no-compile $(PACKAGE)
# Every job is a new process, so it needs bytecode. The libraries' own tests, half of it, do not.
COMPILE = $(BIN)/python -m compileall -qq -j 0 -x '/tests/' src .venv/lib || true

.venv/installed: pyproject.toml constraints.txt
	@echo "Installing into .venv" >&2
	@$(PYTHON) -m venv .venv
	@$(call INSTALL,.[serve])
	@$(COMPILE)
	@touch $@

# An extra of pyproject.toml, for the targets that need it.
.venv/with-%: .venv/installed
	@echo "Installing the extra $* into .venv" >&2
	@$(call INSTALL,.[$*])
	@$(COMPILE)
	@touch $@

test: .venv/with-test
	$(PYTEST) -m 'not slow'

# Installs, killed runs and the manual's commands.
test-slow: .venv/with-test
	$(PYTEST) -m slow

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

# The full default study against tests/expected.
check: all
	$(BIN)/python tests/compare_tables.py results/tables tests/expected

bench: .venv/with-pypsa
	$(BIN)/python -m benchmarks.run
	$(BIN)/python -m benchmarks.operation
	$(BIN)/python -m benchmarks.optimum
	$(BIN)/python -m benchmarks.guarded
	$(BIN)/python -m benchmarks.against_pypsa
	$(BIN)/python -m benchmarks.reading
	$(BIN)/python -m benchmarks.live

# After a change of dependencies. It needs uv, and keeps each version that still fits.
constraints:
	$(or $(UV),uv) pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command 'make constraints' --output-file constraints.txt

clean:
	find results -mindepth 1 ! -name .gitkeep -delete
