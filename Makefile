PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')

export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: install wheel demo peers format
.PHONY: test test-layers test-python test-rust test-wheel lint lint-rust lint-python

install: .venv/.built

wheel: .venv/.created
	$(BIN)/maturin build --release --locked --out dist

demo: install
	$(BIN)/sofcrd optimize python/sofcrd/examples/knapsack-30.toml

test: test-layers test-python test-rust test-wheel

test-layers: install .venv/.tools
	$(BIN)/lint-imports --no-cache

test-python: install .venv/.tools
	$(BIN)/pytest -q

# These two give way under `make -j`, since some Python tests have time limits.
test-rust:
	nice cargo test --locked --test core

test-wheel: install .venv/.tools
	nice $(BIN)/python tests/install.py wheel

lint: lint-rust lint-python

lint-rust: .venv/.created
	cargo fmt --check
	cargo clippy --locked --all-targets --all-features -- -D warnings

lint-python: install .venv/.tools
	$(BIN)/ruff format --check
	$(BIN)/ruff check
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest sofcrd._core

peers: install
	$(BIN)/pip install --quiet --group bench
	cargo build --profile bench --example baseline_server
	$(BIN)/python benches/peers.py

format: .venv/.tools
	cargo fmt
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

.venv/.created:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet 'pip>=25.1' 'maturin>=1.9.4,<2'
	touch $@

.venv/.tools: .venv/.created pyproject.toml
	$(BIN)/pip install --quiet --group dev
	touch $@

.venv/.built: .venv/.created $(SOURCES)
	$(BIN)/maturin develop --release --locked
	touch $@
