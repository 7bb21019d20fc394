PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := pyproject.toml $(shell find csrc epanetbtx csa -type f -not -name '*.pyc')
C_FILES := $(shell find csrc tests benchmarks -name '*.[ch]' 2>/dev/null)

.PHONY: demo test lint c-checks format clean

demo: $(VENV)/installed
	@$(BIN)/python -P -m csa._demo

test: $(VENV)/installed-test
	$(BIN)/pytest -q -n auto

lint: $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

c-checks: $(VENV)/installed-lint
	$(BIN)/clang-format --dry-run -Werror $(C_FILES)
	$(BIN)/cmake -S csrc -B build/strict -DBTX_STRICT=ON
	$(BIN)/cmake --build build/strict --parallel

format: $(VENV)/installed-lint
	$(BIN)/ruff format .
	$(BIN)/clang-format -i $(C_FILES)

clean:
	rm -rf $(VENV) build

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check .
	@touch $@

# One for each extra of pyproject.toml.
$(VENV)/installed-%: $(SOURCES) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check '.[$*]'
	@touch $@ $(VENV)/installed
