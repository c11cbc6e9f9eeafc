# Needs only make and Python 3.11 or later. Pass flags on with ARGS: make serve ARGS="--port 9000"

NEW_ENOUGH = import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(NEW_ENOUGH)' 2>/dev/null && echo $$name && break; done)
BIN = .venv/bin
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: help serve test lint format
.NOTPARALLEL:

help:
	@echo "make serve    run the service on http://127.0.0.1:8000"
	@echo "make test     run the tests"
	@echo "make lint     check style, types and the direction of imports"
	@echo "make format   mend what can be mended automatically"

serve: .venv/has-service
	exec $(BIN)/fsp serve $(ARGS)

test: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal $(ARGS)

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/has-lint
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

.venv/has-pip:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later was not found. Install it, or name it: make PYTHON=/path/to/python" >&2; exit 1; }
	$(PYTHON) -m venv .venv
	@touch $@

.venv/has-service: pyproject.toml .venv/has-pip
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# The service with one extra of pyproject.toml, such as .venv/has-test.
.venv/has-%: pyproject.toml .venv/has-pip
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@ .venv/has-service
