PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

SLOWEST := the_daemon_backfills or all_company_lines_close or traced_columns_is_observed_again

.PHONY: demo test test-all lint format docs lineage bench lock clean

demo: $(READY)
	$(BIN)/ifrs17 demo

test: lint
	$(BIN)/pytest -n 2 --dist worksteal -k 'not ($(SLOWEST))'

test-all: lint
	$(BIN)/pytest -n 2 --dist worksteal

# mypy and import-linter cannot follow setup.py's package_dir, so they read a copy laid out as installed.
lint: $(READY)-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/lint && mkdir -p build/lint
	cp -Rp ifrs17_pipeline build/lint/ && cp -Rp assets resources schedules build/lint/ifrs17_pipeline/
	cd build/lint && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache ifrs17_pipeline
	cd build/lint && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo

format: $(READY)-test
	$(BIN)/ruff check --fix-only --quiet .
	$(BIN)/ruff format .

docs: $(READY)
	$(BIN)/python docs/write_reference.py

lineage: $(READY)-test
	$(BIN)/python -m tests.lineage.write

bench: $(READY)-bench
	$(BIN)/python -m benchmarks

# Needs uv.
lock:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 --no-header --no-annotate -q -o constraints.txt

clean:
	rm -rf .venv build *.egg-info .*_cache

$(READY): pyproject.toml setup.py constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(READY)-%: $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[$*,cluster,sources]'
	touch $@
