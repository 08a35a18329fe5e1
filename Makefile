# Each target sets up what it needs in .venv. PYTHON must be 3.11, 3.12 or 3.13.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile -c constraints.txt

.PHONY: demo test test-slow test-versions lint

demo: .venv/installed
	$(BIN)/python -m ucml.experiments.days.month runs/demo-days
	$(BIN)/python -m ucml.experiments.days.made_up_user runs/demo-days
	$(BIN)/ucml run days=runs/demo-days/past schedules=runs/demo-days/schedules soft=true \
		mip_gap=3e-3 evaluation.seconds=20 overwrite=true out=runs/demo-days/learned
	$(BIN)/ucml screen case=runs/demo-days/tomorrow.json.gz model=runs/demo-days/learned/model \
		soft=true fix_units=true overwrite=true out=runs/demo-days/for-your-solver
	$(BIN)/ucml day case=runs/demo-days/tomorrow.json.gz soft=true mip_gap=1e-3 overwrite=true \
		out=runs/demo-days/tomorrow

test: .venv/installed-dev
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal

test-slow: .venv/installed-dev test-versions
	$(INSTALL) matpower gurobipy cplex
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist worksteal -m slow

# The oldest highspy, and the oldest and newest PyPSA and pandapower, that pyproject.toml allows.
# They need different releases of pandas and scipy, so each goes with its own into a folder that
# shadows .venv. The oldest ones set no upper bounds, and get dependencies of their own time.
test-versions: .venv/installed-dev
	$(call test-with,highspy,--no-deps 'highspy==1.11.0',tests/solver tests/commitment)
	$(call test-with,pypsa,'pypsa==1.0.0' 'pandas<3' 'linopy<0.6' numba)
	$(call test-with,pypsa,'pypsa<2' numba)
	$(call test-with,pandapower,'pandapower==3.0.0' 'pandas<3' numba)
	$(call test-with,pandapower,'pandapower<4' numba)

define test-with
rm -rf .venv/other
$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-warn-conflicts \
	--target .venv/other $(2)
PYTHONPATH=.venv/other $(BIN)/python -c 'from importlib.metadata import version; print(version("$(1)"))'
PYTHONPATH=.venv/other OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 \
	$(or $(3),-m 'slow or not slow' tests/interop/$(1))
endef

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[dev]'
	touch $@ .venv/installed
