"""The page's section that sets a plan beside what came of it."""

from collections.abc import Iterator

import numpy as np

from ucml.commitment.schedule_cost import COST_PARTS
from ucml.formats.wording import amount, percent
from ucml.instance.day import Day
from ucml.reports.day.market import money
from ucml.reports.day.svg import INK, Layer, TimeAxis, layers_chart
from ucml.reports.day.timeline import Timeline
from ucml.reports.page import Column, heading, note, paragraph, table

_PLANNED = "#e69f00"


def outcome_section(day: Day, plan: Timeline, outcome: Timeline, axis: TimeAxis) -> Iterator[str]:
    """``day`` has the outcome's step."""
    parts = len(outcome.labels) // len(plan.labels)
    planned, actual = plan.costs.sum(), outcome.costs.sum()
    share = f", or {percent(abs(actual / planned - 1))} of the plan's" if planned > 0 else ""
    yield heading("Plan beside outcome")
    yield paragraph(
        f"The plans cost {money(planned)} and the outcome {money(actual)}. So the forecast's error "
        f"{'cost' if actual >= planned else 'saved'} {money(abs(actual - planned))}{share}."
    )
    for title, mw_of in (
        ("load, MW", _load),
        ("thermal, MW", _thermal),
        ("available, MW", _available),
    ):
        mine, theirs = mw_of(day, plan), mw_of(day, outcome)
        if np.any(mine) or np.any(theirs):
            layers = [Layer("plan", _PLANNED, mine.repeat(parts)), Layer("outcome", INK, theirs)]
            yield layers_chart(title, axis, layers, 150)
    before, after = _figures(day, plan, day.hours * parts), _figures(day, outcome, day.hours)
    rows = [
        {"name": name, "plan": figure, "outcome": after[name], "change": after[name] - figure}
        for name, figure in before.items()
        if abs(figure) + abs(after[name]) > 0.05
    ]
    yield table(
        [Column("name", ""), *(Column(key, key, amount) for key in ("plan", "outcome", "change"))],
        rows,
    )
    yield note(
        "The last chart has what profiled units could give. "
        "The difference in cost is net of what releasing the reserves saves. Each day was "
        "planned from the state in which the day before really ended. The rest of this page is "
        "about the outcome."
    )


def _load(_: Day, timeline: Timeline) -> np.ndarray:
    return timeline.load


def _thermal(day: Day, timeline: Timeline) -> np.ndarray:
    return timeline.dispatch[:, day.rules.kind == "thermal"].sum(axis=1, dtype=float)


def _available(day: Day, timeline: Timeline) -> np.ndarray:
    used = timeline.dispatch[:, day.rules.kind == "profiled"].sum(axis=1, dtype=float)
    return used + timeline.curtailed


def _figures(day: Day, timeline: Timeline, hours: float) -> dict[str, float]:
    costs = dict(zip(COST_PARTS, timeline.costs.sum(axis=0), strict=True))
    return {
        "load shed, MWh": hours * timeline.shed.sum(),
        "spilled, MWh": hours * timeline.spill.sum(),
        "overloads, MWh": hours * timeline.overload.sum(),
        "load, MWh": hours * timeline.load.sum(),
        "available from profiled units, MWh": hours * _available(day, timeline).sum(),
        "of that not used, MWh": hours * timeline.curtailed.sum(),
        "cost of production": costs["production"],
        "cost of starts and stops": costs["startup"] + costs["shutdown"],
        "penalties": sum(costs[name] for name in COST_PARTS[COST_PARTS.index("shed") :]),
        "cost in all": sum(costs.values()),
    }
