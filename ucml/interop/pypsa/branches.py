"""A PyPSA network's lines and transformers."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats
from ucml.instance import topology
from ucml.instance.tables import Branches
from ucml.interop.extras import release, require
from ucml.interop.names import refuse, unique_names
from ucml.interop.pypsa.components import Component, times

BRANCH_KINDS = ("Line", "Transformer")


def unrated_branches(network: Any, derived: Any, as_optimised: bool) -> Branches:
    """The lines and then the transformers, with their reactances and nothing else.

    ``derived`` holds the per-unit impedances. Flows divide by resistance in an island whose carrier
    is DC, and for ``optimize``, unlike ``lpf``, in any island whose carrier is not AC.
    """
    parts = [Component(network, kind, network.snapshots) for kind in BRANCH_KINDS]
    start, end = (np.concatenate([p.buses(port) for p in parts]) for port in ("bus0", "bus1"))
    live = np.concatenate([part.active for part in parts])
    kinds = [part.kind for part in parts for _ in part.ids]
    ids = unique_names([name for part in parts for name in part.ids.tolist()], kinds)

    carriers = network.c["Bus"].static.carrier.to_numpy()
    island = topology.components(len(carriers), start[live], end[live])
    carrier = carriers[np.unique(island, return_index=True)[1]][island[start]]
    is_dc = carrier != "AC" if as_optimised else carrier == "DC"
    impedance = np.where(is_dc, _column(derived, "r_pu_eff"), _column(derived, "x_pu_eff"))
    reactance = np.where(live, impedance, 0.0)
    refuse("branch", ids, ~np.isfinite(reactance), "its per-unit impedance is not a finite number")
    unlimited = np.full(len(ids), np.inf)
    return Branches(ids, start, end, reactance, np.zeros(len(ids)), unlimited, unlimited, live)


def branches_of(network: Any, snapshots: pd.Index, as_optimised: bool) -> tuple[Branches, Floats]:
    """The branches at their least ratings, and the ratings in MW per snapshot and branch."""
    derived = _with_derived_values(network)
    branches = unrated_branches(network, derived, as_optimised)
    ids, live = branches.ids, branches.in_service
    parts = [Component(network, kind, snapshots) for kind in BRANCH_KINDS]
    allowed = np.hstack([part.numbers("s_max_pu") for part in parts])
    ratings = times(allowed, _column(derived, "s_nom"))
    cause = "s_nom times s_max_pu is negative or not a number"
    refuse("branch", ids, live & ~(ratings >= 0).all(axis=0), cause)
    parallel = np.where(live, _column(derived, "num_parallel"), 1)
    refuse("branch", ids, ~np.isfinite(parallel), "num_parallel is not a finite number")
    angle = _angle_limits(derived)
    refuse("branch", ids, live & (angle < 0), "v_ang_max is negative")
    least = ratings.min(axis=0)
    return replace(
        branches,
        shift=np.r_[np.zeros(len(parts[0].ids)), _phase_shifts(parts[1], derived)],
        rating=least,
        emergency_rating=least,
        circuits=np.floor(parallel + 1e-9).clip(min=1),
        angle_min=-angle,
        angle_max=angle,
    ), ratings


def _column(derived: Any, name: str) -> Floats:
    return np.concatenate([derived.c[k].static[name].to_numpy(float) for k in BRANCH_KINDS])


def _phase_shifts(transformers: Component, derived: Any) -> Floats:
    """Radians. A time series comes first, then a standard type, then the static value."""
    if "phase_shift_min" in transformers.static:
        is_free = transformers.values("phase_shift_min") != transformers.values("phase_shift_max")
        cause = (
            "phase_shift_min and phase_shift_max make the shift a decision, which is not modelled; "
            "ucml.optimize_pypsa handles it"
        )
        transformers.refuse(is_free, cause)
    series = transformers.network.c["Transformer"].dynamic.get("phase_shift", pd.DataFrame())
    degrees = np.where(
        transformers.static.index.isin(series.columns),
        transformers.constant("phase_shift"),
        derived.c["Transformer"].static.phase_shift.to_numpy(float),
    )
    transformers.refuse(~np.isfinite(degrees), "phase_shift is not a finite number")
    return np.radians(np.where(transformers.active, degrees, 0.0))


def _angle_limits(derived: Any) -> Floats:
    """Radians either way. PyPSA enforces ``v_ang_max`` from 1.4 on, and not on a DC line."""
    degrees = _column(derived, "v_ang_max")
    is_enforced = np.isfinite(degrees) & (release("pypsa") >= (1, 4))
    carriers = derived.c["Line"].static.carrier.to_numpy()
    is_enforced[: len(carriers)] &= carriers == "AC"
    return np.where(is_enforced, np.radians(degrees), np.inf)


def _with_derived_values(network: Any) -> Any:
    """A copy of the branches, with standard types and per-unit values worked out by PyPSA."""
    scratch = require("pypsa").Network()
    for kind in ("Bus", "LineType", "TransformerType", *BRANCH_KINDS):
        scratch.c[kind].static = network.c[kind].static.copy()
    for kind in BRANCH_KINDS:
        types = scratch.c[kind].static.type
        unknown = (types != "") & ~types.isin(network.c[f"{kind}Type"].static.index)
        refuse(kind, types.index, unknown, "its type is not one of the network's")
    scratch.calculate_dependent_values()
    return scratch
