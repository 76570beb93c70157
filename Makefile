# Every target sets up what it needs, in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
ABCBF := $(BIN)/abcbf

# The rpy2 that builds against the R on the path; nothing without R.
RPY2 := $(shell $(PYTHON) abcbf_cli/rbridge/requirement.py)
INSTALLED := $(VENV)/.installed$(if $(RPY2),-with-r)

# Intel Macs need an older Numba, and so cannot take its pin or those that go with it.
NOT_INTEL_MAC := sys_platform != 'darwin' or platform_machine != 'x86_64'

PAPER := $(addprefix configs/paper/,friedman.yaml simulation.yaml hiv.yaml timing.yaml splitting.yaml sensitivity.yaml prediction.yaml consistency.yaml)
SIZE := $(if $(filter-out 0,$(QUICK)),--quick)

.PHONY: help install demo test lint docs benchmark paper-figures paper-report comparison pins

help: ## list the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## /{printf "%-15s %s\n", $$1, $$2}' Makefile

install: $(INSTALLED) ## make the environment, with the R bridge if R is on the path

$(INSTALLED): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[cluster,dev,docs]'
ifneq ($(RPY2),)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt '$(RPY2)' \
		|| echo 'rpy2 did not install, so methods that need R are left out: see $(ABCBF) doctor' >&2
endif
	touch $@

demo: $(INSTALLED) ## the paper's Friedman example, through to its report
	$(ABCBF) run configs/demo.yaml

test: $(INSTALLED) ## run the tests
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 8 --dist worksteal

lint: $(INSTALLED) ## check style and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(INSTALLED) ## build the manual strictly, in build/site
	$(BIN)/mkdocs build

benchmark: $(INSTALLED) ## time the sampler and whole commands beside each peer that is installed
	$(BIN)/python -m benchmarks.peers
	$(BIN)/python -m benchmarks.floor
	$(BIN)/python -m benchmarks.mixing
	$(BIN)/python -m benchmarks.commands
	$(BIN)/python -m benchmarks.sizes
	$(BIN)/python -m benchmarks.rivals

paper-figures: $(INSTALLED) ## the paper's figures and tables; QUICK=1 for a reduced size, HIV_DATA=FOLDER
	$(ABCBF) run $(PAPER) $(SIZE)

paper-report: $(INSTALLED) ## redraw the paper's figures and tables from the committed scores
	$(ABCBF) report $(PAPER)

comparison: $(INSTALLED) ## the default method against the others; PLANTED_DATA, LEARNED_DATA and FEYNMAN_DATA name the data
	$(ABCBF) run $(wildcard configs/comparison/*.yaml) $(SIZE)

pins: $(INSTALLED) ## write the installed versions to constraints.txt
	$(BIN)/python -m pip freeze --exclude-editable | grep -iv '^rpy2' \
		| sed -E "s/^(llvmlite|numba|numpy)==.*/&; $(NOT_INTEL_MAC)/" > constraints.txt
