PYTHON ?= python3
BIN := .venv/bin
# pip compiles a wheel's modules but not an editable install's, which would slow every first start.
COMPILE := $(BIN)/python -m compileall -q hub lifesign medic_tui remote_station sensor_node shared simulator

.PHONY: demo test check

demo: .venv/.installed
	@$(BIN)/lifesign demo $(ARGS)

# Most system tests wait on sockets, so more workers than cores still pays.
test: .venv/.installed-dev
	$(BIN)/pytest -n 5 --maxschedchunk 2 $(ARGS)

check: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "lifesign needs Python 3.11 or newer: try make PYTHON=python3.11")'
	@$(PYTHON) -m venv .venv >&2

.venv/.installed: pyproject.toml | $(BIN)/pip
	@echo "Installing lifesign into .venv; this happens once." >&2
	@$(BIN)/pip install --quiet --disable-pip-version-check -e '.[all]' >&2
	@$(COMPILE)
	@touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check -e '.[dev]'
	@$(COMPILE)
	@touch $@ .venv/.installed
