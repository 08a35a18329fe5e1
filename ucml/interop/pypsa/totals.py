"""PyPSA's limits on energy and emissions, as constraints on totals."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats
from ucml.instance.constraints import Constraint
from ucml.interop.names import refuse, unique_names
from ucml.interop.pypsa.checks import NOT_IN_A_DAY
from ucml.interop.pypsa.components import Component
from ucml.interop.pypsa.generators import signs

_CO2 = "co2_emissions"
_SENSES = {"<=": (False, True), ">=": (True, False), "==": (True, True)}
# A name, its kind of component, a weight per MW of each generator's ``p``, and the bounds.
_Total = tuple[str, str, Floats, float, float]


def totals_of(generators: Component, step: float, branches: int) -> tuple[Constraint, ...]:
    """As in ``optimize``, each holds whole over the day's snapshots, however few they are."""
    totals = [*_global_constraints(generators), *_energy_sums(generators)]
    if not totals:
        return ()
    names, kinds, *_ = zip(*totals, strict=True)
    weightings = generators.network.snapshot_weightings.generators.loc[generators.snapshots]
    cause = "the generators column of snapshot_weightings varies, which is not modelled"
    refuse(kinds[0], names[:1], [weightings.nunique() > 1], cause)
    scale = weightings.iloc[0] / step * generators.active / signs(generators)
    always, no_flow = np.ones(len(weightings), bool), np.zeros(branches)
    return tuple(
        Constraint(name, always, scale * weights, 0 * scale, no_flow, np.r_[low], np.r_[high], True)
        for name, (*_, weights, low, high) in zip(
            unique_names(names, kinds).tolist(), totals, strict=True
        )
    )


def co2_rates(generators: Component) -> Floats | None:
    """Tonnes per MWh injected, unless no generator emits or some emitter's efficiency varies."""
    per_fuel = _by_carrier(generators, _CO2)
    if not per_fuel.any() or (_has_no_one_efficiency(generators) & (per_fuel != 0)).any():
        return None
    return _per_output(generators, per_fuel) / signs(generators)


def _energy_sums(generators: Component) -> Iterator[_Total]:
    low, high = (generators.values(name)[0] for name in ("e_sum_min", "e_sum_max"))
    low, high = np.fmax(low, -np.inf), np.fmin(high, np.inf)
    generators.refuse(low > high, "e_sum_min is above e_sum_max")
    for g in np.flatnonzero(generators.active & ((low > -np.inf) | (high < np.inf))):
        alone = (np.arange(len(low)) == g).astype(float)
        yield f"{generators.ids[g]} energy", "Generator", alone, low[g], high[g]


def _global_constraints(generators: Component) -> Iterator[_Total]:
    network, snapshots = generators.network, generators.snapshots
    limits = Component(network, "GlobalConstraint", snapshots)
    table = limits.static
    is_known = table.type.isin(("primary_energy", "operational_limit"))
    limits.refuse(~is_known, f"its type is {NOT_IN_A_DAY}")
    limits.refuse(~table.sense.isin(_SENSES), "sense must be <=, == or >=")
    is_primary = table.type == "primary_energy"
    is_unknown = is_primary & ~table.carrier_attribute.isin(network.c["Carrier"].static.columns)
    limits.refuse(is_unknown, "carrier_attribute is no column of the carriers")
    stores = [Component(network, kind, snapshots) for kind in ("StorageUnit", "Store")]
    for name, limit in table[limits.active].iterrows():
        for part in stores:
            cause = f"it counts towards GlobalConstraint {name!r}, which is {NOT_IN_A_DAY}"
            part.refuse(_counted(part, limit) != 0, cause)
        weights = _counted(generators, limit)
        if limit.type == "primary_energy":
            cause = f"an efficiency that is zero or varies, under {name!r}, is {NOT_IN_A_DAY}"
            generators.refuse(_has_no_one_efficiency(generators) & (weights != 0), cause)
            weights = _per_output(generators, weights)
        if weights.any():  # PyPSA too drops a limit on nothing
            low, high = np.where(_SENSES[limit.sense], limit.constant, (-np.inf, np.inf))
            yield str(name), "GlobalConstraint", weights, low, high


def _counted(part: Component, limit: Any) -> Floats:
    if limit.type == "primary_energy":
        return _by_carrier(part, limit.carrier_attribute)
    return (part.static.carrier == limit.carrier_attribute).to_numpy(float) * part.active


def _by_carrier(part: Component, attribute: str) -> Floats:
    rates = part.network.c["Carrier"].static[attribute]
    return np.nan_to_num(rates.reindex(part.static.carrier).to_numpy(float)) * part.active


def _has_no_one_efficiency(generators: Component) -> Bools:
    efficiency, kind = generators.values("efficiency"), generators.network.c["Generator"]
    points = getattr(kind, "piecewise", {}).get("efficiency", pd.DataFrame())
    curved = points.dropna(axis=1, how="all").columns.get_level_values(0)
    is_odd = (efficiency != efficiency[0]).any(axis=0) | (efficiency[0] == 0)
    return is_odd | generators.static.index.isin(curved)


def _per_output(generators: Component, per_fuel: Floats) -> Floats:
    return per_fuel / np.where(per_fuel != 0, generators.values("efficiency")[0], 1.0)
