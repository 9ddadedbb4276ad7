PYTHON ?= python3
BIN := .venv/bin
LOWEST ?= .venv-lowest

.PHONY: demo test test-lowest lint bench

demo: .venv/.product
	$(BIN)/longeva demo

test: .venv/.development
	$(BIN)/pytest -n auto --dist loadfile

# The tests on the lowest version of each dependency that pyproject.toml allows. Those versions
# have wheels for Python 3.11. Some tests only: make test-lowest TESTS=tests/market
test-lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest -n auto --dist loadfile $(TESTS)

lint: .venv/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/lint_encodings.py
	$(BIN)/mypy
	$(BIN)/lint-imports

# Some jobs only: make bench JOBS="fits bond". Reduced sizes: make bench QUICK=1.
bench: .venv/.development
	$(BIN)/python benchmarks/run.py $(JOBS) $(if $(QUICK),--quick)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.development: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(LOWEST)/.installed: pyproject.toml tools/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) tools/lowest_versions.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable '.[dev]'
	touch $@
