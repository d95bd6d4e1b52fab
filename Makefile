# Each target makes the environment that it needs, in .venv, and compiles only what has changed.
PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --quiet --disable-pip-version-check
SOURCES := pyproject.toml setup.py $(shell find aemi exchange gateways -type f -not -name '*.pyc')
TRAINING := .venv-training
JSPUREFIX := tests/support/jspurefix

.PHONY: run demo test peers lint bench wheel clean

run: .venv/installed
	@exec $(BIN)/aemi serve $(ARGS)

demo: .venv/installed
	@exec $(BIN)/aemi demo $(ARGS)

test: .venv/installed .venv/tools
	$(BIN)/pytest --numprocesses 3 $(ARGS)

# The test that uses jspurefix is skipped until this has been run. It needs Node.js.
peers: $(JSPUREFIX)/node_modules/installed

lint: .venv/installed .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

# ARGS names the rows to measure; ARGS=--help lists them.
bench: .venv/installed .venv/bench
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

# A wheel for release, in dist. A first build records a profile of synthetic flow for the second.
wheel: export PYTHONHASHSEED := 0
wheel:
	rm -rf build *.egg-info dist $(TRAINING)
	$(PYTHON) -m venv $(TRAINING)
	AEMI_GCC_FLAGS="-fprofile-generate='$(CURDIR)/$(TRAINING)/profile'" $(TRAINING)/bin/pip install --quiet .
	$(TRAINING)/bin/python tests/benchmarks/training.py $(TRAINING)/profile
	rm -rf build *.egg-info
	AEMI_GCC_FLAGS="-fprofile-use='$(CURDIR)/$(TRAINING)/profile' -fprofile-partial-training -fprofile-correction" \
	$(TRAINING)/bin/pip wheel --quiet --no-deps --wheel-dir dist .

clean:
	rm -rf .venv $(TRAINING) dist build *.egg-info $(JSPUREFIX)/node_modules

$(JSPUREFIX)/node_modules/installed: $(JSPUREFIX)/package.json
	cd $(JSPUREFIX) && npm install --no-package-lock --no-audit --no-fund --ignore-scripts
	@touch $@

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/pip
	@echo "Compiling AEMI. This takes about two minutes, once."
	@rm -rf build *.egg-info
	@$(PIP) .
	@touch $@

.venv/tools: pyproject.toml | $(BIN)/pip
	@$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['optional-dependencies']['test'], sep='\n')" > $@.txt
	$(PIP) --requirement $@.txt
	@touch $@

.venv/bench: pyproject.toml | $(BIN)/pip
	@$(BIN)/python -c "import tomllib; project = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
	print(*project['optional-dependencies']['bench'], sep='\n')" > $@.txt
	$(PIP) --requirement $@.txt
	@touch $@
