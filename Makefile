PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test quick lint docs bench

demo: .venv/.installed
	@$(BIN)/tailwatch demo

test: .venv/.installed-dev
	@$(BIN)/python -m tests.browser
	$(BIN)/pytest -n 2 --dist loadgroup

quick: .venv/.installed-dev
	$(BIN)/pytest -n 2 -m "not slow"

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build
	@echo "The manual is in site/. To read and search it: $(BIN)/mkdocs serve"

bench: .venv/.installed-dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 15) and "Tailwatch needs Python 3.11 to 3.14: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Tailwatch into .venv (a minute or two, once)"
	@$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Tailwatch and its test tools into .venv (a minute or two, once)"
	@$(INSTALL) -e ".[dask,s3,dev]"
	@touch $@ .venv/.installed
