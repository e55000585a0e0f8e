PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo install test check screenshots benchmark

demo: install
	$(BIN)/coldbus demo

install: .venv/.installed

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 4

check: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

screenshots: .venv/.installed-dev
	$(BIN)/python -m tests.dashboard.screenshots

benchmark: .venv/.installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[dev]'
	touch $@
