PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint benchmark tools

run: .venv/installed
	$(BIN)/python app.py $(ARGS)

test: .venv/installed-dev tools
	$(BIN)/python -m pytest $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: .venv/installed-dev tools
	$(BIN)/python -m benchmarks $(ARGS)

tools:
	sh scripts/install-test-tools.sh

.venv/installed: requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install -r requirements.txt
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install -r requirements-dev.txt
	touch $@
