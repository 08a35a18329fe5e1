"""The user's schedule of a past day as a label: its cost, and how it disagrees with the day."""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.check_flows import injection_of
from ucml.commitment.day_solution import DaySolution
from ucml.commitment.dispatch import dispatch
from ucml.commitment.given_commitment import Fault, broken_rules, in_short
from ucml.commitment.schedule_cost import period_costs
from ucml.formats.schedules.folder import PastSchedule
from ucml.formats.store import Arrays, Store
from ucml.instance.day import Day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.status import FREE, ON
from ucml.learning.days.examples import Example, Theirs

_MW = 0.05  # other tools round their results
_ROUNDING = 1e-5  # of a cost or a load


def relabelled(ours: Example, past: PastSchedule, bound: float) -> Arrays:
    """The arrays of a chunk whose label is the user's schedule. ``bound`` is proven for the day."""
    day, on, remarks, cost = ours.day, past.commitment, list(past.remarks), past.cost
    faults = broken_rules(day, on) + _output_faults(day, on, past.dispatch)
    is_paid = np.abs(day.curve_cost).max(axis=2) > 0
    keys, penalties, overloaded = _network(day, past.dispatch)
    if np.isnan(cost) and not (np.isnan(past.dispatch) & is_paid).any():
        given = DaySolution(day, "feasible", 0.0, dispatch=np.nan_to_num(past.dispatch))
        rules = replace(day, constraints=())
        cost = float(period_costs(rules, replace(given, commitment=on == ON)).sum()) + penalties
    elif np.isnan(cost):
        cost = dispatch(day, on).cost
        remarks.append(
            "it has no cost and no whole dispatch, so its cost is that of the cheapest dispatch, "
            "which misses any rule on outputs"
        )
    breaches = [f"it breaks a rule of the day: {in_short(sorted(faults))}"] * bool(faults)
    breaches += [f"it overloads {overloaded}"] * bool(overloaded)
    if cost < bound - _ROUNDING * abs(bound):
        breaches.append(f"it costs {cost:,.0f}, below the proven bound of {bound:,.0f}")
    if np.isnan(cost):
        cause = "its statuses have no dispatch, and no cost is given" + "".join(
            f"; {breach}" for breach in breaches
        )
        return {"outcome": np.array([ours.name, "no_cost", cause])}
    theirs = Theirs(ours.cost, ours.commitment.astype(np.int8), keys)
    said = {"remarks": np.array(remarks, str), "breaches": np.array(breaches, str)}
    example = ours._replace(cost=cost, commitment=on, theirs=theirs)
    return example.to_arrays() | said | {"outcome": np.array([ours.name, "feasible", ""])}


def mismatches(store: Store, chunks: list[str]) -> dict[str, list[dict[str, str]]]:
    """What does not match, by day. After a breach, the cuts' guarantee does not apply."""
    found: dict[str, list[dict[str, str]]] = {"remarks": [], "breaches": []}
    for chunk in chunks:
        arrays = store.read_arrays(chunk, None, ["outcome", *found])
        for kind, said in found.items():
            said += [{"day": str(arrays["outcome"][0]), "what": w} for w in arrays[kind].tolist()]
    return found


def _output_faults(day: Day, on: Ints, mw: Floats) -> list[Fault]:
    rules, is_on = day.rules, on == ON
    stays_on = is_on & np.vstack([rules.initial_periods > 0, is_on[:-1]])
    rise = np.diff(mw, axis=0, prepend=rules.initial_mw[None])
    wrong = {
        "is outside its range": is_on & ((mw < day.p_min - _MW) | (mw > day.p_max + _MW)),
        "is off but has an output": ~is_on & (on != FREE) & (np.abs(mw) > _MW),
        "passes its ramp limit": stays_on
        & ((rise > rules.ramp_up + _MW) | (-rise > rules.ramp_down + _MW)),
    }
    return [
        Fault(t, g, f"period {day.labels[t]}: unit {day.grid.unit_ids[g]} {words}")
        for words, where in wrong.items()
        for t, g in np.argwhere(where)
    ]


def _network(day: Day, mw: Floats) -> tuple[Ints, float, str]:
    """The limits met, the penalties due on a soft day, and on a hard day the worst overload.

    A dispatch says nothing of storage, DC lines or where load was shed. So flows are known only in
    the periods in which it meets the load, and only on a day with neither of those two.
    """
    if np.isnan(mw).any() or len(day.storage) or len(day.grid.dc_lines):
        return np.zeros(0, np.int64), 0.0, ""
    injection, check = injection_of(day, mw), FlowCheck(day)
    short = -injection.sum(axis=1)
    is_met = np.abs(short) <= _MW + _ROUNDING * np.abs(day.load).sum(axis=1)
    met = check.violated(flows := check.flows(injection), -_MW)
    met = met.take(is_met[met.period])
    excess, overload = met.excess(flows), np.zeros(flows.shape)
    np.maximum.at(overload, (met.period, met.limits.branch), np.where(excess > _MW, excess, 0))
    keys, penalties = np.unique(met.limits.keys), day.penalties
    if day.soft:
        shed = penalties.shed @ np.where(is_met, 0, short.clip(min=0))
        return keys, float(shed + np.vdot(penalties.overload, overload)), ""
    if not overload.any():
        return keys, 0.0, ""
    worst = met.take(np.array([excess.argmax()]))
    place = f"{worst.limits.names(day.grid)[0]} in period {day.labels[worst.period[0]]}"
    return keys, 0.0, f"{place} by {excess.max():,.1f} MW"
