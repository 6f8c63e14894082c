PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo docs test test-slow lint benchmark paper beyond

demo: $(VENV)/.installed
	$(BIN)/scatterbench run quickstart

# Any warning, such as a broken link, is an error.
docs: $(VENV)/.installed-docs
	$(BIN)/sphinx-build -q -E -W --keep-going -d build/doctrees docs build/site
	@echo 'Open build/site/index.html in a browser.'

# Two test processes with one thread each are quicker than one with two.
# Compiling first spares each of the commands that the tests start, where Python may not write bytecode.
PYTEST = $(BIN)/python -m compileall -q scatterbench plugins && \
	OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -q

test: $(VENV)/.installed-dev
	$(PYTEST) -m 'not slow'

test-slow: $(VENV)/.installed-dev
	$(PYTEST) -m slow

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: $(VENV)/.installed $(VENV)/peer/.installed
	$(BIN)/python benchmarks/reading.py
	$(BIN)/python benchmarks/studies.py; studies=$$?; \
	$(BIN)/python benchmarks/gradients.py || studies=1; \
	PEER_PYTHON=$(VENV)/peer/bin/python $(BIN)/python benchmarks/targets.py && exit $$studies

paper: $(VENV)/.installed
	$(BIN)/scatterbench run paper --out results/paper

beyond: $(VENV)/.installed
	$(BIN)/scatterbench run beyond --out results/beyond

$(VENV)/.installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=..." if sys.version_info < (3, 11) else 0)'
	@echo 'Installing scatterbench and its libraries in $(VENV). This is done once, and takes a minute or two.'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --progress-bar off -e .
	touch $@

$(VENV)/.installed-docs: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[docs]'
	touch $@

$(VENV)/.installed-dev: $(VENV)/.installed
	$(BIN)/python -m pip install -q -e '.[dev,docs,cluster,fem]'
	touch $@ $(VENV)/.installed-docs

# acoustotreams needs an older scipy, so the benchmark runs it in an environment of its own.
$(VENV)/peer/.installed: $(VENV)/.installed
	$(PYTHON) -m venv $(VENV)/peer
	$(VENV)/peer/bin/python -m pip install -q acoustotreams==0.2.50 'scipy<1.17'
	touch $@
