"""A PyPSA network's snapshots as a day, which costs what ``network.optimize`` would find."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ucml.arrays import Floats, Ints, as_number
from ucml.errors import InputError
from ucml.formats.matpower.costs import CHORDS
from ucml.instance.costs import CostCurves
from ucml.instance.day import Day, Ratings
from ucml.instance.grid import Contingencies, Grid
from ucml.instance.stand_ins import require_least_cost, sized_for
from ucml.instance.status import FREE, OFF, ON
from ucml.instance.tables import UNLIMITED_MW, Branches, Units
from ucml.interop.extras import release
from ucml.interop.names import leave_out
from ucml.interop.pypsa import checks
from ucml.interop.pypsa.branches import branches_of
from ucml.interop.pypsa.components import Component, loads, one_snapshot
from ucml.interop.pypsa.generators import cost_coefficients, is_committable, signs
from ucml.interop.pypsa.grid import assemble
from ucml.interop.pypsa.rules import held_off, rules_of
from ucml.interop.pypsa.storage import storage_of
from ucml.interop.pypsa.totals import co2_rates, totals_of

_ROUNDING_MW = 1e-6


def day_of(
    network: Any,
    start: Any,
    hours: float | None,
    contingencies: Contingencies,
    emergency_factor: float | None,
) -> Day:
    """The snapshots from ``start`` for ``hours``, by default all of them."""
    checks.require_one_topology(network)
    snapshots, step = _window(network, start, hours)
    checks.refuse_unknown(network, snapshots, checks.DAY, checks.NOT_IN_A_DAY)
    generators = Component(network, "Generator", snapshots)
    if generators.static.empty:
        raise InputError("the network has no generators")
    low, high, status = _ranges(generators)
    load, storage = loads(network, snapshots), storage_of(network, snapshots, step)
    branches, ratings = _branches_as_optimised(network, snapshots)

    envelope = low.min(axis=0), high.max(axis=0)
    units = Units.of(generators.ids, generators.buses(), *envelope, generators.active, 0.0)
    grid = assemble(network, snapshots, load[0], np.zeros_like(load[0]), branches, units)
    grid = grid.with_contingencies(contingencies, emergency_factor)
    coefficients = step * cost_coefficients(generators)
    generators.refuse(np.isinf(coefficients).any(axis=0), "a cost is infinite")
    generators.refuse(coefficients[2] < 0, "the quadratic cost is not convex")
    generators.refuse(
        units.unlimited & (coefficients[2] > 0), "a quadratic cost needs a finite p_nom"
    )
    if units.unlimited.any():
        # The stand-ins must be out of reach at the greatest ratings too.
        loosest = grid.with_ratings(ratings.max(axis=0), ratings.max(axis=0))
        stored_mw = (storage.max_charge + storage.max_discharge).sum(axis=1).max()
        units = _sized_units(loosest, load, stored_mw, coefficients[1])
    low = np.where(low <= -UNLIMITED_MW, units.p_min, low)
    high = np.where(high >= UNLIMITED_MW, units.p_max, high)
    mw, cost = _curves(low, high, coefficients)
    fuel = generators.static.carrier.to_numpy(str)
    is_varying = (ratings != ratings[0])[:, branches.in_service].any()
    return Day(
        grid.on_same_network(units=units, costs=CostCurves(mw[0], cost[0] / step)),
        [str(snapshot) for snapshot in snapshots],
        load,
        mw,
        cost,
        status,
        rules_of(generators, low, high),
        step_minutes=60 * step,
        storage=storage,
        ratings=Ratings(ratings, ratings) if is_varying else None,
        fuel=fuel if (fuel != "").any() else None,
        constraints=totals_of(generators, step, len(branches)),
        co2=co2_rates(generators),
    )


def _window(network: Any, start: Any, hours: float | None) -> tuple[pd.Index, float]:
    """The day's snapshots, and the hours in each. As in PyPSA, that is their weighting."""
    snapshots = network.snapshots
    if start is not None:
        is_time = isinstance(snapshots, pd.DatetimeIndex)
        label = pd.to_datetime(start, errors="coerce") if is_time else start
        first = one_snapshot(snapshots, start if pd.isna(label) else label, "start")
        snapshots = snapshots[snapshots.get_loc(first[0]) :]
    weights = network.snapshot_weightings.objective.loc[snapshots].to_numpy(float)
    step = float(weights[0])
    if not 0 < step < np.inf:
        raise InputError(f"snapshot {snapshots[0]}: its objective weighting must be above zero")
    if hours is not None:
        periods = as_number(hours, "hours", step) / step
        if abs(periods - round(periods)) > 1e-6 or round(periods) > len(snapshots):
            raise InputError(
                f"hours={hours} does not fit the network, which has {len(snapshots)} snapshots of "
                f"{step:g} h from {snapshots[0]}"
            )
        snapshots, weights = snapshots[: round(periods)], weights[: round(periods)]
    if (uneven := np.flatnonzero(~np.isclose(weights, step, rtol=1e-9, atol=0))).size:
        raise InputError(
            f"snapshot_weightings: {snapshots[0]} has an objective weighting of {step:g} and "
            f"{snapshots[uneven[0]]} one of {weights[uneven[0]]:g}, but a day's periods are equal"
        )
    return snapshots, step


