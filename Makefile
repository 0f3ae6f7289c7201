# Each target first sets up .venv with what it needs. Pass options as in: make run ARGS="--seed 3"
PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test test-slow lint test-compose bench

run: .venv/has-runtime
	$(BIN)/skylease run $(ARGS)

test: .venv/has-dev
	$(BIN)/pytest --numprocesses 3 --dist loadgroup $(ARGS)

test-slow: .venv/has-dev
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m 'slow and not compose' $(ARGS)

lint: .venv/has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

test-compose: .venv/has-dev
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m compose $(ARGS)

bench: .venv/has-bench
	$(BIN)/python benchmarks/run.py $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
		sys.exit("Skylease needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-dev: EXTRAS := [dev]
.venv/has-bench: EXTRAS := [bench]
.venv/has-runtime .venv/has-dev .venv/has-bench: pyproject.toml | $(BIN)/pip
	@echo "Installing skylease$(EXTRAS) into .venv, which can take a few minutes"
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.$(EXTRAS)'
	@touch $@
