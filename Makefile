PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test results pages

run: .venv/installed
	$(BIN)/cosim run summer --out out/summer.h5 --force
	$(BIN)/cosim report out/summer.h5 --out out/summer.html --force

test: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python -m compileall -q cosim plants controllers experiments
	$(BIN)/pytest -q -n 2

results: .venv/installed
	$(BIN)/python -m experiments.results --force $(if $(DATA),--data "$(DATA)")

pages: .venv/installed
	for page in settings kpis api; do $(BIN)/python -m experiments.$${page}_page > docs/$$page.md; done

$(BIN)/pip:
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[test]'
	touch $@ .venv/installed
