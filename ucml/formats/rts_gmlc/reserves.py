"""Spinning reserve by region, from ``reserves.csv``."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools
from ucml.formats.files import listed
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.series import Clock, Pointers, Series
from ucml.formats.rts_gmlc.source_table import Record, heading_key
from ucml.instance.day import SHED_PENALTY, Reserve

# Per MWh on a soft day, so that reserve is given up before load is.
SHORTFALL_PENALTY = SHED_PENALTY / 2
_KINDS = ("Eligible Device SubCategories", "Eligible Gen Types")


class Product(NamedTuple):
    name: str
    requirement: Series | float  # MW
    eligible: Bools  # per unit

    def during(self, first: int, count: int, clock: Clock) -> Reserve:
        needed = self.requirement
        amount = needed.during(first, count) if isinstance(needed, Series) else [needed] * count
        eligible = np.broadcast_to(self.eligible, (count, len(self.eligible)))
        return Reserve(
            self.name, np.array(amount), eligible, SHORTFALL_PENALTY * clock.minutes / 60
        )


def read_reserves(
    folder: Folder,
    pointers: Pointers,
    units: Sequence[Record],
    areas: Sequence[str],
    scheduled: Sequence[str] | None,
) -> list[Product]:
    """``areas`` is per unit. ``scheduled`` has the beginnings of the day-ahead products' names."""
    table = folder.optional_table("reserves.csv", "Reserve Product")
    products, others, has_timeframe = [], [], False
    for name, record in (table.by_name("Reserve Product") if table else {}).items():
        key, direction = heading_key(name), heading_key(record.text("Direction", "Up"))
        if direction not in ("up", "down"):
            raise record.error("Direction", "must be Up or Down")
        is_scheduled = scheduled is None or key.startswith(tuple(map(heading_key, scheduled)))
        if not (is_scheduled and direction == "up" and key.startswith("spin")):
            pointers.discard("Reserve", name, "Requirement")
            others.append(name)
            continue
        series = pointers.take("Reserve", name, "Requirement")
        requirement = series or record.number("Requirement (MW)", least=0)
        products.append(Product(name, requirement, _eligible(record, units, areas)))
        has_timeframe |= record.has("Timeframe (sec)")
    if others:
        folder.left_out.append(f"the reserve products {listed(others)}")
    if has_timeframe:
        folder.left_out.append("the response time of spinning reserve")
    return products


def _eligible(product: Record, units: Sequence[Record], areas: Sequence[str]) -> Bools:
    """An empty list of regions or kinds rules nothing out."""
    regions = product.names("Eligible Regions")
    column = _KINDS[0] if _KINDS[0] in product.table else _KINDS[1]
    kinds = set(map(heading_key, product.names(column)))
    in_region = np.isin(areas, regions) | (not regions)
    labels = ({heading_key(u.text(c, "")) for c in ("Category", "Unit Type")} for u in units)
    eligible = in_region & np.array([not kinds or bool(kinds & own) for own in labels])
    if not eligible.any():
        raise product.error(column if in_region.any() else "Eligible Regions", "no unit fits")
    return eligible
