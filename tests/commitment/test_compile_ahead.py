"""The second process of a first run compiles just what the solve will ask for."""

import subprocess
import sys
from pathlib import Path

from numba.core import event

import ucml
from ucml.commitment import compile_ahead

DATA = Path(__file__).parents[2] / "data"
FILES = [str(DATA / f"five_bus{ending}") for ending in (".m", "_loads.csv", "_units.csv")]
SCRIPT = """
import gc, sys, ucml
from numba.core.dispatcher import Dispatcher
from ucml.commitment.compile_ahead import run_later_kernels

def loaded():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}

day = ucml.load_day(*sys.argv[1:], contingencies="n-1", soft=True)
run_later_kernels(day.first(2))
ahead = loaded()
ucml.solve_day(day).flow_frame()
print(*{name for name, _ in ahead})
print(*{name for name, _ in loaded() - ahead}, "-")
"""


def test_the_solve_calls_those_kernels_with_the_same_types():
    done = subprocess.run([sys.executable, "-c", SCRIPT, *FILES], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    ahead, later = (set(line.split()) for line in done.stdout.splitlines())
    kernels = {"_interior_point", "_add_units", "_write_choices", "_worst_outages", "_raise_worst"}
    assert kernels <= ahead - later
    assert "_respond" in later - ahead


def test_one_process_is_started_and_only_when_something_is_compiled(monkeypatch):
    days, start = [], compile_ahead.in_background
    monkeypatch.setattr(
        compile_ahead, "in_background", lambda work, day: days.append(day) or start(len, day.labels)
    )
    day = ucml.load_day(*FILES)
    for workers, compiles, started in ((2, 0, 0), (1, 2, 0), (2, 2, 1)):
        with compile_ahead.compiling_ahead(day, workers):
            for _ in range(compiles):
                with event.trigger_event("numba:compile"):
                    pass
        assert len(days) == started
