PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint docs kernels site bench

demo: .venv/.run
	$(BIN)/aieda demo demo

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m "not slow"

test-slow: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 -m slow

lint: .venv/.dev node_modules
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	npm run --silent lint

docs: .venv/.dev
	$(BIN)/python docs/declared_pages.py

kernels: .venv/.dev
	PYTHONPATH=tests $(BIN)/python tests/base/test_kernel_calls.py

site: .venv/.dev
	$(BIN)/mkdocs build --quiet

bench: .venv/.dev
	$(BIN)/python benchmarks/run.py

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@ .venv/.run

node_modules: package.json
	npm install --silent --no-package-lock --no-audit --no-fund
	touch $@
