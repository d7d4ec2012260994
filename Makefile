# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin
KERNELS := $(wildcard src/facewalk/kernels/*.pxd $(addprefix src/facewalk/kernels/*/*.,py pxd h))

.PHONY: demo test lint fuzz setup

demo: setup
	$(BIN)/facewalk solve examples/workshop.model

test: setup
	$(BIN)/python -m pytest -q

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# A new series of cases each time. Choose another run with `make fuzz FUZZ="--count 100000 --seed 7 --jobs 8"`.
FUZZ ?= --count 20000 --seed $$(date +%s)
fuzz: setup
	$(BIN)/python -m fuzz $(FUZZ)

setup: .venv/compiled

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Installing compiles the kernels too.
.venv/installed: pyproject.toml | $(BIN)/pip
	@echo "Installing facewalk in .venv and compiling its kernels, which takes a minute or two."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	@touch $@ .venv/compiled

# Make may have looked at the dates before the installation, so they are compared again.
.venv/compiled: setup.py $(KERNELS) | .venv/installed
	@if [ ! -e $@ ] || [ -n "$$(find $^ -newer $@)" ]; then $(BIN)/python setup.py --quiet build_ext --inplace; fi
	@touch $@
