"""Straight costs as columns of the units, and all others as the table of cost curves."""

from collections import defaultdict

import numpy as np

from ucml.arrays import Floats
from ucml.formats.tables.records import Record
from ucml.formats.tables.unit_curves import Curve
from ucml.frames.source import Source
from ucml.frames.target import Target, tidy
from ucml.instance.day import Day

Drawn = list[Curve]  # one for all periods, or one for each
_ALL = -1  # in place of a period
_NOISE = 1e-12
_ROUNDING = 1e-6  # of a curve's largest cost


def write_curves(day: Day, out: Target, units: list[Drawn]) -> dict[str, Floats]:
    """Returns the units' columns of prices."""
    ids, prices = day.grid.unit_ids, np.full((2, day.periods, len(units)), np.nan)
    rows: list[tuple[int, str | None, float, float]] = []
    for g, curves in enumerate(units):
        if all(len(curve.mw) <= 2 for curve in curves):
            prices[:, :, g] = _lines(curves).T
        else:
            for period, curve in zip(out.periods, curves, strict=False):
                when = period if len(curves) > 1 else None
                rows += [(g, when, *point) for point in zip(*curve, strict=True)]
    which, periods, mw, cost = (
        (list(part) for part in zip(*rows, strict=True)) if rows else [[]] * 4
    )
    columns = {"unit": ids[which], "mw": np.array(mw), "cost_per_h": tidy(cost), "period": periods}
    out.add("cost_curves", columns)
    is_straight, written = ~np.isnan(prices[0, 0]), {}
    for column, values in zip(("no_load_cost", "cost_per_mwh"), prices, strict=True):
        written[column] = own = np.full(len(units), np.nan)
        own[is_straight] = out.by_period(ids[is_straight], column, tidy(values[:, is_straight]))
    return written


def _lines(curves: Drawn) -> Floats:
    """Each one's no-load cost and price: those of the widest curve, wherever they fit."""
    no_load, price = widest = max(curves, key=lambda c: c.mw[-1] - c.mw[0]).line() or (0.0, 0.0)
    fits = (
        np.abs(no_load + price * mw - cost) <= _NOISE * np.abs(cost).max() for mw, cost in curves
    )
    return np.array([widest if f.all() else c.line() for f, c in zip(fits, curves, strict=True)])


def read_curves(source: Source) -> dict[int, Drawn]:
    """By unit row. Rows with no period serve for the periods that have none of their own."""
    points: dict[int, dict[int, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in source.records("cost_curves"):
        period = source.period_in(record, "period", _ALL)
        points[source.row(record, "unit", "units")][period].append(record)
    drawn = {}
    for g, by_period in points.items():
        curves = {period: _curve(records) for period, records in by_period.items()}
        periods = [_ALL] if list(curves) == [_ALL] else range(len(source.labels))
        if _ALL not in curves and len(curves) < len(periods):
            label = next(source.labels[t] for t in periods if t not in curves)
            record = next(iter(by_period.values()))[0]
            raise record.error("period", f"this unit has no curve for period {label}")
        drawn[g] = [curves.get(period) or curves[_ALL] for period in periods]
    return drawn


def _curve(records: list[Record]) -> Curve:
    records.sort(key=lambda record: record.required("mw"))
    mw, cost = (np.array([r.required(name) for r in records]) for name in ("mw", "cost_per_h"))
    widths, rises = np.diff(mw), np.diff(cost)
    for point in np.flatnonzero(widths == 0)[:1]:
        raise records[point + 1].error("mw", f"the curve already has a point at {mw[point]:g} MW")
    is_wide = widths > _ROUNDING * widths.sum()
    steepest = np.maximum.accumulate(np.where(is_wide, rises / widths, -np.inf))
    bends = is_wide & (steepest * widths - rises > _ROUNDING * np.abs(cost).max())
    for point in np.flatnonzero(bends)[:1]:
        cause = "the curve must be convex, with no MWh cheaper than the one before"
        raise records[point + 1].error("cost_per_h", cause)
    return Curve(mw, cost)
