PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: book test test-all lint bench validate

book: $(VENV)/ready
	$(BIN)/salmonbook build $(ARGS)

test: $(VENV)/ready
	$(BIN)/python -m pytest $(ARGS)

test-all: $(VENV)/ready
	$(BIN)/python -m pytest -m "slow or not slow" $(ARGS)

lint: $(VENV)/ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy

bench: $(VENV)/ready
	$(if $(ARGS),,$(BIN)/python benchmarks/simulator.py)
	$(if $(ARGS),,$(BIN)/python benchmarks/assessments.py)
	$(BIN)/python benchmarks/commands.py $(ARGS)

validate: $(VENV)/ready
	$(BIN)/python validation/run.py $(ARGS)

$(VENV)/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install -qq -c constraints.txt -e ".[dev]"
	touch $@
