PYTHON ?= python3
BIN := .venv/bin
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-deep test-browser docs bytecode lint benchmark

demo: .venv/installed
	$(BIN)/asyncde run sims/quickstart.toml --out out/quickstart

test: bytecode
	$(PYTEST)

test-deep: bytecode
	$(PYTEST) -m "" --hypothesis-profile deep

# These need Chromium: on the PATH, or named in CHROMIUM.
test-browser: .venv/installed-browser
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/browser

# The tests start many interpreters. Under PYTHONDONTWRITEBYTECODE each would parse the package.
bytecode: .venv/installed-dev
	$(BIN)/python -m compileall -q asyncde _asyncde

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict

docs: .venv/installed-docs
	$(BIN)/mkdocs build

benchmark: .venv/installed-dev
	$(BIN)/python benchmarks/speed.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ .venv/installed

.venv/installed-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[docs]'
	touch $@ .venv/installed

.venv/installed-browser: .venv/installed-dev
	$(BIN)/pip install --quiet --editable '.[browser]'
	touch $@
