# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: run quick test lint package bench-env clean

run: .venv-run/ready
	.venv-run/bin/cmboa run osy

# From the operators to the record, without workers, programs, pages, studies or the docs.
QUICK = tests/operators tests/properties tests/problems/test_*.py tests/test_layout.py \
	$(addprefix tests/cmboa_deap/,io inputs screening search storage cli/test_laboratory.py) \
	$(addprefix tests/cmboa_deap/test_,deap.py loop.py minimize.py released.py)

# The tests start many interpreters. Without cached bytecode, each would compile SciPy again.
PYTEST = OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= .venv/bin/pytest

quick: .venv/ready
	$(PYTEST) -q -n 2 -m "not slow" $(QUICK)

test: .venv/ready
	$(PYTEST) -q -n 2 --dist loadgroup

# mypy does not follow setup.py's package_dir, so it reads a copy that is laid out as installed.
lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed && cp -Rp cmboa_deap build/typed
	cp -Rp operators problems experiments build/typed/cmboa_deap
	cd build/typed && ../../.venv/bin/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p cmboa_deap

package:
	PYTHON=$(PYTHON) .ci/check-install

bench-env: .venv/ready
	.venv/bin/pip install -q -e ".[bench]"

clean:
	rm -rf .venv .venv-run build dist *.egg-info

.venv-run/ready: pyproject.toml setup.py
	@echo "Installing into .venv-run, which takes about a minute, once."
	$(PYTHON) -m venv .venv-run
	.venv-run/bin/pip install -q --no-compile -e ".[page]"
	touch $@

.venv/ready: pyproject.toml setup.py
	@echo "Installing into .venv, which takes about a minute, once."
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q --no-compile -e ".[dev]"
	touch $@
