PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint bench

demo: .venv/.product
	$(BIN)/longeva demo

test: .venv/.development
	$(BIN)/pytest -n auto --dist loadfile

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
