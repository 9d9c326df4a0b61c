# Needs only Python 3.11 or later. To choose one: make run PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
SDK := build/sdk
GENERATOR := build/python-generator
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable

.PHONY: run kernels test test-slow test-install lint bench validate openapi sdk sdk-python sdk-typescript

# Flags go in ARGS: make run ARGS="--port 9000"
run: .venv/has-base
	exec $(BIN)/meshprice serve $(ARGS)

# On all cores, where the tests would compile on one.
kernels: .venv/has-test
	$(BIN)/python -m engine.compiling

# The engine's tests share the cores. The others start servers and wait on them, so they run alone.
test: kernels
ifdef ARGS
	$(BIN)/pytest -m "not install and not slow" $(ARGS)
else
	$(BIN)/pytest -m "not install and not slow" --numprocesses auto --dist worksteal tests/engine
	$(BIN)/pytest -m "not install and not slow" --ignore tests/engine
endif

test-slow: kernels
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

# Sweeps against independent references, on a new seed each time. ARGS="--draws 20000" takes a few minutes.
validate: .venv/has-bench
	$(BIN)/python -m benchmarks.validation $(ARGS)

# Renews docs/openapi.json, unless that would break a client. ARGS=--force does so even then.
openapi: .venv/has-base
	$(BIN)/python -m sdk.document $(ARGS)

sdk: sdk-python sdk-typescript

sdk-python: $(SDK)/openapi.json $(GENERATOR)/ready
	rm -rf $(SDK)/python
	PATH="$(abspath $(GENERATOR))/bin:$$PATH" openapi-python-client generate --fail-on-warning \
		--path $< --config sdk/python/config.yaml --meta uv --output-path $(SDK)/python

# Needs Node.js 18 or later.
sdk-typescript: $(SDK)/openapi.json
	mkdir -p $(SDK)/typescript
	cp -R sdk/typescript/. $(SDK)/typescript
	cd $(SDK)/typescript && npm ci --ignore-scripts --no-audit --no-fund --prefer-offline && npm run build

.PHONY: $(SDK)/openapi.json
$(SDK)/openapi.json: .venv/has-base
	$(BIN)/python -m sdk.document --force $@

$(GENERATOR)/ready: sdk/python/requirements.txt | $(BIN)/pip
	$(BIN)/python -m venv --clear $(GENERATOR)
	$(GENERATOR)/bin/pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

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
