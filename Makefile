# Everything builds with the release profile, so polars is compiled once.

SPEC ?= sweeps/which-k.toml
PYTHON ?= python3
PROGRAM := target/release/pollsweep
VENV := target/venv
SCRIPTS := .ci/run tests/install.sh tests/slurm/*.sh

.PHONY: run test build lint test-slurm test-python test-install wheel survey bench bench-scale

run: build
	$(PROGRAM) run "$(SPEC)"

test:
	cargo test --release --locked

build:
	cargo build --release --locked

lint: $(VENV)/dev
	cargo fmt --check
	cargo check --release --locked
	cargo check --release --locked --no-default-features
	cargo clippy --release --locked --all-targets -- -D warnings
	RUSTDOCFLAGS="-D warnings" cargo doc --release --locked --no-deps --lib
	$(VENV)/bin/ruff format --check benches tests
	$(VENV)/bin/ruff check benches tests
	$(VENV)/bin/mypy benches
	$(VENV)/bin/shellcheck $(SCRIPTS)

# Needs root on Debian or Ubuntu: it installs Slurm and starts it on loopback.
test-slurm: build
	tests/slurm/array.sh $(PROGRAM)

# The docs' pipeline snippets, the JSON Schema, and the report in a browser. Needs chromium on PATH.
test-python: build $(VENV)/dev
	$(VENV)/bin/pytest -q tests/python

test-install: wheel
	tests/install.sh

wheel: $(VENV)/dev
	rm -rf dist
	$(VENV)/bin/maturin build --release --locked --out dist

# Each method against others on thousands of random systems. FIRST_SEED=N picks other ones.
survey:
	cargo test --release --locked --lib survey -- --ignored --nocapture --test-threads 1

bench: build $(VENV)/bench
	$(VENV)/bin/python benches/compare.py $(PROGRAM)
	cargo test --release --locked --lib roofline -- --ignored --nocapture --test-threads 1

bench-scale: build
	$(PYTHON) benches/scale.py $(PROGRAM)

# One mark per dependency group in pyproject.toml.
$(VENV)/%: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/pip install --quiet --upgrade "pip>=25.1"
	$(VENV)/bin/pip install --quiet --group $*
	touch $@
