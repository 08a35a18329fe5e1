"""The elements of a PSS/E RAW or RAWX file, through powerio.

pypowsybl reads these files too, but keeps neither the emergency ratings nor the zones.
"""

import json
import math
import re
from collections.abc import Iterator
from itertools import count
from typing import Any

from ucml.errors import InputError
from ucml.formats.files import listed
from ucml.formats.omissions import omit
from ucml.interop.extras import require
from ucml.interop.names import leave_out, warn
from ucml.interop.network_files.elements import Branch, Bus, Draw, Elements, Link, Switch, Unit
from ucml.interop.network_files.raw_text import labelled

Record = dict[str, Any]
_SKIPPED = re.compile(r"PSS/E (.+?) section \((\d+) record")
# These change no flow. An impedance correction is named at the transformers that use it.
_HARMLESS = re.compile(r"ZONE|OWNER|AREA|MULTI-SECTION|IMPEDANCE|SYSTEM-WIDE")


def read_psse(text: str, is_json: bool) -> Elements:
    powerio = require("powerio")
    data, form = (text, "psse-rawx") if is_json else (labelled(text), "psse")
    try:
        module = powerio.parse(data.encode(), format=form, name="case")
        case = json.loads(powerio.serialize(module).text)["value"]["data"]
    except powerio.PowerIOError as error:
        raise InputError(re.sub(r"^[A-Z._]+: (.* read error: )?", "", str(error))) from None
    for omission in _omissions(module.diagnostics):
        omit(omission)
    found = Elements()
    for bus in case["buses"]:
        labels = bus.get("name") or "", str(bus["area"]), str(bus["zone"])
        found.buses[bus["id"]] = Bus(bus["id"], bus["kind"] != "ISOLATED", *labels)
    _add_branches(found, case)
    _add_units(found, case)
    for table, key, draws in (("loads", "p", found.loads), ("shunts", "g", found.fixed)):
        live = [row for row in case[table] if row["in_service"]]
        draws += [Draw(f"at bus {row['bus']}", row["bus"], float(row[key])) for row in live]
    for row in case.get("switches", ()):
        if row["closed"]:
            is_rated = bool(row.get("thermal_rating"))
            found.switches.append(Switch(row["uid"], row["from"], row["to"], is_rated))
    for row in case.get("hvdc", ()):
        if row["in_service"]:
            name = row.get("extras", {}).get("psse_dc_name") or row["uid"]
            mw = (float(row[key]) for key in ("pf", "pt", "pmin", "pmax"))
            found.links.append(Link(name, row["from"], row["to"], *mw))
    return found


def _omissions(diagnostics: Any) -> Iterator[str]:
    others = []
    for finding in diagnostics:
        if not (skipped := _SKIPPED.match(finding.message)):
            is_kept = finding.code.endswith("RETAINED_SOURCE_ONLY") or "retained" in finding.message
            others += [finding.message] * (not is_kept)
        elif not _HARMLESS.search(skipped[1]):
            yield f"the section {skipped[1]} ({skipped[2]} lines) is not modelled, and is left out"
    if others:
        yield f"powerio could not read all of it: {listed(others)}"


def _unit_names(case: Record) -> Iterator[str]:
    """powerio keeps a machine's ID unless it is the least number not yet used at its bus."""
    details = (case.get("detailed_connectivity") or {}).get("component_metadata", ())
    kept = {
        entry["component"]["local_id"]: entry["properties"].get("psse_eqid", "").strip()
        for entry in details
        if entry["component"]["component_type"] == "generator"
    }
    used: set[str] = set()
    for row in case["generators"]:
        bus = row["bus"]
        machine = kept.get(row["uid"]) or next(k for k in count(1) if f"{bus}-{k}" not in used)
        used.add(name := f"{bus}-{machine}")
        yield name


def _add_units(found: Elements, case: Record) -> None:
    rows, names = case["generators"], list(_unit_names(case))
    for name, row in zip(names, rows, strict=True):
        limits = float(row["pmin"]), float(row["pmax"])
        found.units.append(Unit(name, row["bus"], *limits, row["in_service"]))
    is_stuck = [
        row["in_service"] and row["pg"] and not (row["pmin"] or row["pmax"]) for row in rows
    ]
    warn("generator", names, is_stuck, "PT and PB are 0 or missing, so it cannot produce its PG")


def _add_branches(found: Elements, case: Record) -> None:
    base, corrected = float(case["base_mva"]), []
    for row in case["branches"]:
        ends = row["from"], row["to"]
        name = _name(ends, row)
        found.branches.append(_branch(name, ends, float(row["x"]) / base, row, row["in_service"]))
        corrected += [name] * _is_corrected(row)
    for place, entry in enumerate(case.get("transformers_3w", ()), 1):
        row = entry.get("value", entry)  # one with a winding out of service is wrapped
        star, name = -place, _name([winding["bus"] for winding in row["windings"]], row)
        first = found.buses[row["windings"][0]["bus"]]
        found.buses[star] = Bus(star, row["in_service"], "", first.area, first.zone)
        x12, x23, x31 = (float(pair["x"]) / base for pair in row["z"])
        legs = (x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2
        live = row["extras"].get("winding_in_service", [True] * 3)
        for k, winding in enumerate(row["windings"]):
            ends, is_on = (winding["bus"], star), live[k] and row["in_service"]
            found.branches.append(_branch(f"{name} winding {k + 1}", ends, legs[k], winding, is_on))
        corrected += [name] * _is_corrected(row)
    cause = "its impedance correction table is not applied"
    leave_out("transformer", corrected, [True] * len(corrected), cause)


def _name(buses: Any, row: Record) -> str:
    """Its buses and its circuit, as PSS/E's reports have them."""
    return "-".join([*map(str, buses), row.get("extras", {}).get("id", "1").strip()])


def _is_corrected(row: Record) -> bool:
    return row["in_service"] and any(re.search("correction|_tab", key) for key in row["extras"])


def _branch(name: str, ends: tuple[int, int], reactance: float, row: Record, is_on: bool) -> Branch:
    """As in MATPOWER, a ratio of 0 is 1, a rating of 0 is none, and RATEB falls back on RATEA."""
    normal = float(row["rate_a"]) or math.inf
    ratio, shift = float(row["tap"]) or 1, math.radians(float(row["shift"]))
    return Branch(
        name, *ends, reactance * ratio, shift, normal, float(row["rate_b"]) or normal, is_on
    )
