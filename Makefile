PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CRBFSIM := $(BIN)/crbfsim
PAPER := 255 504 1440 2048
# Byte-compiling only the modules that are imported, as they are imported, halves the time to install.
PIP := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE
PYTEST := OMP_WAIT_POLICY=passive OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run install lint test quick paper paper-deep paper-cost design validate validate-thresholds bench compare example tutorial check-wheel check-minimums

run: install
	$(CRBFSIM) run configs/504.toml
	$(CRBFSIM) plot results/504.h5 -o results/504.png

install: $(VENV)/.installed

$(VENV)/.installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(PIP) --editable ".[dev]"
	touch $@ $(VENV)/.installed

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The linters use one core, so the tests start beside them.
test: $(VENV)/.installed-dev
	$(MAKE) --no-print-directory lint & lint=$$!; $(PYTEST); tests=$$?; wait $$lint && exit $$tests

# Leaves out the tests that start processes or simulate at length; tests/conftest.py lists them.
quick: lint
	$(PYTEST) -m "not slow"

# Continues what results/paper/ holds. Delete its .h5 files to simulate everything again.
paper: install
	set -e; for n in $(PAPER); do \
		$(CRBFSIM) run configs/paper/$$n.toml; \
		$(CRBFSIM) plot results/paper/$$n.h5 --bits codeword -o results/paper/$$n.png; \
	done
	$(CRBFSIM) claims $(PAPER:%=results/paper/%.h5) --into docs/paper.md

# These two also continue what their folders hold, and rewrite their part of docs/paper.md.
paper-deep: install
	set -e; for n in $(PAPER); do $(CRBFSIM) run configs/paper/deep/$$n.toml; done
	$(BIN)/python -m validation.deep

paper-cost: paper
	set -e; for config in configs/paper/cost/*.toml; do $(CRBFSIM) run $$config; done
	$(BIN)/python -m validation.cost
	$(BIN)/python -m validation.layered

# Designs the code in results/design/ again, and draws it beside regular-504.
design: install
	$(CRBFSIM) design configs/design/504.proto soft-crbf -z 42 --set gamma=0.295 --set max_iterations=70 \
		--candidates 48 -o results/design/504.qc --force
	$(CRBFSIM) plot results/paper/deep/504.h5 results/design/504.h5 --curve soft-CRBF --curve after --metric fer \
		--one-panel --no-uncoded --title "soft-CRBF on two (3,6) codes of 504 bits" -o results/design/504-beside-regular.png

validate: install validate-thresholds
	$(BIN)/python -m validation.links
	$(BIN)/python -m validation.ordered_statistics
	$(BIN)/python -m validation.sets
	$(BIN)/python -m validation.estimates

validate-thresholds: install
	$(BIN)/python -m validation.thresholds

bench: install
	$(BIN)/python -m validation.speed

# Times this checkout beside the one in the folder OTHER, and checks that both decode alike.
compare: install
	$(BIN)/python -m validation.release $(OTHER)

example: install
	$(CRBFSIM) run configs/decoders.toml
	$(CRBFSIM) plot results/decoders.h5 -o docs/decoders.png

# Runs the tutorial's commands, checks the output that it shows, and draws its pictures.
tutorial: install
	$(BIN)/python -m validation.tutorial

check-wheel:
	PYTHON=$(PYTHON) bash .ci/check-wheel

check-minimums:
	PYTHON=$(PYTHON) bash .ci/check-minimums
