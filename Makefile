PYTHON ?= python3
BIN := .venv/bin
FUZZ_EXAMPLES ?= 20000

.PHONY: run test fuzz bench lint

run: .venv/installed
	@$(BIN)/python -m examples.jobs

test: .venv/installed-dev
	$(BIN)/pytest

fuzz: .venv/installed-dev
	FUZZ_EXAMPLES=$(FUZZ_EXAMPLES) $(BIN)/pytest -m fuzz

bench: .venv/installed-dev
	$(BIN)/python -W 'ignore:DSA is deprecated' -m benchmarks $(PARTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/installed
