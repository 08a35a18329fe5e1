"""A day as plain arrays, to store it. Its grid goes with it."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, prefixed, section
from ucml.instance.constraints import Constraint
from ucml.instance.day import UNIT_RATES, Day, Penalties, Ratings
from ucml.instance.reserves import SPINNING, Reserve
from ucml.instance.rules import Rules
from ucml.instance.storage import Storage


def to_arrays(day: Day) -> Arrays:
    """An array that is the same in every period is stored for the first alone."""
    series = {name: getattr(day, name) for name in ("load", "curve_mw", "curve_cost", "status")}
    for pair in (day.given_penalties, day.ratings):
        series |= {} if pair is None else pair._asdict()
    for place, reserve in enumerate(day.reserves):
        series |= {f"amount{place}": reserve.amount, f"eligible{place}": reserve.eligible}
        series |= {f"penalty{place}": np.array(reserve.penalty)} if np.ndim(reserve.penalty) else {}
    series |= {} if day.branch_out is None else {"branch_out": day.branch_out}
    series = {name: a[:1] if (a == a[:1]).all() else a for name, a in series.items()}
    arrays = {
        "labels": np.array(day.labels),
        "soft": np.array([day.soft_in_source, day.soft]),
        "step_minutes": np.array(day.step_minutes, float),
        "reserve_names": np.array([reserve.name for reserve in day.reserves], str),
        "reserve_penalties": np.array([np.min(each.penalty) for each in day.reserves], float),
    }
    if day.fuel is not None:
        arrays["fuel"] = np.array(day.fuel, str)
    arrays |= {name: rate for name in UNIT_RATES if (rate := getattr(day, name)) is not None}
    if day.omissions:
        arrays["omissions"] = np.array(day.omissions, str)
    for place, reserve in enumerate(day.reserves):
        kind = None if reserve.kind == SPINNING else reserve.kind
        more = {"kind": kind, "most": reserve.most, "parent": reserve.parent}
        arrays |= prefixed(f"reserve{place}", {k: v for k, v in more.items() if v is not None})
    for place, constraint in enumerate(day.constraints):
        arrays |= prefixed(f"constraint{place}", constraint._asdict())
    return (
        arrays
        | prefixed("series", series)
        | prefixed("rules", day.rules.columns())
        | prefixed("storage", day.storage.columns() if len(day.storage) else {})
        | prefixed("grid", grid_arrays.to_arrays(replace(day.grid, costs=None)))
    )


def from_arrays(arrays: Arrays) -> Day:
    labels, storage = arrays["labels"].tolist(), section("storage", arrays)
    series = {
        name: np.broadcast_to(array, (len(labels), *array.shape[1:]))
        for name, array in section("series", arrays).items()
    }
    reserves = zip(
        arrays["reserve_names"].tolist(), arrays["reserve_penalties"].tolist(), strict=True
    )
    return Day(
        grid=grid_arrays.from_arrays(section("grid", arrays)),
        labels=labels,
        load=series["load"],
        curve_mw=series["curve_mw"],
        curve_cost=series["curve_cost"],
        status=series["status"],
        rules=Rules(**section("rules", arrays)),
        reserves=tuple(
            Reserve(
                name,
                series[f"amount{place}"],
                series[f"eligible{place}"],
                series.get(f"penalty{place}", penalty),
                **_unpacked(section(f"reserve{place}", arrays)),
            )
            for place, (name, penalty) in enumerate(reserves)
        ),
        soft_in_source=bool(arrays["soft"][0]),
        soft=bool(arrays["soft"][1]),
        given_penalties=Penalties(series["shed"], series["overload"]) if "shed" in series else None,
        step_minutes=float(arrays["step_minutes"]),
        storage=Storage(**storage) if storage else Storage.none(),
        ratings=Ratings(series["normal"], series["emergency"]) if "normal" in series else None,
        fuel=arrays.get("fuel"),
        omissions=tuple(map(str, arrays.get("omissions", ()))),
        branch_out=series.get("branch_out"),
        constraints=tuple(_constraints(arrays)),
        co2=arrays.get("co2"),
        mttf=arrays.get("mttf"),
        mttr=arrays.get("mttr"),
    )


def _constraints(arrays: Arrays) -> Iterator[Constraint]:
    for place in count():
        if not (parts := section(f"constraint{place}", arrays)):
            return
        yield Constraint(**_unpacked(parts))


def _unpacked(arrays: Arrays) -> dict[str, Any]:
    return {name: array if array.ndim else array.item() for name, array in arrays.items()}
