# Each target makes the virtual environment that it needs.
PYTHON ?= python3

.PHONY: run test lint package bench-env clean

run: .venv-run/ready
	.venv-run/bin/cmboa run osy

test: .venv/ready
	.venv/bin/pytest -q -n 2 --dist loadgroup

# mypy does not follow setup.py's package_dir, so it reads an installed copy.
lint: .venv/ready
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	rm -rf build && .venv/bin/pip install -q --no-deps --target build/typed .
	cd build/typed && ../../.venv/bin/mypy --config-file ../../pyproject.toml \
		--cache-dir ../../.mypy_cache -p cmboa_deap

package: .venv/ready
	rm -rf build dist && .venv/bin/python -m build > /dev/null
	PYTHON=$(PYTHON) .ci/check-install dist/*.whl

bench-env: .venv/ready
	.venv/bin/pip install -q -e ".[bench]"

clean:
	rm -rf .venv .venv-run build dist *.egg-info

.venv-run/ready: pyproject.toml setup.py
	$(PYTHON) -m venv .venv-run
	.venv-run/bin/pip install -q -e .
	touch $@

.venv/ready: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	.venv/bin/pip install -q -e ".[dev]"
	touch $@
