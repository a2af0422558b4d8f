PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt --editable

.PHONY: run test test-long lint lint-page oldest bench peers accuracy estimates estimator coverage limits soak fuzz

run: .venv/run.stamp
	exec $(BIN)/contagion-pricer

test: .venv/dev.stamp
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not long"

test-long: .venv/dev.stamp
	$(BIN)/pytest --numprocesses 2 -m long

lint: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# No lock file is written, as it would hold the registry's address. package.json pins the versions.
lint-page:
	npm install --no-package-lock --no-audit --no-fund --silent
	npm run --silent lint

oldest: .venv/dev.stamp
	$(BIN)/pytest tests/project/oldest_versions.py

bench: .venv/dev.stamp
	$(BIN)/python -m benchmarks

# FinancePy pins its own NumPy, so the peers get an environment to themselves.
peers:
	$(PYTHON) -m venv .venv/peers
	.venv/peers/bin/pip install --quiet --editable '.[peers]'
	.venv/peers/bin/python -m benchmarks.peers

accuracy: .venv/dev.stamp
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.approximation

estimates: .venv/dev.stamp
	$(BIN)/python -m benchmarks.estimates

estimator: .venv/dev.stamp
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m benchmarks.estimator

coverage: .venv/dev.stamp
	$(BIN)/python -m benchmarks.coverage

limits: .venv/dev.stamp
	$(BIN)/python -m benchmarks.limits

soak: .venv/dev.stamp
	$(BIN)/python -m benchmarks.soak

fuzz: .venv/dev.stamp
	FUZZ_EXAMPLES=1000 $(BIN)/pytest tests/app/test_whole_range.py tests/app/test_schemathesis.py

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) .
	touch $@

.venv/dev.stamp: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) '.[dev]'
	touch $@ .venv/run.stamp
