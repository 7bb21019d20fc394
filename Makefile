PYTHON ?= python3
CMAKE ?= cmake
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check
SOURCES := pyproject.toml $(shell find csrc epanetbtx csa -type f -not -name '*.pyc')
C_FILES := $(shell find csrc tests benchmarks -name '*.[ch]' 2>/dev/null)
ENGINE_NAMES := btx_calls csa_calls closed_forms forward_run physics properties saved_forms
ENGINE_TESTS := $(wildcard $(patsubst %,tests/*/*/test_%.py,$(ENGINE_NAMES)))

.PHONY: demo picture benchmarks test test-epanet22 fuzz lint c-checks format dist test-dist windows test-windows develop clean

demo: $(VENV)/installed
	@$(BIN)/python -P -m csa._demo

picture: $(VENV)/installed-test demo
	$(BIN)/python docs/picture.py build/demo/incident.html docs/incident.png

test: $(VENV)/installed-test
	$(BIN)/pytest -q -n auto
	$(BIN)/pytest -q -n auto --epanet22 $(ENGINE_TESTS)

test-epanet22: $(VENV)/installed-test
	$(BIN)/pytest -q -n auto --epanet22

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

c-checks: $(VENV)/installed-lint
	$(BIN)/clang-format --dry-run -Werror $(C_FILES)
	$(BIN)/cmake -S csrc -B build/strict -DBTX_STRICT=ON
	$(BIN)/cmake --build build/strict --parallel
	$(MAKE) -j4 -C tests/c PYTHON=$(BIN)/python

benchmarks: $(VENV)/installed-test
	$(BIN)/python -m benchmarks

# Needs clang, and takes ten minutes for each parser.
fuzz: $(VENV)/installed
	$(MAKE) -C tests/c PYTHON=$(BIN)/python fuzz

format: $(VENV)/installed-lint
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

# The sdist, and the wheel that is built from it.
dist: $(VENV)/installed-dist
	rm -rf build/packages dist/epanetbtx-*
	$(BIN)/python -m build --outdir build/packages
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir dist build/packages/*.whl
	cp build/packages/*.tar.gz dist

test-dist: dist $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/pytest -q tests/release/test_packages.py

# docs/c.md lists what these two need.
windows: windows-x86_64 windows-i686

windows-%:
	$(CMAKE) -S csrc -B build/$@ --toolchain $(CURDIR)/csrc/cmake/mingw.cmake -DMINGW_MACHINE=$* -DBTX_STRICT=ON
	$(CMAKE) --build build/$@ --parallel
	$(CMAKE) --install build/$@ --prefix dist/$@ --strip

test-windows: windows $(VENV)/installed-test
	$(BIN)/pytest -q tests/release/test_windows.py

clean:
	rm -rf $(VENV) build dist

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	$(INSTALL) .
	@touch $@

# Every extra with one build.
develop: | $(BIN)/pip
	$(INSTALL) --no-compile '.[test,lint,dist]'
	@touch $(addprefix $(VENV)/installed,-test -lint -dist) $(VENV)/installed

# One for each extra of pyproject.toml.
$(VENV)/installed-%: $(SOURCES) | $(BIN)/pip
	$(INSTALL) '.[$*]'
	@touch $@ $(VENV)/installed
