PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test bench

demo: .venv/installed
	mkdir -p demo
	$(BIN)/freshlot sample -o demo/catalogue.parquet --rows 100000
	$(BIN)/freshlot plan demo/catalogue.parquet -o demo/plan.parquet

test: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest

bench: .venv/installed-bench
	$(BIN)/python benchmarks/run.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[all]"
	touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --editable ".[all,$*]"
	touch $@
