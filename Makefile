PYTHON ?= python3
ifeq ($(OS),Windows_NT)
BIN := .venv/Scripts
else
BIN := .venv/bin
endif
READY := .venv/.ready

.PHONY: book check test lint notebooks references bench trials test-engines test-lowest

book: $(READY)
	$(BIN)/ratingbook build --out _build/handbook

check: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile -m "not slow" tests src

# nbval needs a notebook's cells in one process, and the end-to-end tests share their builds.
test: lint
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --dist loadfile

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Renew the stored outputs after an intended change to a chapter or a number.
notebooks: $(READY)
	$(BIN)/python tests/store_notebooks.py

# Renew the generated parts of the guide after a change to a setting, rule, table or public name.
references: $(READY)
	$(BIN)/python tests/store_references.py

# How often is each verdict wrong? Run it after any change to a rule: it renews the stored rates.
trials: $(READY)
	cd tests && OPENBLAS_NUM_THREADS=1 ../$(BIN)/python -m trials.run
	$(BIN)/python tests/store_references.py

test-engines: $(READY)
	$(BIN)/python -m pip install --quiet pyspark "psycopg[binary]"
	$(BIN)/pytest -q --durations=5 tests/engines/check_engines.py

# The oldest versions that pyproject.toml allows. The notebooks' stored pictures are of the newest.
test-lowest: $(READY)
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python _build/lowest
	$(BIN)/uv pip install --quiet --python _build/lowest --resolution lowest-direct -e .
	$(BIN)/uv pip install --quiet --python _build/lowest -e ".[test]"
	OPENBLAS_NUM_THREADS=1 _build/lowest/$(notdir $(BIN))/pytest -q -n 2 --dist loadfile tests

bench: $(READY)
	$(BIN)/python tests/benchmarks/bench.py

# pip would compile the libraries on one core, and their own tests too. A file that does not
# compile is a template or the like, so that step may fail.
$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --no-compile -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	-$(BIN)/python -m compileall -qq -j 0 -x 'site-packages.*[/\\]tests[/\\]' .venv src
	$(BIN)/python -c "open('$(READY)', 'w')"
