PYTHON ?= python3
BIN := .venv/bin
# Three workers fill two cores while one waits for a server. More threads would only take turns.
PYTEST := POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses 3 --dist worksteal --durations 20

.PHONY: demo lint test kernels checked-kernels test-quick test-seeds bench bench-quick bench-history

demo: .venv/installed
	rm -rf demo
	cp -r examples/chain demo
	cd demo && ../$(BIN)/freshlot init --date 2027-03-01
	cd demo && ../$(BIN)/freshlot night --date 2027-03-01

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# Each test worker would otherwise compile the same large kernels.
test: .venv/installed-dev
	$(MAKE) --jobs 2 --no-print-directory kernels lint checked-kernels
	$(PYTEST)

kernels: .venv/installed-dev
	$(BIN)/freshlot compile

# The build that tests/support/helpers.py calls OLDEST_CHECKED.
checked-kernels: .venv/installed-dev
	NUMBA_CPU_NAME=generic NUMBA_BOUNDSCHECK=1 $(BIN)/freshlot check examples/chain/items.csv \
		--all-items --set daily_demand=10 --suppliers examples/chain/suppliers.csv \
		--stock examples/chain/counts/2027-03-01.csv --date 2027-03-01 \
		--ignore column-names --ignore item-list --ignore assumed-costs >/dev/null

test-quick: lint
	$(PYTEST) -m "not slow"

test-seeds: .venv/installed-dev
	for seed in $$(seq 0 19); do FRESHLOT_TEST_SEED=$$seed $(PYTEST) -m statistical || exit; done

bench: .venv/installed-bench .venv/installed-dev
	$(BIN)/pip install --quiet --no-deps stockpyl # its own requirements pin an old Sphinx
	$(BIN)/pytest benchmarks/test_solvers.py
	$(BIN)/python benchmarks/first_night.py
	$(BIN)/python benchmarks/night.py
	$(BIN)/python benchmarks/shelf.py # over twenty minutes
	$(BIN)/python benchmarks/scorecard.py
	$(BIN)/python benchmarks/review.py
	$(BIN)/python benchmarks/plan.py
	$(BIN)/python benchmarks/writers.py
	$(BIN)/python benchmarks/reorder.py
	$(BIN)/python benchmarks/deliveries.py
	POLARS_MAX_THREADS=1 $(BIN)/python benchmarks/warehouse.py # over half an hour
	$(BIN)/python benchmarks/warehouse_time.py
	$(BIN)/python benchmarks/markdown_optimum.py
	$(BIN)/python benchmarks/markdowns.py # about an hour
	$(BIN)/python benchmarks/markdown_time.py
	$(BIN)/python benchmarks/assumptions.py
	$(BIN)/python benchmarks/estimate.py
	$(BIN)/python benchmarks/report.py
	$(BIN)/python benchmarks/cluster.py
	$(BIN)/python benchmarks/lakes.py $(POSTGRES) # the address of an empty database, if there is one

bench-quick: .venv/installed-bench
	$(BIN)/python benchmarks/plan.py --quick

# DATA holds vegetables/, fresh-retail/ and histories/.
# statsforecast needs an older pandas than the other peers.
bench-history:
	$(PYTHON) -m venv build/history
	build/history/bin/pip install --quiet --editable . statsforecast lightgbm
	build/history/bin/python benchmarks/forecast.py $(DATA)
	build/history/bin/python benchmarks/boosted.py $(DATA)
	build/history/bin/python benchmarks/backtest.py $(DATA)
	build/history/bin/python benchmarks/review.py $(DATA)
	build/history/bin/python benchmarks/shelf.py $(DATA)
	build/history/bin/python benchmarks/scorecard.py $(DATA)
	build/history/bin/python benchmarks/new_stores.py $(DATA)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[all]"
	touch $@

.venv/installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[all,$*]"
	touch $@
