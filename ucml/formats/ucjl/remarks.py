"""What the model leaves out of a UnitCommitment.jl file, and what its author may not expect."""

from collections.abc import Iterator

import numpy as np

from ucml.arrays import Bools
from ucml.formats.files import listed
from ucml.formats.ucjl.interfaces import INTERFACES
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.lines import PENALTY, SHIFT, TAP, limit_keys, section_of
from ucml.formats.ucjl.reserves import OLD_SHORTFALL, SHORTFALL, is_unnamed
from ucml.instance.day import PROHIBITIVE_PENALTY, Day
from ucml.instance.reserves import NON_SPINNING
from ucml.instance.status import OFF, ON

SHED = "Power balance penalty ($/MW)"


def omissions(file: JsonObject, day: Day) -> Iterator[str]:
    if file.too_long:
        yield (
            f"some series, such as {listed([repr(key) for key in file.too_long])}, are longer than "
            f"the horizon; the values after period {day.periods} are left out"
        )
    if OLD_SHORTFALL in file.object("Parameters") and not is_unnamed(file):
        hard = [name for name, entry in file.objects("Reserves").items() if SHORTFALL not in entry]
        if hard:
            yield (
                f"{OLD_SHORTFALL!r} is obsolete, and is ignored as in UnitCommitment.jl, so the "
                f"reserves {listed(hard)} stay hard; give each its own {SHORTFALL!r}"
            )
    if (early := _can_start_early(day)).any():
        yield (
            f"units {listed(day.grid.unit_ids[early])} can start before their first start-up "
            "delay. Such a start pays the hottest cost here and the coldest in UnitCommitment.jl, "
            "so the cost can be lower; the two agree if that delay is the minimum downtime"
        )
    if (counted_twice := _holds_more_from_rest(day)).any():
        yield (
            f"units {listed(day.grid.unit_ids[counted_twice])} hold at most their non-spinning "
            "capacity, and their maximum output, over all non-spinning reserves together. "
            "UnitCommitment.jl lets them hold that capacity for each, so the cost can be higher"
        )
    if day.soft and day.given_penalties is not None:
        is_hard = np.isinf(day.given_penalties.overload).any(axis=0) & limited_branches(day)
        if is_hard.any():
            yield (
                f"the limits of branches {listed(day.grid.branch_ids[is_hard])} are hard, but a "
                f"soft day can only price them, at {PROHIBITIVE_PENALTY:,.0f} per MWh; a schedule "
                "that overloads none of them is right"
            )


def limited_branches(day: Day) -> Bools:
    after_outage = np.isfinite(day.grid.emergency_rating) & bool(len(day.grid.outages))
    return np.isfinite(day.grid.flow_limits).any(axis=0) | after_outage


def _holds_more_from_rest(day: Day) -> Bools:
    """Per unit, whether UnitCommitment.jl would count more non-spinning reserve on it."""
    theirs = ours = np.zeros(day.status.shape)
    for reserve in day.reserves:
        if reserve.kind == NON_SPINNING:
            theirs = theirs + reserve.eligible * np.asarray(reserve.most)
            ours = np.maximum(ours, reserve.eligible * reserve.limit(day.p_max))
    return ((theirs > ours) & (day.status != ON)).any(axis=0)


def _can_start_early(day: Day) -> Bools:
    """Per unit, whether the hottest cost could be paid before its delay has passed."""
    rules = day.rules
    delay, before = rules.startup_delays[:, 0], rules.initial_periods
    wait = np.maximum(rules.min_down + before, 0)  # for a unit that begins off
    first_is_early = (before < 0) & (wait - before < delay) & (wait < day.periods)
    restarts = (rules.min_down < delay) & (rules.min_down + (before < 0) < day.periods)
    restarts &= (day.status != ON).any(axis=0)
    is_tiered = rules.startup_costs[:, -1] > rules.startup_costs[:, 0]
    return is_tiered & (first_is_early | restarts) & (day.status != OFF).any(axis=0)


def doubts(file: JsonObject, day: Day) -> Iterator[str]:
    entries = [file.object("Parameters"), *file.objects(INTERFACES).values()]
    entries += (lines := file.objects(section_of(file))).values()
    entries += [] if is_unnamed(file) else file.objects("Reserves").values()
    keys = set().union(*(entry.content for entry in entries))
    shortfall = OLD_SHORTFALL if is_unnamed(file) else SHORTFALL
    priced = [key for key in (SHED, PENALTY, shortfall) if key in keys]
    if priced and not day.soft:
        yield (
            "line limits, the power balance and reserves are hard here, so the file's "
            f"{listed([repr(key) for key in priced])} cannot buy a violation; soft=true pays them"
        )
    unknown = (day.rules.kind == "thermal") & (day.rules.initial_periods == 0)
    if unknown.any():
        yield (
            f"units {listed(day.grid.unit_ids[unknown])} have no initial state, so they begin "
            "the day in any state at no cost"
        )
    if len(day.grid.outages) and len(day.grid.rated) and np.isinf(day.grid.emergency_rating).all():
        yield f"no line has an {limit_keys(file)[1]!r}, so the contingencies limit nothing"
    lines = lines if keys & {TAP, SHIFT} else {}
    if turned := [n for n, e in lines.items() if e.number(TAP, 1) != 1 or e.number(SHIFT, 0)]:
        yield (
            f"the tap ratios and phase shifts of branches {listed(turned)} change the flows here, "
            "but not in UnitCommitment.jl's DC models, so the cost can differ"
        )
