PYTHON ?= python3
UV_VERSION := 0.13.15
# The uv on the PATH, or else a private copy in .tools.
UV ?= $(or $(shell command -v uv),.tools/bin/uv)
BIN := .venv/bin
JAVASCRIPT := app/web/static/js eslint.config.js

.PHONY: help install demo test outside programs clients lint boundscheck lab image

help: ## List these targets
	@sed -n 's/^\([a-z]*\):.*## /\1	/p' Makefile

install: $(filter .tools/%,$(UV)) ## Install the locked dependencies and chainplace into .venv
	$(UV) sync --locked --compile-bytecode
	$(BIN)/python -m compileall -q app migrations solvers workers

demo: install ## Start the service, place an example over HTTP, and show the choice
	$(BIN)/chainplace solve nsf
	@echo
	@echo "That service has stopped. To keep one running:"
	@echo "    $(BIN)/chainplace serve"
	@echo "Then open http://127.0.0.1:8000/ to see and choose (the API is at /docs), or send it the same job:"
	@echo "    $(BIN)/chainplace solve nsf --url http://127.0.0.1:8000"

lab: install ## Deploy a chain, load its rules into Open vSwitch, and follow a packet through it
	$(BIN)/python -m examples.lab

image: ## Build the image with buildah, and serve and place an example inside it
	deploy/image.sh

# The kernels are compiled first, so that no test's patience has to cover it. Three processes fill two cores,
# as many tests wait. A file's tests stay together, as they share servers, and in order, as the last are short.
test: install ## Run the tests
	$(BIN)/chainplace warm-up
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder -m "not outside"

outside: install ## Run the slow tests: the other seeds, a fuzzer, the oldest dependencies, more clients and benchmarks
	$(BIN)/chainplace warm-up
	$(BIN)/pytest --numprocesses 2 -m outside

programs: .programs/bin/helm node_modules ## Install Kubernetes, Helm, Go and axe-core, for the tests

clients: install programs ## Generate the Python, Go, Java and TypeScript clients, and have each play the orchestrator
	$(BIN)/chainplace warm-up
	CI=true $(BIN)/pytest tests/clients

lint: install node_modules ## Check style, types and the direction of imports
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	node_modules/.bin/eslint $(JAVASCRIPT)
	node_modules/.bin/prettier --check --log-level warn $(JAVASCRIPT)

# Kernels don't check their indices. The checked ones are compiled once, into a cache of their own.
boundscheck: install ## Run every kernel on seeded problems, with its indices checked
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m tests.compiled.boundscheck

.programs/bin/helm:
	micromamba create --yes --quiet --prefix $(CURDIR)/.programs --override-channels --channel conda-forge \
		kubernetes-server kubernetes-client=1.34 kubernetes-helm etcd go-nocgo

node_modules: package-lock.json
	npm ci --silent --no-audit --no-fund
	touch node_modules

# Some systems ship Python with pip but without venv's copy of it.
.tools/bin/uv:
	if $(PYTHON) -m venv .tools; then .tools/bin/python -m pip install --quiet uv==$(UV_VERSION); \
	else rm -rf .tools && $(PYTHON) -m pip install --quiet --target .tools uv==$(UV_VERSION); fi
