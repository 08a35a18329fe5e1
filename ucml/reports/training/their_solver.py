"""What a model of days does for the user's own solver, in words and as a table."""

from collections.abc import Iterator
from typing import Any

from ucml.formats.wording import amount, counted, duration, percent, times
from ucml.reports.page import Column, heading, paragraph, table

Figures = dict[str, Any]

WAYS = {"alone": "Alone", "no_model": "With cuts and no model", "model": "With the model"}
COLUMNS = [
    Column("way", "Your solver"),
    Column("seconds", "Time", duration),
    Column("speedup", "Times as fast", times),
    Column("held", "Statuses held", percent),
    Column("wrong", "That differ", amount),
    Column("kept", "Limits kept", amount),
    Column("holds", "Days within the bound", amount),
]
_LISTED = 5


def rows(figures: Figures) -> list[Figures]:
    return [{"way": WAYS[name], **row} for name, row in figures["their_solver"]["ways"].items()]


def findings(figures: Figures) -> dict[str, str]:
    """By topic. An evaluation stored before this was measured has none."""
    if "their_solver" not in figures:
        return {}
    alone, plain, model = (figures["their_solver"]["ways"][name] for name in WAYS)
    found = {
        "your solver": f"HiGHS takes {duration(model['seconds'])} with the model, "
        f"{duration(plain['seconds'])} with cuts and no model, "
        f"and {duration(alone['seconds'])} alone"
    }
    if late := alone["timed"] - alone["finished"]:
        found["your solver"] += f", where it ran out of time on {counted(late, 'day')}"
    schedules = figures["dataset"]["history"].get("schedules")
    days = figures["their_solver"]["days"]
    if schedules is None:
        found["labels"] = (
            "the labels are ucml's own schedules; "
            "schedules= gives the model yours, and so any rules that the days lack"
        )
    elif None not in (plain["holds"], model["holds"]):
        found["your rules"] = (
            f"your cost is within the model's bound on {model['holds']} of "
            f"{counted(len(days), 'test day')}, and within ucml's own cost on {plain['holds']}; "
            f"of the statuses held on a day, {amount(model['wrong'])} differ from yours with the "
            f"model, and {amount(plain['wrong'])} without"
        )
    if schedules and schedules["breaches"]:
        found = {"warning": breach_warning(schedules["breaches"])} | found
    return found


def breach_warning(breaches: list[Figures]) -> str:
    days = counted(len({breach["day"] for breach in breaches}), "day")
    return (
        f"on {days} your schedule breaks a rule of ucml's or costs less than its bound, so the "
        "cuts' guarantee does not apply to your model"
    )


def mismatches(said: list[Figures], most: int = _LISTED) -> list[str]:
    """Each thing said once, with its days."""
    days: dict[str, list[str]] = {}
    for entry in said:
        days.setdefault(entry["what"], []).append(entry["day"])
    lines = [
        f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {what}"
        for what, names in days.items()
    ]
    return lines[:most] + [f"and {len(lines) - most} more, in manifest.json"] * (len(lines) > most)


def section(figures: Figures) -> Iterator[str]:
    if "their_solver" not in figures:
        return
    timed = counted(figures["their_solver"]["ways"]["alone"]["timed"], "day")
    yield heading("For your own solver")
    yield paragraph(
        f"Your model is not at hand, so HiGHS with lazy constraints is timed in its place, on "
        f"{timed} and without your rules. Making the cuts is counted. With no model, the cuts take "
        "ucml's own cost for the bound, which any rule of yours that binds will pass. The other "
        "columns compare the cuts with the stored schedules, as means per test day. A status that "
        "differs may still belong to a schedule that is as cheap."
    )
    yield table(COLUMNS, rows(figures))
    schedules = figures["dataset"]["history"].get("schedules", {})
    if said := [*schedules.get("breaches", []), *schedules.get("remarks", [])]:
        yield heading("Where your schedules do not match the days")
        yield table([Column("what", "Day")], [{"what": line} for line in mismatches(said, 50)])
