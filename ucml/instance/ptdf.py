"""Grid tables for users who hold only a PTDF."""

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Bools, Floats, as_floats
from ucml.errors import InputError
from ucml.instance.costs import CostCurves
from ucml.instance.tables import UNLIMITED_MW, Branches, Buses, Units

_LARGEST = 1e15  # beyond this, sums lose whole megawatts to rounding


def tables_from_ptdf(
    ptdf: ArrayLike,
    limits: ArrayLike,
    unit_buses: ArrayLike,
    p_min: ArrayLike,
    p_max: ArrayLike,
    costs: ArrayLike,
    load: ArrayLike,
) -> tuple[Buses, Branches, Units, CostCurves, Floats]:
    matrix = as_floats(ptdf.toarray() if hasattr(ptdf, "toarray") else ptdf, "ptdf")
    if matrix.ndim != 2 or not matrix.shape[1]:
        raise InputError(f"ptdf must be shaped (branches, buses), not {matrix.shape}")
    _refuse((~np.isfinite(matrix)).sum(axis=1) > 0, "ptdf", "holds a value that is not finite")
    m, n = matrix.shape
    bus = as_floats(unit_buses, "unit_buses")
    if bus.ndim != 1 or np.asarray(unit_buses).dtype == bool:
        raise InputError("unit_buses must list each unit's column of ptdf, not a mask or a matrix")
    g = len(bus)
    rating = _vector(limits, "limits", m, "row of ptdf")
    demand = _vector(load, "load", n, "column of ptdf")
    low, high = _vector(p_min, "p_min", g, "unit"), _vector(p_max, "p_max", g, "unit")
    price = _vector(costs, "costs", g, "unit")
    bounds = ("p_min", low.clip(min=-UNLIMITED_MW)), ("p_max", high.clip(max=UNLIMITED_MW))
    for name, values in (("load", demand), *bounds, ("costs", price)):
        _refuse(~(np.abs(values) < _LARGEST), name, f"is not finite, or not below {_LARGEST:g}")
    _refuse(~(rating >= 0), "limits", "is negative or NaN")
    _refuse(~np.isin(bus, np.arange(n)), "unit_buses", f"is not a column from 0 to {n - 1}")
    _refuse(low > high, "p_min", "is above p_max")
    rating[rating == 0] = np.inf
    matrix.flags.writeable = False
    ids, other_mw = np.arange(1, g + 1), np.abs(demand).sum()
    units = Units.of(ids, bus.astype(np.int64), low, high, np.ones(g, bool), other_mw)
    unknown, zeros = np.full(m, -1), np.zeros(m)
    return (
        Buses(np.arange(n), demand, np.zeros(n), np.ones(n, bool)),
        Branches(
            np.arange(1, m + 1), unknown, unknown, zeros, zeros, rating, rating, np.ones(m, bool)
        ),
        units,
        CostCurves.linear(units.p_min, units.p_max, price),
        matrix,
    )


def _vector(values: ArrayLike, name: str, length: int, per: str) -> Floats:
    vector = as_floats(values, name)
    if vector.shape != (length,):
        raise InputError(f"{name} has shape {vector.shape}; it needs one value per {per}: {length}")
    return vector


def _refuse(wrong: Bools, name: str, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{name}[{wrong.argmax()}] {cause}")
