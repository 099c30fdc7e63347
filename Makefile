# Every target sets up .venv by itself. Choose the interpreter with: make install PYTHON=/path/to/python
PYTHON ?= python3.11 python3.12 python3.13 python3.14 python3 python
WORKERS ?= 2
NETWORKS ?= 3000
BIN := .venv/bin
COMMAND := $(CURDIR)/$(BIN)/sixtyhop
PACKAGES := .venv/.packages
INSTALLED := .venv/.installed
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))

.PHONY: help packages install compile demo test laws lint bench ns3

help:
	@echo "make install   create .venv, which leaves the command at $(BIN)/sixtyhop"
	@echo "make compile   compile the hot modules again, after a change to the source"
	@echo "make demo      run an office under two policies, and write results/demo"
	@echo "make ns3       build the ns-3 module and its examples in build/ns3"
	@echo "make test      run the tests"
	@echo "make laws      hold $(NETWORKS) random networks to the laws"
	@echo "make lint      check style, types and layers"
	@echo "make bench     measure speed and memory"

install: $(INSTALLED)

$(INSTALLED): $(PACKAGES)
	@$(BIN)/sixtyhop compile || true
	@touch $@

# An install without the compiling.
packages: $(PACKAGES)

$(PACKAGES): pyproject.toml constraints.txt
	@if ! $(BIN)/python -m pip --version >/dev/null 2>&1; then \
	  found=; \
	  for python in $(PYTHON); do \
	    if "$$python" -c '$(IS_RECENT)' >/dev/null 2>&1; then found=$$python; break; fi; \
	  done; \
	  if [ -z "$$found" ]; then \
	    echo "error: sixtyhop needs Python 3.11 or later, and none of these is one: $(PYTHON)." >&2; \
	    echo "Install it, or name it: make install PYTHON=/path/to/python" >&2; \
	    exit 2; \
	  fi; \
	  echo "$$found -m venv .venv"; \
	  "$$found" -m venv --clear .venv || { \
	    echo "error: $$found cannot make a virtual environment. On Debian or Ubuntu, install python3-venv." >&2; \
	    exit 2; \
	  }; \
	fi
	@echo "Installing sixtyhop into .venv. With TensorFlow and Sionna, the first time takes a few minutes."
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@

compile: install
	$(BIN)/sixtyhop compile

demo: install
	$(BIN)/sixtyhop demo

# NS3=PREFIX names another ns-3 than the system's, and SOURCE=FILE.cc adds a program of your own.
ns3: install
	@$(MAKE) --no-print-directory -j $(WORKERS) -C contrib/sixtyhop BUILD=../../build/ns3 \
	  PROGRAM='$(COMMAND)' SOURCE='$(abspath $(SOURCE))' $(if $(NS3),NS3='$(abspath $(NS3))')

test: install
	$(BIN)/python -m pytest -n $(WORKERS)

laws: install
	NETWORKS=$(NETWORKS) STORMS=1000 $(BIN)/python -m pytest -n $(WORKERS) tests/laws tests/scenarios/running/test_port.py

lint: packages
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: install
	$(BIN)/python benchmarks/speed.py
