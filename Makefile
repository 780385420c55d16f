PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test quick audit lint format benchmark pins tools

run: .venv/installed
	$(BIN)/python app.py $(ARGS)

# Kernels are compiled once beforehand, and not by every worker and server at the same time.
test: .venv/installed-dev tools
	npm test
	$(BIN)/python -c "from nullcline.server.warmup import warm_up; warm_up()"
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

quick: .venv/installed-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal -m "not slow" $(ARGS)

audit: .venv/installed-dev
	$(BIN)/python -m tests.audit $(ARGS)

lint: .venv/installed-dev node_modules/.package-lock.json
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	npm run lint

format: .venv/installed-dev node_modules/.package-lock.json
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	npm run format

benchmark: .venv/installed-dev tools
	$(BIN)/python -m benchmarks $(ARGS)

pins: .venv/installed-dev
	$(BIN)/python scripts/check-pins.py $(ARGS)

tools:
	sh scripts/install-test-tools.sh

# If the Python that made .venv has since been removed, this link is broken and all is made anew.
$(BIN)/python: ;

.venv/installed: requirements.txt $(BIN)/python
	$(PYTHON) scripts/install.py
	touch $@

.venv/installed-dev: requirements-dev.txt .venv/installed
	$(BIN)/python -m pip install -r requirements-dev.txt
	touch $@

node_modules/.package-lock.json: package-lock.json | tools
	npm ci
