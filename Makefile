PYTHON ?= $(shell command -v python3.11 || command -v python3)
BIN := .venv/bin

.PHONY: verify test test-slow lint mutants bench notebooks

verify: .venv/runtime
	@$(BIN)/ampverify verify

# The tests start hundreds of processes, which must not each compile the source.
test: SELECTION = not slow
test-slow: SELECTION = slow
test test-slow: .venv/dev
	$(BIN)/python -m compileall -q ampverify checks derivation numerics
	$(BIN)/pytest -q -n 2 --dist worksteal -m "$(SELECTION)"

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

mutants: .venv/dev
	$(BIN)/python tests/mutants.py

bench: .venv/runtime
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	$(BIN)/python benchmarks/run.py

notebooks: .venv/runtime
	$(BIN)/python -m pip install --quiet --editable ".[notebooks]"
	$(BIN)/jupyter lab notebooks

.venv/runtime: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/dev: .venv/runtime
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	@touch $@
