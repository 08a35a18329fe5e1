"""Whether two days are the same, field by field, but for the last digits and for repeats."""

from dataclasses import fields, is_dataclass

import numpy as np

# What follows from the rest, or belongs to single periods and to no day.
DERIVED = {"made_for", "grid.costs", "grid.why_no_costs", "grid.switching_costs"}


def leaves(day):
    """Each array or value of the day by its path, in a form that does not depend on padding."""
    found = dict(_walk(day, ""))
    found["omissions"] = np.array([*found.pop("grid.omissions"), *found["omissions"]], str)
    for pair in (("curve_mw", "curve_cost"), ("rules.startup_delays", "rules.startup_costs")):
        found |= zip(pair, _without_repeats(*(found[name] for name in pair)), strict=True)
    found["ratings.normal"] = np.array([grid.branches.rating for grid in day.grids])
    found["ratings.emergency"] = np.array([grid.branches.emergency_rating for grid in day.grids])
    found.pop("ratings", None)
    for place, reserve in enumerate(day.reserves):
        found[f"reserves.{place}.penalty"] = np.broadcast_to(reserve.penalty, day.periods)
        most = np.inf if reserve.most is None else reserve.most
        found[f"reserves.{place}.most"] = np.where(reserve.eligible.any(axis=0), most, np.inf)
    return found


def assert_same_day(one, other):
    was, now = leaves(one), leaves(other)
    assert was.keys() == now.keys()
    for name, value in was.items():
        value, new = np.asarray(value), np.asarray(now[name])
        assert value.shape == new.shape, name
        if value.dtype.kind == "f" or new.dtype.kind == "f":
            np.testing.assert_allclose(
                new, value, rtol=1e-11, atol=1e-9 * ("cost" in name), err_msg=name
            )
        else:
            assert value.tolist() == new.tolist(), name


def _walk(value, path):
    if is_dataclass(value):
        parts = {field.name: getattr(value, field.name) for field in fields(value)}
    elif hasattr(value, "_asdict"):
        parts = value._asdict()
    elif path in ("reserves", "constraints"):
        parts = dict(enumerate(value))
    else:
        yield path, value
        return
    for name, part in parts.items():
        if (inner := f"{path}.{name}".lstrip(".")) not in DERIVED:
            yield from _walk(part, inner)


def _without_repeats(points, costs):
    is_new = (np.diff(points, prepend=-np.inf) > 0) | (np.diff(costs, prepend=-np.inf) > 1e-6)
    return points[is_new], costs[is_new]
