"""Vary a day's loads, offers, availability and initial states, to learn from too few days."""

from dataclasses import dataclass, replace

import numpy as np

from ucml.arrays import Ints, as_number
from ucml.instance.day import Day
from ucml.instance.status import FREE, OFF
from ucml.learning.datasets.sampling import draw
from ucml.learning.settings import Sampler


@dataclass
class Variation:
    """How the units of a drawn day differ from the given day's. The sampler varies its loads."""

    offers: float  # each unit's costs vary by this fraction either way
    outages: float  # the chance that a unit is out all day
    states: float  # the chance that a unit begins the day in the other state

    def __post_init__(self) -> None:
        for name in ("offers", "outages", "states"):
            as_number(getattr(self, name), f"variation.{name}", 0, 0.9)


def varied(
    day: Day, sampler: Sampler, variation: Variation, regions: Ints, random: np.random.Generator
) -> Day:
    """One draw. Each bus keeps the shape of its load over the day."""
    load = day.load * draw(sampler, np.ones(len(day.grid.buses)), regions, random)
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
    return replace(day, load=load, curve_cost=cost, status=status, rules=rules)
