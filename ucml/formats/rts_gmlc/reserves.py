"""Reserve products by region, from ``reserves.csv`` and the series of requirements."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.formats.files import listed, named, quoted
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.generators import Generator
from ucml.formats.rts_gmlc.series import Clock, Pointers, Series
from ucml.formats.rts_gmlc.source_table import Record, as_name, heading_key
from ucml.instance.day import SHED_PENALTY
from ucml.instance.reserves import DOWNWARD, NON_SPINNING, SPINNING, Reserve
from ucml.instance.status import FREE

# Per MWh on a soft day, so that reserve is given up before load is.
SHORTFALL_PENALTY = SHED_PENALTY / 2
_KINDS = ("Eligible Device SubCategories", "Eligible Gen Types")
_REGIONS = "Eligible Regions"
_TIMEFRAME, _RAMP = "Timeframe (sec)", "Ramp Rate MW/Min"
_AREA_IN_NAME = re.compile(r"((?:spin|reg|flex)[\W_]*(?:up|down))[\W_]+r(.+)", re.IGNORECASE)
_DOWN_IN_NAME = re.compile(r"(spin|spinning|reg|regulation|flex)(down|dn)")
# By the beginning of a product's name: what Prescient allows, whose tables state no time.
_RESPONSE_MINUTES = {"reg": 5, "spin": 10, "nonspin": 10, "flex": 20}


class Product(NamedTuple):
    name: str
    requirement: Series | float  # MW
    eligible: Bools  # per unit
    is_by_name: bool  # Prescient's form: no list says who holds it
    area: str | None  # the one in its name
    kind: str
    most: Floats | None  # MW that each unit can ramp in the response time
    within: tuple["Product", ...] = ()  # those whose reserve counts towards this one too

    def needed(self, first: int, count: int) -> Floats:
        if isinstance(self.requirement, Series):
            return np.array(self.requirement.during(first, count))
        return np.full(count, self.requirement)

    def during(self, first: int, count: int, clock: Clock) -> Reserve:
        amount = self.needed(first, count) - sum(part.needed(first, count) for part in self.within)
        eligible = np.broadcast_to(self.eligible, (count, len(self.eligible)))
        penalty = SHORTFALL_PENALTY * clock.minutes / 60
        return Reserve(self.name, amount.clip(min=0), eligible, penalty, self.kind, self.most)


def read_reserves(
    folder: Folder,
    pointers: Pointers,
    units: Sequence[Generator],
    areas: Sequence[str],
    every_area: Sequence[str],
    scheduled: Sequence[str] | None,
    all_reserves: bool,
) -> list[Product]:
    """``areas`` is per unit. ``scheduled`` has the beginnings of the day-ahead products' names.

    Without ``all_reserves``, only spinning reserve is read, with no response time.
    """
    table = folder.optional_table("reserves.csv", "Reserve Product")
    records = table.by_name("Reserve Product") if table else {}
    # A product with a series needs no row, and need not be listed as scheduled.
    with_series = pointers.records("Reserve", "Requirement")
    products, others, has_timeframe = [], [], False
    for name, record in (records | with_series | records).items():
        is_scheduled = scheduled is None or name in with_series
        is_scheduled |= heading_key(name).startswith(tuple(map(heading_key, scheduled or ())))
        area = as_name(match[2]) if (match := _AREA_IN_NAME.fullmatch(name)) else None
        regions = record.names(_REGIONS)
        kind = _kind(name, record)
        is_spin = kind == SPINNING and heading_key(name).startswith("spin")
        if not (is_scheduled and (all_reserves or is_spin)):
            others.append(name)
        elif not regions and area is not None and area not in every_area:
            cause = f"bus.csv has no area {quoted(area)}"
            folder.left_out.append(f"the reserve product {named(name)}, since {cause}")
        else:
            series = pointers.take("Reserve", name, "Requirement")
            requirement = series or record.number("Requirement (MW)", least=0)
            is_by_name = not regions and not _kinds(record)[1]
            eligible = _eligible(record, regions or [area] * (area is not None), units, areas)
            most = _deliverable(name, record, units, eligible) if all_reserves else None
            products.append(Product(name, requirement, eligible, is_by_name, area, kind, most))
            has_timeframe |= record.has(_TIMEFRAME)
        pointers.discard("Reserve", name, "Requirement")
    if others:
        folder.left_out.append(f"the reserve products {', '.join(map(named, others))}")
    if not all_reserves and (has_timeframe or any(_is_too_slow(p, units) for p in products)):
        folder.left_out.append("the response time of spinning reserve")
    return [product._replace(within=_regional_parts(product, products)) for product in products]


def _regional_parts(whole: Product, products: Sequence[Product]) -> tuple[Product, ...]:
    """In Prescient's form, what an area holds of a service counts towards the system's."""
    if not whole.is_by_name or whole.area is not None:
        return ()
    return tuple(
        part
        for part in products
        if part.is_by_name
        and part.area is not None
        and (_service(part.name), part.kind) == (_service(whole.name), whole.kind)
    )


def _service(name: str) -> str | None:
    return next(filter(heading_key(name).startswith, _RESPONSE_MINUTES), None)


def _kind(name: str, record: Record) -> str:
    by_name = "Down" if _DOWN_IN_NAME.match(heading_key(name)) else "Up"
    direction = heading_key(record.text("Direction", by_name))
    if direction not in ("up", "down"):
        raise record.error("Direction", "must be Up or Down")
    if direction == "down":
        return DOWNWARD
    return NON_SPINNING if _service(name) == "nonspin" else SPINNING


def _deliverable(
    name: str, product: Record, units: Sequence[Generator], eligible: Bools
) -> Floats | None:
    """MW per unit. As between periods, a ramp rate of 0 is no limit."""
    if product.has(_TIMEFRAME):
        minutes = product.number(_TIMEFRAME, least=1) / 60
    elif service := _service(name):
        minutes = _RESPONSE_MINUTES[service]
    else:
        return None
    rates = [
        unit.record.number(_RAMP, 0, least=0) if may else 0
        for unit, may in zip(units, eligible, strict=True)
    ]
    return minutes * np.array([rate or np.inf for rate in rates])


def _kinds(product: Record) -> tuple[str, set[str]]:
    """The column that lists the kinds of unit, and those kinds."""
    column = _KINDS[0] if _KINDS[0] in product.table else _KINDS[1]
    return column, set(map(heading_key, product.names(column)))


def _eligible(
    product: Record, regions: Sequence[str | None], units: Sequence[Generator], areas: Sequence[str]
) -> Bools:
    """With no regions, every area holds it. With no kinds, the thermal units do."""
    column, kinds = _kinds(product)
    in_region = np.array([not regions or area in regions for area in areas])
    labels = ({heading_key(u.record.text(c, "")) for c in ("Category", "Unit Type")} for u in units)
    fits = [bool(kinds & own) for own in labels] if kinds else [u.status == FREE for u in units]
    if product.names(_REGIONS) and not in_region.any():
        raise product.error(_REGIONS, f"no unit fits: none is in {listed(regions)}")
    if kinds and not (in_region & fits).any():
        cause = f"none there has the 'Category' or 'Unit Type' {listed(product.names(column))}"
        raise product.error(column, f"no unit fits: {cause}")
    return in_region & fits


def _is_too_slow(product: Product, units: Sequence[Generator]) -> bool:
    """Whether some unit may be given more of a product than Prescient would let it deliver."""
    needed = product.requirement
    most = needed.values.max() if isinstance(needed, Series) else needed
    return product.is_by_name and any(
        0 < _RESPONSE_MINUTES["spin"] * unit.record.number(_RAMP) < min(most, np.ptp(unit.mw))
        for unit, is_eligible in zip(units, product.eligible, strict=True)
        if is_eligible and unit.record.has(_RAMP)
    )
