import json
import warnings

import pytest

import ucml


def thermal(bus, mw, cost, **more):
    unit = {"Bus": bus, "Production cost curve (MW)": mw, "Production cost curve ($)": cost}
    return {**unit, "Initial status (h)": -10, "Initial power (MW)": 0, **more}


def line(source, target, **more):
    return {"Source bus": source, "Target bus": target, "Susceptance (S)": 10, **more}


@pytest.fixture
def instance():
    """A triangle of equal lines. Two thirds of what bus a sends to bus c takes line ac."""
    return {
        "Parameters": {"Version": "0.4", "Time horizon (h)": 3},
        "Buses": {"a": {"Load (MW)": 0}, "b": {"Load (MW)": 0}, "c": {"Load (MW)": [60, 120, 60]}},
        "Generators": {
            "cheap": thermal("a", [20, 200], [200, 2000]),
            "dear": thermal("c", [10, 200], [300, 6000]),
        },
        "Transmission lines": {"ab": line("a", "b"), "bc": line("b", "c"), "ac": line("a", "c")},
    }


@pytest.fixture
def read(tmp_path):
    def read(instance, **options):
        path = tmp_path / "day.json"
        path.write_text(json.dumps(instance))
        return ucml.load_day(path, **options)

    return read


@pytest.fixture
def solved():
    """Solve to a zero gap, and validate any schedule."""

    def solved(day, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*hard here", ucml.UcmlWarning)
            solution = ucml.solve_day(day, mip_gap=0, **options)
        if solution.dispatch is not None:
            assert ucml.validate_day(day, solution) == []
        return solution

    return solved
