"""The tables of reserves, and of the units that may hold them."""

from collections import defaultdict
from typing import Any

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.formats.tables.records import Record
from ucml.frames.source import Source
from ucml.frames.target import Target, tidy, unless
from ucml.instance.day import Day
from ucml.instance.reserves import SPINNING, Reserve
from ucml.instance.rules import Rules


def write_reserves(day: Day, out: Target) -> None:
    names, shape = [reserve.name for reserve in day.reserves], (len(day.reserves), day.periods)
    amounts = np.reshape([reserve.amount for reserve in day.reserves], shape).T
    penalties = np.reshape([np.broadcast_to(r.penalty, day.periods) for r in day.reserves], shape).T
    per_mwh = tidy(penalties / day.hours)
    columns = {
        "reserve": names,
        "amount_mw": out.by_period(names, "amount_mw", amounts),
        "shortfall_penalty": out.by_period(names, "shortfall_penalty", per_mwh, np.inf),
        "kind": [reserve.kind for reserve in day.reserves],
        "parent": [reserve.parent for reserve in day.reserves],
    }
    out.add("reserves", columns)
    rows: list[dict[str, Any]] = []
    for reserve in day.reserves:
        if reserve.most is None and (reserve.eligible == (day.rules.kind == "thermal")).all():
            continue
        ids = day.grid.unit_ids
        most = np.full(len(ids), np.nan) if reserve.most is None else unless(reserve.most, np.inf)
        own = [
            {"reserve": reserve.name, "unit": ids[g], "limit_mw": most[g], **span}
            for g in np.flatnonzero(reserve.eligible.any(axis=0))
            for span in out.spans(reserve.eligible[:, g])
        ]
        rows += own or [{"reserve": reserve.name}]
    out.add_rows("reserve_units", rows)


def read_reserves(source: Source, rules: Rules) -> tuple[Reserve, ...]:
    amounts = source.by_period("reserves", "amount_mw")
    penalties = source.by_period("reserves", "shortfall_penalty", np.inf) * source.hours
    holders: dict[int, list[Record]] = defaultdict(list)
    for record in source.records("reserve_units"):
        holders[source.row(record, "reserve", "reserves")].append(record)
    names, reserves = list(source.rows("reserves")), []
    for r, record in enumerate(source.records("reserves")):
        eligible, most = _holders(source, holders[r], rules)
        penalty = penalties[:, r] if r in source.profiles["shortfall_penalty"] else penalties[0, r]
        kind, parent = record.values.get("kind", SPINNING), None
        if "parent" in record.values:
            parent = names[source.row(record, "parent", "reserves")]
        reserves.append(Reserve(names[r], amounts[:, r], eligible, penalty, kind, most, parent))
    return tuple(reserves)


def _holders(source: Source, records: list[Record], rules: Rules) -> tuple[Bools, Floats | None]:
    """Who may hold a reserve, and how much. With no rows, every thermal unit may."""
    eligible = np.tile((rules.kind == "thermal") & (not records), (len(source.labels), 1))
    limits: dict[int, float] = {}
    for record in records:
        if len(record.values) > 1:  # a reserve's name alone says that nobody may
            g, limit = source.row(record, "unit", "units"), record.values.get("limit_mw", np.inf)
            eligible[source.span(record), g] = True
            if limits.setdefault(g, limit) != limit:
                raise record.error("limit_mw", "differs from this unit's in an earlier row")
    most = np.array([limits.get(g, np.inf) for g in range(len(rules))])
    return eligible, most if np.isfinite(most).any() else None
