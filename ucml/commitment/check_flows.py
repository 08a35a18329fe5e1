"""`ucml.check_flows`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ucml.arrays import Floats, as_floats
from ucml.commitment.given_commitment import from_frame
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import FlowCheck
from ucml.screening.limit_frames import limits_frame

if TYPE_CHECKING:
    import pandas as pd

OVERLOAD_MW = 1e-3  # above what solvers let a row pass by
_IMBALANCE_MW, _IMBALANCE = 0.01, 1e-6  # and of the load


def check_flows(day: Day, dispatch: Any, *, injection: Any = None) -> "pd.DataFrame":
    """Check another solver's answer on every line, in every period and after every outage.

    Parameters
    ----------
    day : Day
    dispatch : (periods, unit rows) array or DataFrame
        MW. A DataFrame has a column per unit, or the columns ``period``, ``unit`` and
        ``dispatch_mw``.
    injection : (periods, bus rows) array, optional
        MW put in by all else: shed load, storage and DC lines.

    Returns
    -------
    pandas.DataFrame
        The limits to add, with no row if all are kept. The columns are those of
        `DayScreening.to_frame`, and ``flow_mw``. Of the outages that overload a branch in a period,
        the worst is listed. On a soft day an overload is listed even if its penalty was paid.

    Raises
    ------
    InputError
        If supply and load do not balance, since the flows would then be a guess.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> dispatch = ucml.solve_day(day).dispatch
    >>> ucml.check_flows(day, dispatch).empty
    True
    >>> secure = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", contingencies="n-1")
    >>> list(ucml.check_flows(secure, dispatch))[4:]
    ['side', 'limit_mw', 'outage', 'lodf', 'flow_mw']
    """
    day = as_day(day)
    net = injection_of(day, _as_dispatch(day, dispatch))
    if injection is not None:
        net += _shaped(as_floats(injection, "injection"), "injection", net.shape, "bus")
    allowed = _IMBALANCE_MW + _IMBALANCE * np.abs(day.load).sum(axis=1)
    for t, grid in enumerate(day.grids):
        if (off := np.abs(grid.network.totals(net[t])).max()) > allowed[t]:
            raise InputError(
                f"period {day.labels[t]}: supply and load differ by {off:,.3f} MW; give shed load, "
                "storage and DC lines as injection="
            )
    check = FlowCheck(day)
    found = check.violated(flows := check.flows(net), OVERLOAD_MW)
    by_period = [found.limits.take(found.period == t) for t in range(day.periods)]
    return limits_frame(day, by_period, flows)


def injection_of(day: Day, dispatch: Floats) -> Floats:
    """The units' output less the load, shaped (periods, buses)."""
    net = -day.withdrawal
    np.add.at(net.T, day.grid.units.bus, dispatch.T)
    return net


def _as_dispatch(day: Day, given: Any) -> Floats:
    if not hasattr(given, "columns"):
        return _shaped(as_floats(given, "dispatch"), "dispatch", day.status.shape, "unit")
    try:
        return _shaped(from_frame(day, given, "dispatch_mw", 0.0), "it", day.status.shape, "unit")
    except InputError as error:
        raise InputError(f"dispatch: {error}") from None


def _shaped(mw: Floats, name: str, shape: tuple[int, ...], thing: str) -> Floats:
    if mw.shape != shape:
        raise InputError(
            f"{name} has shape {mw.shape}, but needs {shape}: a row per period and a column per "
            f"{thing} row"
        )
    if not np.isfinite(mw).all():
        raise InputError(f"{name} holds values that are not finite")
    return mw
