PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
# The tests' packages are installed without bytecode, which is quicker, and get it on first use.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install install-dev run test lint format bench gpu-check pins

install: $(VENV)/.installed
	@$(BIN)/python -m compileall -q gpu core worker service cli
	@$(BIN)/python -m framegauge_gpu.warm

install-dev: $(VENV)/.installed-dev install

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing framegauge into $(VENV)"
	$(PIP) --editable .
	@touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(PIP) --no-compile --editable '.[dev]'
	@touch $@

run: install
	@exec $(BIN)/framegauge serve --demo

test: install-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 8 --dist loadfile

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: $(VENV)/.installed-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: install-dev
	$(BIN)/python -m benchmarks.speed $(BENCH)

# Installs nothing, so that it works with no network.
gpu-check:
	$(if $(wildcard $(BIN)/python),$(BIN)/python,$(PYTHON)) -m benchmarks.gpu_check $(CHECK)

# Pins what is installed in .venv.
pins:
	$(BIN)/python -m pip list --format freeze --exclude framegauge --exclude pip --exclude setuptools > constraints.txt
