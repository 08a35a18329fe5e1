"""The reserves of a UnitCommitment.jl file, and what a shortfall costs."""

import numpy as np

from ucml.errors import InputError
from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.units import OFFLINE_MW, Unit
from ucml.formats.ucjl.version import hard_if_negative
from ucml.instance.reserves import NON_SPINNING, SPINNING, Reserve, nesting

SHORTFALL = "Shortfall penalty ($/MW)"
OLD_SHORTFALL = "Reserve shortfall penalty ($/MW)"  # in Parameters, for a reserve with no name
_OLD_ELIGIBILITY = "Provides spinning reserves?"


def is_unnamed(file: JsonObject) -> bool:
    """Up to version 0.2 there is one reserve, and thermal units provide it by default."""
    section = file.object("Reserves", {}).content
    return any(key.endswith("(MW)") and not isinstance(section[key], dict) for key in section)


def read_reserves(file: JsonObject, units: list[Unit], periods: int) -> tuple[Reserve, ...]:
    """The reserves, as yet hard."""
    if is_unnamed(file):
        return (_unnamed(file.object("Reserves"), units, periods),)
    names, reserves = file.positions("Reserves"), []
    eligible = np.zeros((len(names), periods, len(units)), dtype=bool)
    for g, (entry, *_) in enumerate(units):
        if names and _OLD_ELIGIBILITY in entry:
            raise entry.error(_OLD_ELIGIBILITY, "with named reserves, use 'Reserve eligibility'")
        for name in entry.items("Reserve eligibility", []) if names else []:
            eligible[entry.position("Reserve eligibility", name, names, "Reserves"), :, g] = True
    offline_mw = np.array([unit.entry.number(OFFLINE_MW, 0, least=0) for unit in units])
    for (name, entry), mask in zip(file.objects("Reserves").items(), eligible, strict=True):
        if (kind := entry.text("Type").lower()) not in (SPINNING, NON_SPINNING):
            cause = "is not modelled; only spinning and non-spinning reserves are"
            raise entry.error("Type", f"{entry.text('Type')[:60]!r} {cause}")
        entry.allow_only(("Type", "Amount (MW)", SHORTFALL, "Parent"))
        if (parent := entry.content.get("Parent")) is not None:
            entry.position("Parent", parent, names, "Reserves")
        amount = entry.series("Amount (MW)", periods, least=0)
        most = offline_mw if kind == NON_SPINNING else None
        reserves.append(Reserve(name, amount, mask, kind=kind, most=most, parent=parent))
    try:
        nesting(reserves)
    except InputError as error:
        raise file.error("Reserves", str(error)) from None
    return tuple(reserves)


def _unnamed(section: JsonObject, units: list[Unit], periods: int) -> Reserve:
    section.allow_only(("Spinning (MW)",))
    for unit in units:
        if unit.entry.items("Reserve eligibility", []):
            raise unit.entry.error("Reserve eligibility", "this file's reserve has no name")
    flags = [u.entry.flags(_OLD_ELIGIBILITY, periods, "kind" not in u.rules) for u in units]
    amount = section.series("Spinning (MW)", periods, least=0)
    return Reserve("spinning", amount, np.array(flags, dtype=bool).T)


def with_penalty(reserve: Reserve, file: JsonObject) -> Reserve:
    """A negative penalty keeps the reserve hard in its period."""
    if is_unnamed(file):
        entry, key = file.object("Parameters"), OLD_SHORTFALL
    else:
        entry, key = file.objects("Reserves")[reserve.name], SHORTFALL
    given = entry.series(key, len(reserve.amount), -1)
    penalty = hard_if_negative(given)
    return reserve._replace(penalty=penalty if (penalty != penalty[0]).any() else float(penalty[0]))
