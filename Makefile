# Each target creates .venv and installs what it needs.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-stacks test-rllib lint docs bench papers

demo: .venv/.rl
	$(BIN)/python examples/demo.py $(if $(FILE),--file "$(FILE)") $(if $(HORIZON),--horizon $(HORIZON))

test: .venv/.dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal

# Other libraries pin versions of their own, so each of these two has its own environment.
test-stacks test-rllib: test-%: .venv-%/.installed
	.venv-$*/bin/pytest tests/stacks/$(if $(filter rllib,$*),test_rllib.py, --ignore tests/stacks/test_rllib.py)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.docs
	$(BIN)/python -m manual

bench: .venv/.dev .venv/.bench
	$(BIN)/python -m benchmarks $(if $(WRITE),--write)

papers: .venv/.dev
	$(BIN)/python -m papers $(ONLY) $(if $(QUICK),--quick) $(if $(RESUME),--resume)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.PRECIOUS: .venv-%/.installed
.venv-%/.installed: tests/stacks/%.txt pyproject.toml constraints.txt
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --disable-pip-version-check --constraint constraints.txt --editable . --requirement $<
	touch $@

# One stamp for each extra.
.venv/.%: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --disable-pip-version-check --constraint constraints.txt --editable ".[$*]"
	touch $@
