# Every target first sets up .venv. It needs only Python 3.11 or later, and make.
PYTHON ?= python3
# SEED=k runs the book with other random draws, and EFFORT=k with k times as many of them.
# JOBS is how many notebooks or tests run at once.
SEED ?= $(or $(VPEP_SEED),0)
EFFORT ?= $(or $(VPEP_EFFORT),1)
JOBS ?= 2

PY := .venv/bin/python
LOWEST := _build/lowest
ONE_THREAD := OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1
PYTEST := $(ONE_THREAD) $(PY) -m pytest -n $(JOBS)
BUILD := VPEP_EFFORT=$(EFFORT) $(PY) -m tools.publish.build --jobs $(JOBS)
INSTALL := install --quiet --disable-pip-version-check
export VPEP_SEED := $(SEED)

# Python 3.11 gets the tested versions. Any other, or `make CONSTRAINTS=`, gets the newest allowed.
CONSTRAINTS ?= $(if $(findstring Python 3.11.,$(shell $(PY) --version)),constraints.txt)
PIP = $(PY) -m pip $(INSTALL) $(addprefix -c ,$(CONSTRAINTS))

.PHONY: book pdf slides diagrams figure lab assignments grade gradebook secret constraints clean
.PHONY: bench bench-book
.PHONY: test lint test-unit test-notebooks test-thorough test-edited test-site test-browser test-lowest
.NOTPARALLEL:

book: .venv/.requirements
	$(BUILD)

pdf: .venv/.requirements-dev
	$(BUILD) --pdf

slides: book
	@echo "The slides are at $(CURDIR)/_build/html/slides/index.html"

diagrams: .venv/.requirements
	$(PY) -m tools.publish.diagrams

figure: book
	$(PY) -m tools.publish.readme_figure

lab: assignments
	$(PY) -m jupyterlab book/index.ipynb --ServerApp.root_dir=.

test: lint test-unit test-notebooks

lint: .venv/.requirements-dev
	$(PY) -m ruff check
	$(PY) -m ruff format --check
	$(PY) -m mypy
	.venv/bin/lint-imports --no-cache --no-logo

test-unit: .venv/.requirements-dev
	$(PYTEST) --dist loadfile --ignore tests/publish/browser

# Every chapter and every assignment's solution. The chapters' outputs go into the cache from
# which the site, the PDF and the slides are made.
test-notebooks: .venv/.requirements
	VPEP_EFFORT=$(EFFORT) $(PYTEST) --nbval-lax book

# With eight times the draws, every check must also reject a prediction that is a fifth off.
test-thorough: .venv/.requirements
	VPEP_EFFORT=$(if $(filter 1,$(EFFORT)),8,$(EFFORT)) $(PYTEST) --nbval-lax --live-sliders book

# Each chapter with another noise and another profile, as after a reader's edit, and then each of
# its experiments at the ends of its ranges.
test-edited: .venv/.requirements
	VPEP_EFFORT=$(EFFORT) $(PYTEST) --nbval-lax --edit-models --corners book/*.ipynb

test-site: pdf
	$(PYTEST) --dist loadgroup tests/publish/browser

test-browser: .venv/.requirements-dev book
	$(PYTEST) --dist loadgroup tests/publish/browser --ignore tests/publish/browser/test_pdf.py

# The package on the lowest versions that it allows, which have wheels for Python 3.11 and 3.12.
# Two long simulations are left out.
LOWEST_TESTS := lab/test_sliders lab/test_live_kernel lab/test_plots lab/test_checks \
	lab/test_experiments lab/test_claims test_ep test_linear test_sparse theory/test_evolution \
	theory/test_kernel beyond/test_complex_problems solvers/test_fit_inputs
test-lowest: $(LOWEST)/.requirements
	$(ONE_THREAD) $(LOWEST)/bin/python -m pytest -n $(JOBS) --noconftest \
		vpep $(LOWEST_TESTS:%=tests/%.py) -k "not contradict and not decibel"

assignments: .venv/.requirements
	$(PY) -m tools.course.assignments

grade: .venv/.requirements
	$(PY) -m tools.course.grade $(if $(SUBMISSIONS),"$(SUBMISSIONS)") $(if $(TIMEOUT),--timeout "$(TIMEOUT)") \
		$(if $(ONLY),--only "$(ONLY)")

gradebook: .venv/.requirements
	$(PY) -m tools.course.grade --gradebook

secret: .venv/.requirements
	$(PY) -m tools.course.assignments --new-secret

bench: .venv/.requirements-dev
	$(PY) tests/benchmark.py

bench-book: .venv/.requirements-dev
	PYTHONPATH=. $(PY) tests/benchmark_book.py --jobs $(JOBS) $(PARTS)

constraints: .venv/.requirements-dev
	{ head -n 1 constraints.txt && $(PY) -m pip freeze --exclude-editable; } > .venv/constraints.txt
	mv .venv/constraints.txt constraints.txt

clean:
	rm -rf _build

$(PY):
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
	"vpep needs Python 3.11 or later: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.requirements: requirements.txt constraints.txt pyproject.toml | $(PY)
	$(PIP) -r requirements.txt
	@touch $@

.venv/.requirements-dev: requirements-dev.txt .venv/.requirements
	$(PIP) -r requirements-dev.txt
	@touch $@

$(LOWEST)/.requirements: tests/lowest.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info[:2] not in [(3, 11), (3, 12)] and \
	"The lowest versions need Python 3.11 or 3.12: name one, as in make PYTHON=python3.12")'
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip $(INSTALL) --no-compile -r tests/lowest.txt -e ".[show,sklearn]"
	@touch $@
