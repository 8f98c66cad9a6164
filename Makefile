export PATH := $(CURDIR)/.venv/bin:$(PATH)
PY := .venv/bin/python

.PHONY: help install install-tests demo docs lint test validate floors bench
.NOTPARALLEL:

help:  ## list these targets
	@sed -n 's/^\([a-z]*\):.*## /\1\t/p' Makefile | expand -t 10

install:  ## build .venv/ and install, or name, missing system libraries
	@bash scripts/install.sh

install-tests:
	@bash scripts/install.sh --tests

demo: install  ## run the paper's study
	@.venv/bin/stpod demo

docs: install-tests  ## the manual as a site, in build/docs/; a broken link fails it
	$(PY) docs/site/build.py

lint: install-tests  ## ruff on everything, mypy on the package
	$(PY) -m ruff check .
	$(PY) -m ruff format --check .
	$(PY) -m mypy

# Each file stays with one worker, so that the simulations in its fixtures run once.
PARALLEL = --numprocesses auto --maxprocesses 8 --dist loadfile

test: install-tests  ## the test suite, on all cores; ARGS="-k recorder" goes to pytest
	@$(PY) -m compileall -q stpod_fenicsx  # or, with PYTHONDONTWRITEBYTECODE, each command would compile it anew
	$(PY) -m pytest $(PARALLEL) $(ARGS)

validate: install-tests  ## the longer validation; without ARGS, then also `make floors`
	@failed=0; $(PY) -m pytest -m slow $(ARGS) || failed=1; \
	$(if $(ARGS),,bash scripts/test_floors.sh $(PARALLEL) || failed=1;) exit $$failed

floors: install-tests  ## the test suite with the oldest versions that pyproject.toml allows
	bash scripts/test_floors.sh $(PARALLEL) $(ARGS)

# A benchmark is a script that can be run; the other files in benchmarks/ are their helpers.
BENCHMARKS = $(shell grep -l '^if __name__ == "__main__"' benchmarks/[!_]*.py)

bench: install-tests  ## every benchmark, as Markdown tables; BENCHMARKS=benchmarks/NAME.py runs one
	@failed=; for script in $(BENCHMARKS); do \
	    printf '\n## %s\n\n' $$script; $(PY) $$script || failed="$$failed $$script"; \
	done; [ -z "$$failed" ] || { echo "failed:$$failed" >&2; exit 1; }
