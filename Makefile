# make demo: run the shaft seal.  make test: run the tests.  make docs: build the manual as a site.
# make test-long: run the tests of whole models, and the quick form of `verify`.
# Each installs into .venv first.
PYTHON ?= $(shell for name in python3.11 python3.12 python3.13 python3 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$name && break; done)
PIP = .venv/bin/python -m pip
ONE_THREAD = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
PYTEST = PATH="$(CURDIR)/.venv/bin:$$PATH" $(ONE_THREAD) .venv/bin/python -m pytest -n 2 --dist worksteal

.PHONY: demo test test-long docs install

demo: install
	.venv/bin/sfepy-run problem_descs/seal.py

test: install
	$(PYTEST) -m 'not long'

test-long: install
	$(PYTEST) -m long

docs: install
	rm -rf docs/_build
	.venv/bin/python -m sphinx --fail-on-warning --quiet --builder html docs docs/_build/html
	@echo 'Open docs/_build/html/index.html.'

install: .venv/installed

# The marker .venv/unfinished outlives an interrupted first install, which then starts afresh.
# SfePy comes as source, and its setup.py does not run under scikit-build 1.
.venv/installed: setup.cfg pyproject.toml
	@rm -f $@
	@if [ -e .venv/unfinished ] || ! .venv/bin/python -c '' 2>/dev/null; then \
		test -n "$(PYTHON)" || { echo 'Python 3.11 or later is needed: make PYTHON=/path/to/it' >&2; exit 1; }; \
		echo 'Making .venv. SfePy is compiled once, which takes a few minutes.'; \
		rm -rf .venv && mkdir .venv && touch .venv/unfinished && $(PYTHON) -m venv .venv; \
	fi
	@$(PIP) --version >/dev/null 2>&1 || .venv/bin/python -m ensurepip
	$(PIP) install --quiet 'pip>=25.3'
	echo 'scikit-build<1' > .venv/build-constraints.txt
	$(PIP) install --build-constraint .venv/build-constraints.txt -e '.[fast,amg,stl,cluster,docs,test]'
	@rm -f .venv/unfinished
	@touch $@
