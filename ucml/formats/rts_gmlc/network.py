"""Buses and their loads, branches and DC lines."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.formats.files import listed
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.series import Pointers, Series
from ucml.formats.rts_gmlc.source_table import Record
from ucml.instance.tables import Branches, Buses, DcLines

_BASE_MVA = 100.0
# A load pointer's category, and the column of bus.csv that says which buses it covers.
_REGIONS = {"Area": "Area", "Region": "Area", "Zone": "Zone", "Bus": "Bus ID"}


class RegionalLoad(NamedTuple):
    total: Series  # MW
    buses: Ints
    fractions: Floats  # of the total, per bus of the region


def read_buses(records: Mapping[str, Record]) -> Buses:
    are_numbers = all(name.isdecimal() and str(int(name[:18])) == name for name in records)
    return Buses(
        np.array([int(name) if are_numbers else name for name in records]),
        np.array([record.number("MW Load") for record in records.values()]),
        np.array([record.number("MW Shunt G", 0) for record in records.values()]),
        np.ones(len(records), dtype=bool),
        *(
            np.array([record.text(column, "") for record in records.values()])
            for column in ("Bus Name", "Area", "Zone")
        ),
    )


def read_loads(
    folder: Folder, pointers: Pointers, records: list[Record], buses: Buses
) -> list[RegionalLoad]:
    """Each region's series is spread over its buses in proportion to their ``MW Load``."""
    loads, is_covered = [], np.zeros(len(buses), dtype=bool)
    for category, column in _REGIONS.items():
        regions = np.array([record.text(column, "") for record in records])
        for region in dict.fromkeys(regions.tolist()):
            total = pointers.take(category, region, "MW Load")
            if total is None:
                continue
            members = np.flatnonzero(regions == region)
            if (again := members[is_covered[members]]).size:
                raise records[again[0]].error(column, "two load series cover this bus")
            weights = buses.load[members] if len(members) > 1 else np.ones(1)
            if weights.sum() <= 0:
                cause = f"the buses of {column} {region} have no load to spread its series by"
                raise records[members[0]].error("MW Load", cause)
            is_covered[members] = True
            loads.append(RegionalLoad(total, members, weights / weights.sum()))
    if (constant := ~is_covered & (buses.load != 0)).any():
        names = listed(buses.ids[constant])
        folder.doubts.append(f"buses {names} have no load series, and keep their 'MW Load'")
    return loads


def read_branches(folder: Folder, buses: Mapping[str, int]) -> Branches:
    records = folder.table("branch.csv", "UID").by_name("UID")
    if not records and len(buses) > 1:
        folder.doubts.append("branch.csv has no branches, so each bus must balance on its own")
    figures = [_branch(record) for record in records.values()]
    reactance, normal, emergency = np.reshape(figures, (-1, 3)).T
    ids, live = np.array(list(records), str), np.ones(len(records), dtype=bool)
    return Branches(ids, *_ends(records, buses), reactance, 0 * reactance, normal, emergency, live)


def _branch(record: Record) -> tuple[float, float, float]:
    """The reactance and both ratings. As in MATPOWER, a zero means no tap and no limit."""
    tap = record.number("Tr Ratio", 0, least=0) or 1
    normal = record.number("Cont Rating", least=0) or np.inf
    emergency = record.number("STE Rating", 0, least=0) or record.number("LTE Rating", 0, least=0)
    return record.number("X") * tap / _BASE_MVA, normal, emergency or normal


def read_dc_lines(folder: Folder, buses: Mapping[str, int]) -> DcLines:
    table = folder.optional_table("dc_branch.csv", "UID")
    if not table:
        return DcLines.none()
    records = table.by_name("UID")
    if any(record.number("R Line", 0) for record in table):
        folder.left_out.append("losses on DC lines")
    limit = np.array([record.number("MW Load", least=0) for record in table])
    ids, zero = np.array(list(records)), np.zeros(len(table))
    return DcLines(ids, *_ends(records, buses), -limit, limit, zero + 1, zero, zero)


def _ends(records: Mapping[str, Record], buses: Mapping[str, int]) -> tuple[Ints, Ints]:
    ends = np.zeros((2, len(records)), dtype=np.int64)
    for row, record in enumerate(records.values()):
        ends[:, row] = record.bus("From Bus", buses), record.bus("To Bus", buses)
        if ends[0, row] == ends[1, row]:
            raise record.error("To Bus", "is the same as 'From Bus'")
    return ends[0], ends[1]
