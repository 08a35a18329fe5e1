"""Vary a day's loads, offers, outages and initial states, to learn from too few days."""

from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints, as_number
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF
from ucml.instance.topology import bridges
from ucml.learning.datasets.sampling import draw
from ucml.learning.settings import Sampler


@dataclass
class Variation:
    """How a drawn day differs from the given day. The sampler varies its loads."""

    offers: float  # each unit's costs vary by this fraction either way
    outages: float  # the chance that a unit is out all day
    states: float  # the chance that a unit begins the day in the other state
    branches: float = 0.0  # the chance that the day has one more branch out, all day

    def __post_init__(self) -> None:
        for name in ("offers", "outages", "states"):
            as_number(getattr(self, name), f"variation.{name}", 0, 0.9)
        as_number(self.branches, "variation.branches", 0, 1)

    def recipe(self) -> dict[str, float]:
        """Without branch outages, it is that of a dataset made before they could be drawn."""
        return {name: x for name, x in asdict(self).items() if x or name != "branches"}


class Draw(NamedTuple):
    day: Day
    load_factor: Floats  # per bus row


def varied(
    day: Day, sampler: Sampler, variation: Variation, regions: Ints, random: np.random.Generator
) -> Draw:
    """One draw. Each bus keeps the shape of its load over the day."""
    load_factor = draw(sampler, np.ones(len(day.grid.buses)), regions, random)
    rules, count = day.rules, len(day.rules)
    factor = 1 + variation.offers * random.uniform(-1, 1, count)
    is_free = (rules.kind == "thermal") & (day.status == FREE).all(axis=0)
    is_out = is_free & (random.random(count) < variation.outages)
    turns = is_free & (random.random(count) < variation.states) & (rules.initial_periods != 0)
    stops = is_out | (turns & (rules.initial_periods > 0))
    starts = turns & ~stops
    periods = np.select([stops, starts], [-rules.min_down, rules.min_up], rules.initial_periods)
    rules = replace(
        rules,
        initial_periods=periods,
        initial_mw=np.select([stops, starts], [0.0, day.p_min[0]], rules.initial_mw),
        startup_costs=rules.startup_costs * factor[:, None],
    )
    cost, status = day.curve_cost * factor[:, None], np.where(is_out, OFF, day.status)
    if variation.branches and random.random() < variation.branches:
        day = replace(day, branch_out=_with_a_branch_out(day, random))
    day = replace(day, load=day.load * load_factor, curve_cost=cost, status=status, rules=rules)
    return Draw(day, load_factor)


def _with_a_branch_out(day: Day, random: np.random.Generator) -> Bools | None:
    """The branch lies on a loop in every period, so that the grid stays in one piece."""
    branches, shape = day.grid.branches, (day.periods, len(day.grid.branches))
    if day.grid.ptdf is not None:
        return day.branch_out
    is_out = np.zeros(shape, bool) if day.branch_out is None else day.branch_out.copy()
    live = np.flatnonzero(branches.in_service & ~is_out.any(axis=0))
    spare = live[~bridges(len(day.grid.buses), branches.from_bus[live], branches.to_bus[live])]
    if not len(spare):
        return day.branch_out
    is_out[:, random.choice(spare)] = True
    return is_out