def _ranges(generators: Component) -> tuple[Floats, Floats, Ints]:
    """The least and greatest injection when on, and the status, each (snapshots, generators)."""
    (low, high), committable = generators.bounds(), is_committable(generators)
    is_modular = committable & (generators.values("p_nom_mod") != 0)
    generators.refuse(is_modular, f"p_nom_mod is {checks.NOT_IN_A_DAY}")
    generators.refuse(~committable & (low > high), "p_min_pu is above p_max_pu")
    held = np.where(generators.active, generators.values("p_set"), np.nan)
    is_held = ~np.isnan(held)
    can_run = (low <= high) & ~(held < low - _ROUNDING_MW) & ~(held > high + _ROUNDING_MW)
    must_run = ~committable | (is_held & (np.abs(held) > _ROUNDING_MW))
    cause = "p_set is outside the bounds that p_nom, p_min_pu and p_max_pu set"
    generators.refuse(must_run & ~can_run, cause)
    is_resting = held_off(generators)
    generators.refuse(must_run & is_resting, "p_set makes it run within its min_down_time")
    status = np.where(can_run & ~is_resting & generators.active, np.where(must_run, ON, FREE), OFF)
    ends = np.where(is_held & can_run, held, [low, np.maximum(low, high)])
    low, high = np.sort(ends * signs(generators), axis=0)
    cause = "its least output is infinite"
    generators.refuse((low >= UNLIMITED_MW) | (high <= -UNLIMITED_MW), cause)
    return low, high, status


def _branches_as_optimised(network: Any, snapshots: pd.Index) -> tuple[Branches, Floats]:
    """The branches and their ratings, with a warning for what ``optimize`` leaves out."""
    ignored = "PyPSA's optimize ignores its {}, and so does this day"
    shunts = Component(network, "ShuntImpedance", snapshots)
    shunts.leave_out(shunts.numbers("g") != 0, ignored.format("conductance"))
    branches, ratings = branches_of(network, snapshots, as_optimised=True)
    if release("pypsa") >= (1, 3):
        return branches, ratings
    cause = ignored.format("phase_shift before 1.3")
    leave_out("Transformer", branches.ids, branches.shift != 0, cause)
    return replace(branches, shift=np.zeros(len(branches))), ratings


def _sized_units(grid: Grid, load: Floats, stored_mw: float, prices: Floats) -> Units:
    """The units with stand-ins that cannot bind. Each period must have a least cost."""
    units = grid.units
    for row in np.unique(prices[:, units.unlimited], axis=0, return_index=True)[1]:
        costs = CostCurves.linear(units.p_min, units.p_max, prices[row])
        require_least_cost(grid.on_same_network(costs=costs))
    return sized_for(grid, load, stored_mw).units


def _curves(low: Floats, high: Floats, coefficients: Floats) -> tuple[Floats, Floats]:
    """Each cost curve's MW and cost, (snapshots, generators, points). A quadratic gets chords."""
    constant, linear, quadratic = coefficients[..., None]
    steps = np.linspace(0, 1, CHORDS + 1 if quadratic.any() else 2)
    steps = np.where(quadratic > 0, steps, steps > 0)
    mw = np.where(steps == 1, high[..., None], low[..., None] + steps * (high - low)[..., None])
    return mw, constant + linear * mw + quadratic * mw**2
