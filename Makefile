# Each target sets up .venv with the pinned versions first, if it has to.
PYTHON ?= python3
BIN := .venv/bin
SWEEP := $(BIN)/python -m runners.sweep
PAPER := phase trials move_rate evolution
BEYOND = $(shell $(BIN)/python -c "from analysis.beyond import EXPERIMENTS; print(*EXPERIMENTS)")

.PHONY: run test faults windows lint verify paper beyond notebooks explore docs bench

run: .venv/has-core
	$(SWEEP) +experiment=phase

test: .venv/has-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal

faults: .venv/has-test
	$(BIN)/python -m pytest -q -n 2 --dist worksteal -m slow

# Needs Wine and micromamba, and no .venv. One of these tests is the main job.
# Files without such a test are left out, since Wine cannot import the notebooks' packages.
# A test that takes four minutes is ended, and prints its stacks.
windows:
	.ci/windows-python -m pytest -q -n 2 --dist worksteal -m windows \
	  -o faulthandler_timeout=240 -o faulthandler_exit_on_timeout=true \
	  $$(grep -rl --include='test_*.py' mark.windows tests | sort -r)

lint: .venv/has-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

verify: .venv/has-test
	$(BIN)/python -m tests.verification
	$(BIN)/python -m tests.scans

paper: .venv/has-core
	@for name in $(PAPER); do \
	  $(SWEEP) +experiment=$$name seeds=100 output=results/paper/$$name.zarr \
	    overwrite=true report=false || exit; \
	done
	$(BIN)/python -m analysis.paper results/paper

beyond: .venv/has-core
	@for name in $(BEYOND); do \
	  $(SWEEP) +experiment=$$name output=results/beyond/$$name.zarr report=false || exit; \
	done
	$(BIN)/python -m analysis.beyond results/beyond

# In a container the user is often root. The server still asks for its token.
notebooks: .venv/has-notebooks
	$(BIN)/jupyter lab --ip=127.0.0.1 --allow-root analysis/notebooks

explore: .venv/has-core
	$(BIN)/python -m analysis.explore

docs: .venv/has-docs
	$(BIN)/python -m sphinx --quiet --fresh-env --fail-on-warning -c docs . site
	@echo "The manual is at site/index.html"

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(if $(filter core,$*),,[$*])'
	@touch $@
