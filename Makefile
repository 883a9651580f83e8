PYTHON ?= python3
BIN := .venv/bin
SOURCES := Cargo.toml Cargo.lock pyproject.toml $(shell find src -name '*.rs')

export VIRTUAL_ENV := $(CURDIR)/.venv
export PYO3_PYTHON := $(CURDIR)/$(BIN)/python

.PHONY: install wheel demo test lint peers format

install: .venv/.built

wheel: .venv/.created
	$(BIN)/maturin build --release --locked --out dist

demo: install
	$(BIN)/sofcrd optimize python/sofcrd/examples/knapsack-30.toml

test: install .venv/.tools
	$(BIN)/pytest -q
	$(BIN)/python tests/install.py wheel
	cargo test --locked

lint: install .venv/.tools
	cargo fmt --check
	cargo clippy --locked --all-targets --all-features -- -D warnings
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
