# Needs only Python 3.11 or later. To choose one: make run PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run test test-slow test-install lint bench

# Flags go in ARGS: make run ARGS="--port 9000"
run: .venv/has-base
	exec $(BIN)/meshprice serve $(ARGS)

test: .venv/has-test
	$(BIN)/pytest -m "not install and not slow" $(ARGS)

test-slow: .venv/has-test
	$(BIN)/pytest -m slow $(ARGS)

# Slow: builds new environments from a wheel and from a git URL, and compiles the kernels in each.
test-install: .venv/has-test
	$(BIN)/pytest -m install $(ARGS)

lint: .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/hadolint Dockerfile
	$(BIN)/check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml

bench: .venv/has-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "meshprice needs Python 3.11 or later; name one with PYTHON=...")'
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing meshprice and its dependencies into .venv"
	$(INSTALL) .
	@touch $@

.venv/has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[$*]"
	@touch $@
