"""Faster unit commitment by proving which transmission limits cannot bind.

The names in ``__all__`` are the public interface. They load on first use, so that importing
ucml costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ucml.errors import InfeasibleError, InputError, UcmlError, UcmlWarning
from ucml.version import VERSION

if TYPE_CHECKING:
    from ucml.cases import load_case
    from ucml.commitment.check_flows import check_flows
    from ucml.commitment.day_solution import DaySolution
    from ucml.commitment.dispatch import dispatch
    from ucml.commitment.export.write_model import write_model
    from ucml.commitment.rolling.solve_days import RollingSolution, solve_days
    from ucml.commitment.screen_day import screen_day
    from ucml.commitment.solution import Solution
    from ucml.commitment.solve import solve
    from ucml.commitment.solve_day import solve_day
    from ucml.commitment.validate import validate_day
    from ucml.formats.tables.loads import read_loads
    from ucml.instance.day import Day
    from ucml.instance.grid import Grid
    from ucml.interop.pandapower.grid import from_pandapower
    from ucml.interop.pypsa.grid import from_pypsa
    from ucml.interop.pypsa.optimize import optimize_pypsa
    from ucml.interop.pypsa.results import to_pypsa
    from ucml.interop.pypsa.screened import optimize_screened
    from ucml.learning.cuts import Cuts
    from ucml.learning.price_bound import PriceBound
    from ucml.learning.samples.load_dataset import load_dataset
    from ucml.learning.scoring.baselines import baselines
    from ucml.learning.scoring.calibrate import calibrate
    from ucml.learning.scoring.evaluate import evaluate
    from ucml.learning.screener import Screener
    from ucml.realtime.assess_risk import assess_risk
    from ucml.realtime.redispatch import redispatch
    from ucml.realtime.risk import Risk
    from ucml.reports.day.compare import compare
    from ucml.reports.day.files import write_results
    from ucml.screening.day_result import DayScreening
    from ucml.screening.result import Screening
    from ucml.screening.screen import screen
    from ucml.sources import load_day

__version__ = VERSION

_HOMES = {
    "Cuts": "ucml.learning.cuts",
    "Day": "ucml.instance.day",
    "DayScreening": "ucml.screening.day_result",
    "DaySolution": "ucml.commitment.day_solution",
    "Grid": "ucml.instance.grid",
    "PriceBound": "ucml.learning.price_bound",
    "Risk": "ucml.realtime.risk",
    "RollingSolution": "ucml.commitment.rolling.solve_days",
    "Screener": "ucml.learning.screener",
    "Screening": "ucml.screening.result",
    "Solution": "ucml.commitment.solution",
    "baselines": "ucml.learning.scoring.baselines",
    "calibrate": "ucml.learning.scoring.calibrate",
    "assess_risk": "ucml.realtime.assess_risk",
    "compare": "ucml.reports.day.compare",
    "check_flows": "ucml.commitment.check_flows",
    "dispatch": "ucml.commitment.dispatch",
    "evaluate": "ucml.learning.scoring.evaluate",
    "from_pandapower": "ucml.interop.pandapower.grid",
    "from_pypsa": "ucml.interop.pypsa.grid",
    "load_case": "ucml.cases",
    "load_dataset": "ucml.learning.samples.load_dataset",
    "load_day": "ucml.sources",
    "optimize_pypsa": "ucml.interop.pypsa.optimize",
    "optimize_screened": "ucml.interop.pypsa.screened",
    "read_loads": "ucml.formats.tables.loads",
    "redispatch": "ucml.realtime.redispatch",
    "screen": "ucml.screening.screen",
    "screen_day": "ucml.commitment.screen_day",
    "solve": "ucml.commitment.solve",
    "solve_day": "ucml.commitment.solve_day",
    "solve_days": "ucml.commitment.rolling.solve_days",
    "to_pypsa": "ucml.interop.pypsa.results",
    "validate_day": "ucml.commitment.validate",
    "write_model": "ucml.commitment.export.write_model",
    "write_results": "ucml.reports.day.files",
}

__all__ = [
    "Cuts",
    "Day",
    "DayScreening",
    "DaySolution",
    "Grid",
    "InfeasibleError",
    "InputError",
    "PriceBound",
    "Risk",
    "RollingSolution",
    "Screener",
    "Screening",
    "Solution",
    "UcmlError",
    "UcmlWarning",
    "assess_risk",
    "baselines",
    "calibrate",
    "check_flows",
    "compare",
    "dispatch",
    "evaluate",
    "from_pandapower",
    "from_pypsa",
    "load_case",
    "load_dataset",
    "load_day",
    "optimize_pypsa",
    "optimize_screened",
    "read_loads",
    "redispatch",
    "screen",
    "screen_day",
    "solve",
    "solve_day",
    "solve_days",
    "to_pypsa",
    "validate_day",
    "write_model",
    "write_results",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ucml' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(_HOMES[name]), name)
    return value


def __dir__() -> list[str]:
    return __all__
