PYTHON ?= python3
NEWEST_PYTHON ?= $(PYTHON)
# The tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE
BIN := .venv/bin

.PHONY: demo test test-oldest test-newest lint bench

demo: .venv/installed
	$(BIN)/billboard run configs/abilene.toml --deployable

test: .venv/installed
	$(BIN)/pytest --numprocesses 3 --dist loadfile

# A quick part of the tests, in an environment of its own: $(1) is its name, $(2) its Python and
# $(3) more requirements.
QUICK := tests/billboard tests/launcher/test_dependencies.py \
	$(patsubst %,tests/launcher/formats/test_%.py,generators mps other_tools workbooks_and_objects)
define quick_tests
	$(2) -m venv build/$(1)
	build/$(1)/bin/pip install --quiet --no-compile --editable . hypothesis pandas pytest $(3)
	NUMBA_CACHE_DIR=build/$(1)/kernels build/$(1)/bin/pytest --quiet $(QUICK)
endef

test-oldest:
	$(call quick_tests,oldest,$(PYTHON),$$(sed -n '/^dependencies/,/^]/s/.*"\(.*\)>=\(.*\)",/\1==\2/p' pyproject.toml))

test-newest:
	$(call quick_tests,newest,$(NEWEST_PYTHON))

lint: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/installed
	$(BIN)/python -m benchmarks

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
