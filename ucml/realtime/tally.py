"""What is kept of a batch of draws: a row for each, and sums that do not grow with their number."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.limits import parts_of
from ucml.realtime.flow_range import FlowRange
from ucml.realtime.operation import Actuals, Operation, Step

PER_DRAW = ("cost", "shed_mwh", "overload_mwh", "spill_mwh", "broken_constraints", "calls", "trips")
TOLERANCE_MW = 1e-3


class Tally(NamedTuple):
    draws: Floats  # a row per draw, with the columns of PER_DRAW
    # Per period: draws that shed, their MW and its square, and draws that overload, spill and call.
    periods: Floats
    buses: Floats  # per bus: draws that shed there, and their MWh
    units: (
        Floats  # per unit: draws in which it trips, those of them that shed, their MWh; and calls
    )
    limit_keys: Ints  # as `Limits.keys`, for either side
    limits: Floats  # for each: draws in which it binds, and is overloaded; and the MWh of that
    outside: int  # dispatches that needed more than the kept limits to be checked

    def __add__(self, other: "Tally") -> "Tally":  # type: ignore[override]
        keys, limits = _by_key(
            np.r_[self.limit_keys, other.limit_keys], np.vstack([self.limits, other.limits])
        )
        return Tally(
            np.vstack([self.draws, other.draws]),
            self.periods + other.periods,
            self.buses + other.buses,
            self.units + other.units,
            keys,
            limits,
            self.outside + other.outside,
        )


def tally(operation: Operation, actuals: Actuals, screens: list[FlowRange]) -> Tally:
    day, count = operation.day, len(actuals.load)
    sums, shed_at = np.zeros((4, count)), np.zeros((count, len(day.grid.buses)))
    is_broken = np.zeros((count, len(day.constraints)), bool)
    is_called = np.zeros((count, len(day.rules)), bool)
    periods, limits, outside = [], [], 0
    for t, step in enumerate(operation.run(actuals, screens)):
        out = step.dispatch
        relieved, (shed, spill) = np.flatnonzero(out.penalties > 0), np.zeros((2, count))
        relief = out.relief[relieved]
        shed_at[relieved] += (positive := relief.clip(min=0))
        shed[relieved], spill[relieved] = positive.sum(axis=1), (positive - relief).sum(axis=1)
        overload, called = out.overload.sum(axis=1), step.on & ~operation.fleet.planned[t]
        sums += [step.cost, *(day.hours * mw for mw in (shed, overload, spill))]
        is_broken |= step.excess > 0
        is_called |= called
        sheds, overloads, spills = (np.sum(mw > TOLERANCE_MW) for mw in (shed, overload, spill))
        periods.append(
            [sheds, shed.sum(), shed @ shed, overloads, spills, called.any(axis=1).sum()]
        )
        limits.append(_priced_limits(step))
        outside += int(np.count_nonzero(out.outside))
    has_tripped: Any = np.zeros(is_called.shape, bool)
    if actuals.is_out is not None:
        has_tripped = (actuals.is_out & operation.plan.on[: day.periods]).any(axis=1)
    counts = [flags.sum(axis=1) for flags in (is_broken, is_called, has_tripped)]
    on_trips = np.array([np.ones(count), sums[1] > TOLERANCE_MW, sums[1]]) @ has_tripped
    return Tally(
        np.column_stack([*sums, *counts]),
        np.array(periods, float),
        np.column_stack([(shed_at > TOLERANCE_MW).sum(axis=0), day.hours * shed_at.sum(axis=0)]),
        np.column_stack([*on_trips, is_called.sum(axis=0)]),
        *_limits(limits, count, day.hours),
        outside,
    )


def _priced_limits(step: Step) -> tuple[Ints, Ints, Floats]:
    """For each, the draw, the key without its side, and the overload of its branch."""
    out = step.dispatch
    is_priced: Bools = np.arange(out.limit_count.max()) < out.limit_count[:, None]
    draw, place = np.nonzero(is_priced)
    key = out.limit_key[draw, place] & ~1
    return draw, key, out.overload[draw, parts_of(key)[1]]


def _limits(
    found: Iterable[tuple[Ints, Ints, Floats]], draws: int, hours: float
) -> tuple[Ints, Floats]:
    draw, key, mw = map(np.concatenate, zip(*found, strict=True))
    keys, place = np.unique(key, return_inverse=True)
    cell, size = place * draws + draw, len(keys) * draws
    binds = np.bincount(cell, minlength=size).reshape(-1, draws) > 0
    over = np.bincount(cell, mw, size).reshape(-1, draws)
    return keys, np.column_stack([binds.sum(1), (over > TOLERANCE_MW).sum(1), hours * over.sum(1)])


def _by_key(keys: Ints, rows: Floats) -> tuple[Ints, Floats]:
    distinct, place = np.unique(keys, return_inverse=True)
    sums = np.zeros((len(distinct), rows.shape[1]))
    np.add.at(sums, place, rows)
    return distinct, sums
