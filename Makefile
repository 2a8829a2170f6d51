PYTHON ?= python3
BIN := .venv/bin
FLAMAPY := .tools/flamapy
COOM := .tools/coom
COOM_PYTHON ?= $(PYTHON)
NPM := .tools/node_modules

.PHONY: demo test test-tools lint bench

# Compile the showcase to MiniZinc, then open its shop.
demo: .venv/.installed
	$(BIN)/fdc compile examples/door.fdf -o door.mzn
	$(BIN)/fdc serve examples/door.fdf

test: test-tools lint
	$(BIN)/pytest -n 2 --dist worksteal

lint: .venv/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Gecode, a browser, an accessibility checker, and Chuffed in the WebAssembly build of MiniZinc.
test-tools:
	@sh tests/tools/install-packages minizinc:minizinc chromium:chromium node:nodejs npm:npm
	@test -f $(NPM)/minizinc/package.json -a -f $(NPM)/axe-core/package.json \
		|| npm install --prefix .tools --no-save --no-audit --no-fund minizinc@4.5.1 axe-core@4.14.1

bench: .venv/.installed-dev
	@test -d "$(MODELS)" || { echo "Name the folder of third-party models: make bench MODELS=dir" >&2; exit 2; }
	@sh tests/tools/install-packages minizinc:minizinc
	@$(MAKE) --no-print-directory $(FLAMAPY)/.installed
	-@$(MAKE) --no-print-directory $(COOM)/.installed
	$(BIN)/python -m benchmarks "$(MODELS)"

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' \
		|| { echo "fdc needs Python 3.11 or later. Name one with PYTHON=..." >&2; exit 2; }
	$(PYTHON) -m venv .venv || { echo "On Debian, run: sudo apt-get install python3-venv" >&2; exit 2; }

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.installed

# flamapy pins an older python-sat, so it gets an environment of its own.
$(FLAMAPY)/.installed:
	$(PYTHON) -m venv $(FLAMAPY)
	$(FLAMAPY)/bin/pip install --quiet --disable-pip-version-check flamapy==2.5.0
	@touch $@

# COOM's solver needs Python 3.12 or later. Without it, the benchmark says so and goes on.
$(COOM)/.installed:
	$(COOM_PYTHON) -m venv --clear $(COOM)
	$(COOM)/bin/pip install --quiet --disable-pip-version-check coomsuite==1.1.2
	@touch $@
