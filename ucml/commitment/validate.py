"""`ucml.validate_day`: the rules restated one by one. It shares nothing with the solver."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ucml.arrays import Bools, Floats, as_floats
from ucml.commitment.day_schedule import shapes
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.real_time_day import in_real_time
from ucml.commitment.schedule_cost import period_costs, time_in_state
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import DayLimits, joined
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, outage_blocks
from ucml.instance.reserves import KINDS, nesting, of_kind
from ucml.instance.status import OFF, ON

_MW = 1e-4
_REQUIRED = ("commitment", "dispatch", "reserve", "flow")  # the others are zero if absent
Arrays = dict[str, Floats]
Faults = Iterator[tuple[int, str]]  # a period, and what is wrong in it


def validate_day(day: Day, solution: DaySolution) -> list[str]:
    """Check a schedule against every constraint, and recompute its flows and its cost.

    Parameters
    ----------
    day : Day
        On a soft day, shedding, overloads and reserve shortfall are allowed as far as the
        solution states them and its cost pays for them.
    solution : DaySolution
        One from `ucml.redispatch` is held to the rules of real time: the day is soft, its reserves
        are released, and an outage or a change of range comes before ramps and minimum times.

    Returns
    -------
    list of str
        Each violation in words; empty if there is none. Quantities may be off by 1e-4 MW. Of the
        outages that overload a branch in a period, the worst is named.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv")
    >>> ucml.validate_day(day, ucml.solve_day(day))
    []
    """
    day = as_day(day)
    if not isinstance(solution, DaySolution):
        raise InputError(f"solution must come from ucml.solve_day, not {type(solution).__name__}")
    if solution.dispatch is None:
        return [f"there is no schedule: the status is {solution.status}"]
    is_real_time = solution.spill is not None
    day = as_day(in_real_time(day)) if is_real_time else day
    given = _arrays(day, solution)
    if not all(np.isfinite(array).all() for array in given.values()):
        return ["the schedule holds values that are not finite"]
    if not np.isin(given["commitment"], (0, 1)).all():
        return ["the commitment holds values other than 0 and 1"]
    faults = [*_units(day, given, is_real_time), *_reserves(day, given)]
    faults += [*_transfers(day, given), *_relief(day, given, is_real_time)]
    faults += [*_network(day, given), *_constraints(day, given)]
    found = [f"period {day.labels[t]}: {fault}" for t, fault in sorted(faults, key=lambda f: f[0])]
    cost = period_costs(day, replace(solution, **given)).sum()  # type: ignore[arg-type]
    steepest = np.abs(day.curve_cost).max(initial=0)
    if not math.isclose(cost, solution.cost, rel_tol=1e-7, abs_tol=min(1e-3, 1e-6 * steepest)):
        found.append(f"the schedule costs {cost:,.3f}, not the stated {solution.cost:,.3f}")
    return found


def _arrays(day: Day, solution: DaySolution) -> Arrays:
    arrays = {}
    for name, shape in shapes(day).items():
        value = None if name == "price" else getattr(solution, name)
        is_zero = value is None and name not in _REQUIRED
        arrays[name] = array = np.zeros(shape) if is_zero else as_floats(value, f"solution.{name}")
        if array.shape != shape:
            raise InputError(f"solution.{name} has shape {array.shape}, but this day needs {shape}")
    return arrays


def _said(wrong: Bools, words: str, *figures: np.ndarray) -> Faults:
    """The words for each place of a mask shaped (periods, things), filled with its figures."""
    arrays = [np.broadcast_to(figure, wrong.shape) for figure in figures]
    for t, k in np.argwhere(wrong):
        yield t, words.format(*(array[t, k] for array in arrays))


def _units(day: Day, given: Arrays, is_real_time: bool) -> Faults:
    rules, on, mw = day.rules, given["commitment"] > 0, given["dispatch"]
    held, resting, down = (given["reserve"][of_kind(day.reserves, kind)].sum(0) for kind in KINDS)
    was_for, was_mw = time_in_state(day, on)[:-1], np.vstack([rules.initial_mw, mw[:-1]])
    stays, starts, stops = on & (was_for > 0), on & (was_for < 0), ~on & (was_for > 0)
    reach, ids = mw + held, day.grid.unit_ids
    rises, falls, may_start_low = stays, stays, starts
    if is_real_time:
        is_at_least = mw <= day.p_min + _MW
        rises, falls = stays & ~is_at_least, stays & (mw < day.p_max - _MW)
        may_start_low = starts & ~(is_at_least & (day.status == ON))
        starts, stops = starts & (day.status != ON), stops & (day.status != OFF)
    yield from _said(on & (day.status == OFF), "unit {} is on but must be off", ids)
    yield from _said(~on & (day.status == ON), "unit {} is off but must run", ids)
    words = "unit {} is off but gives {:g} MW and holds {:g} MW of reserve"
    yield from _said(~on & (np.abs(mw) + np.abs(held + down) > _MW), words, ids, mw, held + down)
    yield from _said(on & (resting > _MW), "unit {} is on but holds non-spinning reserve", ids)
    for where, least, value, words in (
        (on, day.p_min, mw, "gives {:g} MW, below its minimum of {:g} MW"),
        (
            on & (down > _MW),
            day.p_min,
            mw - down,
            "keeps {:g} MW without its downward reserve, below its minimum of {:g} MW",
        ),
        (
            starts,
            rules.min_down,
            -was_for,
            "starts after {:g} periods off, under its minimum down time of {}",
        ),
        (
            stops,
            rules.min_up,
            was_for,
            "stops after {:g} periods on, under its minimum up time of {}",
        ),
    ):
        yield from _said(where & (value < least - _MW), "unit {} " + words, ids, value, least)
    for where, most, value, words in (
        (on, day.p_max, reach, "gives {:g} MW with its reserve, above its maximum"),
        (
            rises,
            rules.ramp_up,
            reach - was_mw,
            "rises by {:g} MW with its reserve, above its ramp-up limit",
        ),
        (falls, rules.ramp_down, was_mw - mw, "falls by {:g} MW, above its ramp-down limit"),
        (
            may_start_low,
            rules.startup_limit,
            reach,
            "starts at {:g} MW with its reserve, above its limit",
        ),
        (stops, rules.shutdown_limit, was_mw, "stops from {:g} MW, above its limit"),
        (
            on & np.vstack([~on[1:], np.zeros_like(on[0])]) & (held > _MW),
            rules.shutdown_reach,
            reach,
            "gives {:g} MW with its reserve before a stop, above its limit",
        ),
    ):
        yield from _said(
            where & (value > most + _MW), f"unit {{}} {words} of {{:g}} MW", ids, value, most
        )


def _reserves(day: Day, given: Arrays) -> Faults:
    allowed = given["shortfall"] * (day.shortfall_penalties < np.inf)
    held, nested = given["reserve"], nesting(day.reserves)
    limits = np.reshape([reserve.limit(day.p_max) for reserve in day.reserves], held.shape)
    for r, (reserve, mw, short) in enumerate(zip(day.reserves, held, allowed, strict=True)):
        name, amount = np.array(reserve.name), reserve.amount[:, None]
        total = held[nested[r]].sum(axis=(0, 2))[:, None]
        as_fast = (held * (limits <= limits[r]))[of_kind(day.reserves, reserve.kind)].sum(axis=0)
        words = "unit {} must deliver {:g} MW in time for reserve {}, and can deliver {:g} MW"
        is_late = (mw > _MW) & (as_fast > limits[r] + _MW)
        yield from _said(is_late, words, day.grid.unit_ids, as_fast, name, limits[r])
        paid = short[:, None]
        words = "reserve {} has {:g} MW of the {:g} MW it needs"
        yield from _said(total + paid < amount - _MW, words, name, total, amount)
        yield from _said(paid < -_MW, "reserve {} has a negative shortfall", name)
        wrong = (mw < -_MW) | ((mw > _MW) & ~reserve.eligible)
        yield from _said(
            wrong, "unit {} may not hold {:g} MW of reserve {}", day.grid.unit_ids, mw, name
        )


def _transfers(day: Day, given: Arrays) -> Faults:
    """Storage and DC lines."""
    store, lines, hours = day.storage, day.grid.dc_lines, day.step_minutes / 60
    charge, discharge, level = given["charge"], given["discharge"], given["level"]
    charges, discharges = charge > _MW, discharge > _MW
    for ids, value, least, most, words in (
        (
            store.ids,
            charge,
            store.min_charge * charges,
            store.max_charge,
            "storage {} charges {:g} MW",
        ),
        (
            store.ids,
            discharge,
            store.min_discharge * discharges,
            store.max_discharge,
            "storage {} discharges {:g} MW",
        ),
        (store.ids, level, store.min_level, store.max_level, "storage {} holds {:g} MWh"),
        (lines.ids, given["transfer"], lines.p_min, lines.p_max, "DC line {} sends {:g} MW"),
    ):
        wrong = (value < least - _MW) | (value > most + _MW)
        yield from _said(wrong, words + ", outside {:g} to {:g}", ids, value, least, most)
    both = charges & discharges & ~store.simultaneous
    yield from _said(both, "storage {} charges and discharges at once", store.ids)
    kept = (1 - store.loss) * np.vstack([store.initial_level, level[:-1]])
    true = kept + hours * (
        store.charge_efficiency * charge - discharge / store.discharge_efficiency
    )
    words = "storage {} holds {:g} MWh, not the stated {:g}"
    yield from _said(np.abs(true - level) > _MW, words, store.ids, true, level)


def _relief(day: Day, given: Arrays, is_real_time: bool) -> Faults:
    """In real time a bus may shed all that it takes, and spill all that it gives."""
    most_shed, most_spilled = day.sheddable, np.zeros(day.load.shape)
    if is_real_time:
        lines, most_shed = day.grid.dc_lines, np.zeros(day.load.shape)
        for buses, mw in (
            (np.arange(len(day.grid.buses)), -day.withdrawal),
            (day.grid.units.bus, given["dispatch"]),
            (day.storage.bus, given["discharge"] - given["charge"]),
            (lines.from_bus, -given["transfer"]),
            (lines.to_bus, lines.efficiency * given["transfer"]),
        ):
            np.add.at(most_shed.T, buses, (-mw).clip(min=0).T)
            np.add.at(most_spilled.T, buses, mw.clip(min=0).T)
    for name, most in (("shed", most_shed), ("spill", most_spilled)):
        mw, words = given[name], f"bus {{}} {name}s {{:g}} MW, outside 0 to {{:g}}"
        yield from _said((mw < -_MW) | (mw > most + _MW), words, day.grid.bus_ids, mw, most)


def _network(day: Day, given: Arrays) -> Faults:
    grid, buses = day.grid, len(day.grid.buses)
    flows, stored = np.empty(given["flow"].shape), given["discharge"] - given["charge"]
    for t, network in enumerate(each.network for each in day.grids):
        injection = given["shed"][t] - given["spill"][t] - grid.withdrawal(day.load[t])
        injection += np.bincount(grid.units.bus, given["dispatch"][t], buses)
        injection += np.bincount(day.storage.bus, stored[t], buses)
        injection += grid.dc_lines.injection(given["transfer"][t], buses)
        flows[t] = network.flows(injection)
        for island, surplus in enumerate(network.totals(injection)):
            if abs(surplus) > _MW:
                bus = grid.bus_ids[(network.island == island) & grid.buses.in_service][0]
                where = f" in the island of bus {bus}" * (network.islands > 1)
                yield t, f"supply and load differ by {surplus:+g} MW{where}"
    paid = given["overload"] * day.soft
    yield from _said(paid < -_MW, "branch {} has a negative overload", grid.branch_ids)
    over = _overloaded(day, flows, paid + _MW)
    for t, name, excess in zip(
        over.period, over.limits.names(grid), over.excess(flows), strict=True
    ):
        yield t, f"{name} is overloaded by {excess:g} MW"
    wrong = np.abs(flows - given["flow"]) > _MW
    words = "branch {} carries {:g} MW, not the stated {:g}"
    yield from _said(
        wrong & (wrong.cumsum(axis=1) == 1), words, grid.branch_ids, flows, given["flow"]
    )


def _constraints(day: Day, given: Arrays) -> Faults:
    """The hard ones. The others are paid for in the cost."""
    for each in day.constraints:
        values = each.values(given["dispatch"], given["commitment"], given["flow"], day.hours)
        wrong = (each.excess(values) > _MW * each.scale) & (each.penalty == np.inf)
        words = (
            f"constraint {{}} {'totals' if each.total else 'is'} {{:g}}, outside {{:g}} to {{:g}}"
        )
        figures = (figure[:, None] for figure in (values, each.lower, each.upper))
        yield from _said(wrong[:, None], words, np.array(each.name), *figures)


def _overloaded(day: Day, flows: Floats, allowed: Floats) -> DayLimits:
    """Per period and branch, a broken limit with nothing lost, and the worst after an outage."""
    side, t, branch = np.nonzero(np.array([flows, -flows]) > day.flow_limits + allowed)
    rating, none = day.flow_limits[side, t, branch], np.full(len(t), -1)
    normal = DayLimits(t, Limits(branch, none, np.zeros(len(t)), 1.0 - 2.0 * side, rating))
    after = []
    for periods, grid in day.topologies:
        own = flows[periods], day.emergency_ratings[periods], allowed[periods]
        after += [
            found._replace(period=periods[found.period]) for found in _after_outages(grid, *own)
        ]
    return joined([normal, joined(after).worst(flows, flows.shape[1])])


def _after_outages(
    grid: Grid, flows: Floats, rating: Floats, allowed: Floats
) -> Iterator[DayLimits]:
    peak, slack = np.abs(flows).max(axis=0), (rating + allowed - np.abs(flows)).min(axis=0)
    for outages, lodf in outage_blocks(grid, grid.outages) if np.isfinite(slack).any() else ():
        row, branch = np.nonzero(np.abs(lodf) * peak[outages, None] > slack)
        outage, factor = outages[row], lodf[row, branch]
        flow = flows[:, branch] + factor * flows[:, outage]
        t, k = np.nonzero(np.abs(flow) > (rating + allowed)[:, branch])
        limits = Limits(branch[k], outage[k], factor[k], np.sign(flow[t, k]), rating[t, branch[k]])
        yield DayLimits(t, limits).worst(flows, len(slack))
