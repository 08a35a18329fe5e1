"""What a PyPSA network must not contain.

An input attribute that is not listed here is refused when it is off its default. That covers what
ucml does not model, and whatever a later release of PyPSA adds.
"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Bools
from ucml.errors import InputError
from ucml.interop.extras import require
from ucml.interop.pypsa.components import Component

# These have no part in a dispatch: labels, reactive power, and the figures of an investment.
_IDLE = re.compile(
    r"name|type|carrier|active|control|q_set|length|terrain_factor|build_year|lifetime"
    r"|(capital|overnight|fom)_cost|discount_rate|[pse]_nom_(min|max|set)|\w+_per_period"
    r"|maintenance_(duration|pu|events)"  # they apply only with maintainable, which is refused
    r"|cyclic_delay\d*|(efficiency|delay)([2-9]|\d\d+)"  # likewise with delay, bus2 and so on
)
_DESCRIPTIVE = ("Carrier", "Shape", "SubNetwork")

_BRANCH = "bus0 bus1 x r g b s_nom s_nom_mod s_max_pu num_parallel v_ang_min v_ang_max"
_DISPATCHED = "p_nom p_nom_mod p_min_pu p_max_pu marginal_cost"
# The history and the switching costs of a generator or link that cannot switch have no effect.
_SWITCHING = """
    stand_by_cost start_up_cost shut_down_cost min_up_time min_down_time up_time_before
    down_time_before ramp_limit_start_up ramp_limit_shut_down p_init
"""
# Per kind of component, the attributes that ucml reads or that PyPSA's power flow applies.
PERIOD: Mapping[str, str] = {
    "Bus": "v_nom x y unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    "Load": "bus p_set sign",
    "ShuntImpedance": "bus g b sign",
    "Line": _BRANCH,
    "Transformer": f"""
        {_BRANCH} model tap_ratio tap_side tap_position phase_shift phase_shift_min phase_shift_max
    """,
    "Generator": f"""
        {_DISPATCHED} {_SWITCHING} bus sign p_set marginal_cost_quadratic committable efficiency
        weight
    """,
    "Link": f"{_DISPATCHED} {_SWITCHING} bus0 bus1 p_set efficiency",
}
DAY: Mapping[str, str] = {
    **PERIOD,
    "Generator": f"{PERIOD['Generator']} ramp_limit_up ramp_limit_down e_sum_min e_sum_max",
    "GlobalConstraint": "carrier_attribute sense constant",
    "StorageUnit": f"""
        {_DISPATCHED} bus max_hours efficiency_store efficiency_dispatch standing_loss spill_cost
        state_of_charge_initial state_of_charge_set
    """,
    "Store": "bus e_nom e_nom_mod e_min_pu e_max_pu e_initial e_set standing_loss marginal_cost",
}
NOT_IN_A_PERIOD = "not modelled in a single-period grid; try ucml.load_day or ucml.optimize_pypsa"
NOT_IN_A_DAY = "not modelled in a day; ucml.optimize_pypsa handles it"


def require_network(network: Any) -> None:
    """Raise unless this is a PyPSA network."""
    if not isinstance(network, require("pypsa").Network):
        raise InputError(f"network must be a pypsa.Network, not {type(network).__name__}")


def require_one_topology(network: Any) -> None:
    """Raise unless the network is one grid, the same at all times."""
    if network.has_scenarios:
        raise InputError("the network has scenarios, which ucml does not model")
    if network.has_periods:
        raise InputError("the network has investment periods, which ucml does not model")
    if network.c["Bus"].static.empty:
        raise InputError("the network has no buses")


def refuse_unknown(
    network: Any, snapshots: pd.Index, known: Mapping[str, str], not_modelled: str
) -> None:
    """Raise on an active component, or an attribute off its default, that ``known`` lacks."""
    for kind in sorted(network.all_components):
        component = Component(network, kind, snapshots)
        # PyPSA itself turns the standard types into the branches' attributes.
        if kind in _DESCRIPTIVE or kind.endswith("Type") or component.static.empty:
            continue
        if kind not in known:
            component.refuse(True, not_modelled)
            continue
        attributes = network.c[kind].defaults
        defaults = attributes.default[attributes.status.str.startswith("Input", na=False)].to_dict()
        defaults |= {port: "" for port in component.static if re.fullmatch(r"bus\d+", str(port))}
        for name, default in defaults.items():
            is_port = name.removeprefix("bus").isdigit()
            if name in known[kind].split() or _IDLE.fullmatch(name) or (is_port and kind != "Link"):
                continue
            component.refuse(_is_set(component, name, default), f"{name} is {not_modelled}")
        for name, points in getattr(network.c[kind], "piecewise", {}).items():
            # A generator's efficiency counts only towards emissions, and is checked there.
            if not _IDLE.fullmatch(name) and (kind, name) != ("Generator", "efficiency"):
                named = points.dropna(axis=1, how="all").columns.get_level_values(0)
                cause = f"a piecewise {name} is {not_modelled}"
                component.refuse(component.static.index.isin(named), cause)


def _is_set(component: Component, name: str, default: Any) -> Bools:
    """Whether each element's attribute is off its default, at any of the snapshots."""
    series = component.network.c[component.kind].dynamic.get(name, pd.DataFrame())
    varying = series.reindex(index=component.snapshots, columns=component.static.index)
    static = component.static.reindex(columns=[name]).T
    return np.logical_or(
        *((table.notna() & (table != default)).any().to_numpy(bool) for table in (static, varying))
    )
