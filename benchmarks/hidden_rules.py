"""A stand-in user's own rules, which no predictor is told, and the schedules that they lead to.

The units and lines are chosen from the first day's schedule alone, and stay the same on every day.
"""

from collections.abc import Callable

import numpy as np

import ucml
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.schedule_cost import constraint_values

GAP = 1e-3
GROUPS, GROUP_SIZE, MUST_RUN, DAYTIME = 4, 4, 2, range(8, 21)
INTERFACE_LINES, CAPPED_UNITS, TIGHTENING = 3, 5, 0.9


def hidden_rules(first: ucml.Day, seed: int = 0) -> Callable[[ucml.Day], ucml.Day]:
    """A function that adds three kinds of rule to a day.

    - By day, two units run in each of four groups of four that the first day leaves off.
    - Three of the 30 busiest lines together carry at most 90% of their first day's mean flow.
    - Five of the 20 busiest units together give at most 90% of what they would that day.
    """
    random, free = np.random.default_rng(seed), ucml.solve_day(first, mip_gap=GAP)
    units, branches = first.grid.unit_ids, first.grid.branch_ids
    is_idle = (held_statuses(first) < 0).all(axis=0) & ~free.commitment.any(axis=0)
    is_idle &= first.rules.min_down <= DAYTIME.start  # so that no initial state forbids the rule
    groups = random.choice(units[is_idle], (GROUPS, GROUP_SIZE), replace=False)
    flow, energy = free.flow.mean(axis=0), free.dispatch.sum(axis=0) * first.hours
    lines = random.choice(np.argsort(-np.abs(flow))[:30], INTERFACE_LINES, replace=False)
    capped = random.choice(np.argsort(-energy)[:20], CAPPED_UNITS, replace=False)

    def with_rules(day: ucml.Day) -> ucml.Day:
        unruled = ucml.solve_day(day, mip_gap=GAP).dispatch
        daytime = [t for t in range(day.periods) if t % 24 in DAYTIME]
        for number, group in enumerate(groups, 1):
            on = dict.fromkeys(group, 1)
            day = day.with_constraint(f"must run {number}", on=on, lower=MUST_RUN, periods=daytime)
        weights = dict(zip(branches[lines], np.sign(flow[lines]), strict=True))
        most = TIGHTENING * np.abs(flow[lines]).sum()
        day = day.with_constraint("interface", flow=weights, upper=most)
        output = dict.fromkeys(units[capped], 1)
        most = TIGHTENING * unruled[:, capped].sum() * day.hours
        return day.with_constraint("energy", output=output, upper=most, total=True)

    return with_rules


def broken_kinds(ruled: ucml.Day, free: ucml.DaySolution) -> list[str]:
    """The kinds of rule that the schedule made without them breaks. Those bind."""
    pairs = zip(ruled.constraints, constraint_values(ruled, free), strict=True)
    return sorted({rule.name.rstrip(" 0123456789") for rule, v in pairs if rule.excess(v).any()})
