PYTHON ?= python3
BIN := .venv/bin

.PHONY: book page test test-slow lint simulated requirements

book: .venv/ready
	$(BIN)/rwlib build --out site

# For example: make page PAGE=best2001
page: .venv/ready
	$(BIN)/python -m rwlib.book.building _build/page $(or $(PAGE),index)

# Each of the two workers has a core, so threads in its linear algebra only get in the way.
test test-slow: export OPENBLAS_NUM_THREADS = 1

test: .venv/ready
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-slow: .venv/ready
	$(BIN)/pytest -n 2 -m slow

lint: .venv/ready
	bash .ci/lint

simulated: .venv/ready
	for name in valdes south-africa variable; do \
		$(BIN)/rwlib simulate -p scenario $$name --out data/simulated/$$name.csv || exit; \
	done

requirements: .venv/ready
	$(BIN)/uv pip compile --quiet --universal --no-header --no-annotate --all-extras \
		--python-version 3.11 --output-file requirements.txt pyproject.toml

# uv is the quicker, but does not read pip's settings, so pip takes over if it fails.
.venv/ready: requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint requirements.txt uv
	$(BIN)/uv pip install --quiet --python .venv --compile-bytecode -r requirements.txt -e . \
		|| $(BIN)/python -m pip install --quiet -r requirements.txt -e .
	touch $@
