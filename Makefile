# Each target sets up what it needs in .venv.
PYTHON ?= python3
VENV ?= .venv
HOST ?= 127.0.0.1
PORT ?= 8000
BIN := $(VENV)/bin
export OPENBLAS_NUM_THREADS := 1
# Tests start a few hundred processes, each of which would compile the whole source.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: serve test test-tooling lint format openapi docs pins fingerprint bench backtests costs search paper soak sweep tuning direct books markets chains discrete cohorts picture unchanged

serve: $(VENV)/.has-service
	$(BIN)/qhedge serve --host $(HOST) --port $(PORT)

# Three at once, since many tests wait for a server.
test: $(VENV)/.has-test
	$(BIN)/pytest -q -n 3 --dist loadfile

# Needs Chromium, nginx, npm, a JDK, git and docker compose (no Docker engine).
test-tooling: $(VENV)/.has-dev
	$(BIN)/pytest -q -n 2 --dist loadfile -m tooling

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

format: $(VENV)/.has-dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

openapi: $(VENV)/.has-service
	$(BIN)/qhedge openapi > openapi/openapi.json

# The manual and the library's reference, as a site
docs: $(VENV)/.has-docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/docs

fingerprint: $(VENV)/.has-test
	$(BIN)/python -m tests.solver.fingerprint

# The container's dependencies
pins: $(VENV)/.has-dev
	$(BIN)/uv pip compile --quiet --extra celery --universal --python-version 3.11 \
		--no-header --no-annotate --upgrade pyproject.toml -o requirements.txt

# Needs wrk.
bench: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.speed

backtests costs search paper soak sweep tuning direct books markets chains discrete cohorts picture unchanged: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.$@

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-service: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.has-docs: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[docs]'
	touch $@ $(VENV)/.has-service

$(VENV)/.has-test $(VENV)/.has-dev: $(VENV)/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	touch $@ $(VENV)/.has-test $(VENV)/.has-service
