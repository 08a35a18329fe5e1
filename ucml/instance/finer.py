"""A day in shorter periods."""

from dataclasses import fields, replace
from datetime import datetime, timedelta

import numpy as np

from ucml.errors import InputError
from ucml.instance.day import Day, Penalties, Ratings
from ucml.instance.storage import Storage


def finer(day: Day, parts: int) -> Day:
    """Each period cut into equal parts, with its figures held. The reserves are left out."""
    if parts == 1:
        return replace(day, reserves=())

    def held(array: np.ndarray) -> np.ndarray:
        return np.repeat(array, parts, axis=0)

    rules, minutes, penalties = day.rules, day.step_minutes / parts, day.given_penalties
    longer = ("min_up", "min_down", "initial_periods", "startup_delays")
    rules = replace(
        rules,
        ramp_up=rules.ramp_up / parts,
        ramp_down=rules.ramp_down / parts,
        **{name: getattr(rules, name) * parts for name in longer},
    )
    constraints = tuple(
        each._replace(periods=held(each.periods))
        if each.total
        else each._replace(
            periods=held(each.periods), lower=held(each.lower), upper=held(each.upper)
        )
        for each in day.constraints
    )
    return replace(
        day,
        labels=[_later(label, part * minutes) for label in day.labels for part in range(parts)],
        load=held(day.load),
        curve_mw=held(day.curve_mw),
        curve_cost=held(day.curve_cost / parts),
        status=held(day.status),
        rules=rules,
        reserves=(),
        given_penalties=penalties and Penalties._make(held(each / parts) for each in penalties),
        step_minutes=minutes,
        storage=_storage(day.storage, parts),
        ratings=day.ratings and Ratings._make(map(held, day.ratings)),
        branch_out=None if day.branch_out is None else held(day.branch_out),
        constraints=constraints,
    )


def parts_in(day: Day, minutes: float, whose: str) -> int:
    """How many periods of this length make one of the day's."""
    parts = round(day.step_minutes / minutes)
    if not np.isclose(parts * minutes, day.step_minutes):
        raise InputError(
            f"{whose} periods of {minutes:g} minutes do not make up the plan's of "
            f"{day.step_minutes:g}"
        )
    return parts


def time_of(label: str) -> datetime | None:
    """None unless the label is a date and a time in ISO form."""
    try:
        return datetime.fromisoformat(label) if ":" in label else None
    except ValueError:
        return None


def _later(label: str, minutes: float) -> str:
    time = time_of(label)
    if time is None or not minutes:
        return label + f" +{minutes:g} min" * bool(minutes)
    return (time + timedelta(minutes=minutes)).isoformat(
        " ", "seconds" if minutes % 1 else "minutes"
    )


def _storage(storage: Storage, parts: int) -> Storage:
    """A bound on the level holds at the end of its period. On the way there the looser one does."""
    if not len(storage):
        return storage
    new = {f.name: np.repeat(getattr(storage, f.name), parts, axis=0) for f in fields(storage)[3:]}
    for name, looser in (("min_level", np.minimum), ("max_level", np.maximum)):
        bound = getattr(storage, name)
        new[name] = looser(bound, np.vstack([storage.initial_level, bound[:-1]])).repeat(parts, 0)
        new[name][parts - 1 :: parts] = bound
    new["loss"] = 1 - (1 - new["loss"]) ** (1 / parts)
    for name in ("charge_cost", "discharge_cost"):
        new[name] = new[name] / parts
    return replace(storage, **new)
