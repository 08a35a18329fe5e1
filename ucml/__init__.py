"""Faster unit commitment by proving which transmission limits cannot bind.

The names in ``__all__`` are the public interface. They load on first use, so that importing
ucml costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ucml.errors import InfeasibleError, InputError, UcmlError, UcmlWarning

if TYPE_CHECKING:
    from ucml.commitment.solution import Solution
    from ucml.commitment.solve import solve
    from ucml.day.load import load_day
    from ucml.day.model import Day
    from ucml.day.results import DayScreening, DaySolution
    from ucml.day.screen import screen_day
    from ucml.day.solve import solve_day
    from ucml.day.validate import validate_day
    from ucml.formats.case import load_case
    from ucml.formats.loads import read_loads
    from ucml.grid.model import Grid
    from ucml.interop.pandapower_grid import from_pandapower
    from ucml.interop.pypsa_grid import from_pypsa
    from ucml.interop.pypsa_optimize import optimize_pypsa
    from ucml.screener.screener import Screener
    from ucml.screening.result import Screening
    from ucml.screening.screen import screen

__version__ = "0.1.0"

_HOMES = {
    "Day": "ucml.day.model",
    "DayScreening": "ucml.day.results",
    "DaySolution": "ucml.day.results",
    "Grid": "ucml.grid.model",
    "Screener": "ucml.screener.screener",
    "Screening": "ucml.screening.result",
    "Solution": "ucml.commitment.solution",
    "from_pandapower": "ucml.interop.pandapower_grid",
    "from_pypsa": "ucml.interop.pypsa_grid",
    "load_case": "ucml.formats.case",
    "load_day": "ucml.day.load",
    "optimize_pypsa": "ucml.interop.pypsa_optimize",
    "read_loads": "ucml.formats.loads",
    "screen": "ucml.screening.screen",
    "screen_day": "ucml.day.screen",
    "solve": "ucml.commitment.solve",
    "solve_day": "ucml.day.solve",
    "validate_day": "ucml.day.validate",
}

__all__ = [
    "Day",
    "DayScreening",
    "DaySolution",
    "Grid",
    "InfeasibleError",
    "InputError",
    "Screener",
    "Screening",
    "Solution",
    "UcmlError",
    "UcmlWarning",
    "from_pandapower",
    "from_pypsa",
    "load_case",
    "load_day",
    "optimize_pypsa",
    "read_loads",
    "screen",
    "screen_day",
    "solve",
    "solve_day",
    "validate_day",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ucml' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
