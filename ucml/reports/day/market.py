"""The page's sections on money: the cost's parts, reserves and constraints, and the settlement."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ucml.commitment.schedule_cost import COST_PARTS
from ucml.formats.wording import amount, counted, percent
from ucml.instance.day import Day
from ucml.instance.reserves import SPINNING, Reserve
from ucml.reports.day.network import price_text
from ucml.reports.day.timeline import SETTLED, Timeline
from ucml.reports.day.units import folded
from ucml.reports.page import Column, heading, note, paragraph, table

_OPEN_ROWS, _MOST_ROWS = 10, 1000
_CENT = 0.005
_PART_WORDS = {
    "production": "production",
    "startup": "starts",
    "shutdown": "stops",
    "storage": "storage",
    "dc_lines": "DC lines",
    "shed": "penalty for shed load",
    "spill": "penalty for spilled power",
    "overload": "penalty for overloads",
    "shortfall": "penalty for short reserve",
    "constraints": "penalty for broken constraints",
}


def money(value: float) -> str:
    return f"{round(value, 0) + 0.0:,.0f}"


def cost_section(timeline: Timeline) -> Iterator[str]:
    parts = timeline.costs.sum(axis=0)
    whole = parts.sum()
    rows = [
        {"name": _PART_WORDS[name], "cost": cost, "part": cost / whole if whole > 0 else None}
        for name, cost in zip(COST_PARTS, parts, strict=True)
        if abs(cost) > _CENT
    ]
    yield heading("What the cost is made of")
    columns = [Column("name", "part"), Column("cost", "cost", money)]
    yield table(
        [*columns, Column("part", "of all", percent)], [*rows, {"name": "all", "cost": whole}]
    )


def rules_section(day: Day, timeline: Timeline) -> Iterator[str]:
    rows = [
        _rule(_reserve_name(each), timeline.reserve_price[:, r], timeline.shortfall[:, r])
        for r, each in enumerate(day.reserves)
    ]
    for c, each in enumerate(day.constraints):
        name = f"constraint {each.name}" + ", a total" * each.total
        rows.append(_rule(name, timeline.constraint_price[:, c], timeline.constraint_excess[:, c]))
    if not rows:
        return
    kinds = ["reserves"] * bool(day.reserves) + ["constraints"] * bool(day.constraints)
    yield heading(" and ".join(kinds).capitalize())
    columns = [Column("name", ""), Column("broken", "missed by up to", "{:,.6g}".format)]
    columns += [Column("periods", "periods with a price", amount)]
    columns += [
        Column("mean", "mean price then", price_text),
        Column("most", "highest", price_text),
    ]
    yield table(columns, rows[:_MOST_ROWS])
    yield note(
        "A price is what easing the rule by one would save with the statuses held: per hour, or "
        "for a total in all. So a rule on statuses alone has none."
    )


def _reserve_name(reserve: Reserve) -> str:
    kind = f"{reserve.kind} " * (reserve.kind != SPINNING)
    return f"{kind}reserve {reserve.name}" + f", within {reserve.parent}" * bool(reserve.parent)


def _rule(name: str, price: np.ndarray, missed: np.ndarray) -> dict[str, Any]:
    paid = price[price > _CENT]
    row = {"name": name, "broken": missed.max() or None}
    if np.isfinite(price).any():
        row["periods"] = len(paid)
    return row | ({"mean": paid.mean(), "most": paid.max()} if len(paid) else {})


def settlement_section(day: Day, timeline: Timeline) -> Iterator[str]:
    paid, earned, carried = timeline.payments.sum(axis=0)
    if not np.isfinite(paid):
        return
    figures = {name: timeline.settled(name) for name in SETTLED}
    owed, reserve = figures["make_whole"], figures["reserve_revenue"].sum()
    yield heading("Who pays, and who earns")
    text = f"Loads pay {money(paid)} for energy, and supplies earn {money(earned)}."
    text += f" DC lines earn {money(carried)}." * bool(len(day.grid.dc_lines))
    text += f" The congestion rent is {money(paid - earned - carried)}."
    if np.isnan(reserve):
        text += " Some days were stored without reserve prices, so some revenues are not known."
    else:
        text += f" Reserve earns {money(reserve)}." * bool(day.reserves)
        text += (
            f" Make-whole payments come to {money(owed.sum())}, for "
            f"{counted(int((owed > _CENT).sum()), 'unit')}"
            + ", each day being settled alone" * (len(timeline.settlement) > 1)
            + "."
        )
    if day.co2 is not None:
        text += f" Units emit {amount(figures['co2_t'].sum())} t of CO2."
    yield paragraph(text)
    names = [*day.grid.unit_ids.tolist(), *day.storage.ids.tolist()]
    order = np.lexsort((-np.abs(figures["mwh"]), -np.nan_to_num(owed).round(2)))
    used = sum(np.abs(figures[name]) for name in ("mwh", "cost")) > 0
    rows = [
        {"unit": names[g]} | {k: v[g] for k, v in figures.items() if np.isfinite(v[g])}
        for g in order[(used | (figures["reserve_revenue"] > 0))[order]]
    ]
    columns = [Column("unit", "unit"), Column("mwh", "MWh", amount)]
    columns += [Column("energy_revenue", "for energy", money)]
    columns += [Column("reserve_revenue", "for reserve", money)] * bool(day.reserves)
    columns += [Column("cost", "cost", money), Column("make_whole", "make-whole", money)]
    columns += [Column("co2_t", "CO2, t", amount)]
    yield table(columns, rows[:_OPEN_ROWS])
    if rest := rows[_OPEN_ROWS:_MOST_ROWS]:
        more = f"{len(rest):,} more" + f" of {len(rows) - _OPEN_ROWS:,}" * (len(rows) > _MOST_ROWS)
        yield folded(more, table(columns, rest))
