"""The ramps, minimum times, switching costs and initial states of PyPSA's generators."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.instance.rules import Rules
from ucml.interop.extras import release
from ucml.interop.pypsa.components import Component, times
from ucml.interop.pypsa.generators import is_committable, signs

_ROUNDING_MW = 1e-6


def rules_of(generators: Component, low: Floats, high: Floats) -> Rules:
    """``low`` and ``high`` are the injections when on, (snapshots, generators)."""
    switches = is_committable(generators) & generators.active
    up, start = _ramp(generators, "up", "start_up")
    down, stop = _ramp(generators, "down", "shut_down")
    has_ramp = np.isfinite(up) | np.isfinite(down)
    cause = "ramp limits are not modelled on a committable generator that can consume power"
    sign = signs(generators)
    generators.refuse(switches & has_ramp & ((low < 0) | (sign < 0)), cause)
    up, down = np.where(sign < 0, [down, up], [up, down])
    start, stop = np.where(switches, [start, stop], np.inf)

    before = np.where(switches, _periods_before(generators), has_ramp)
    was_mw = generators.values("p_init")[0] if "p_init" in generators.static else np.nan
    was_mw = np.where(before < 0, 0.0, np.where(has_ramp, sign * was_mw, np.nan))
    start_cost, stop_cost = (_cost(generators, name) for name in ("start_up", "shut_down"))
    always_on = np.where(
        (low < 0).any(axis=0) & (high <= 0).all(axis=0), "price-sensitive load", "profiled"
    )
    rules = Rules(
        kind=np.where(switches | has_ramp | ~generators.active, "thermal", always_on),
        ramp_up=up,
        ramp_down=down,
        startup_limit=start,
        shutdown_limit=stop,
        min_up=np.where(switches, _count(generators, "min_up_time"), 1).clip(min=1),
        min_down=np.where(switches, _count(generators, "min_down_time"), 1).clip(min=1),
        initial_periods=before,
        initial_mw=was_mw,
        shutdown_cost=stop_cost,
        startup_delays=np.ones((len(up), 1), np.int64),
        startup_costs=start_cost[:, None],
    )
    _warn_of_differences(generators, rules, low, high)
    return rules


def held_off(generators: Component) -> Bools:
    """Whether ``down_time_before`` holds each generator off, (snapshots, generators).

    Before 1.4, PyPSA applies it even where ``up_time_before`` makes the generator begin on.
    """
    was_off_for = _count(generators, "down_time_before")
    remaining = (_count(generators, "min_down_time") - was_off_for) * (was_off_for > 0)
    return np.arange(len(generators.snapshots))[:, None] < remaining * is_committable(generators)


def _count(generators: Component, name: str) -> Ints:
    """A number of snapshots."""
    values = generators.numbers(name)[0]
    wrong = ~(np.isfinite(values) & (values >= 0) & (values == values.round()))
    generators.refuse(wrong, f"{name} must be a whole number of snapshots")
    return values.astype(np.int64)


def _periods_before(generators: Component) -> Ints:
    """Periods on (positive) or off (negative). With neither time given, a start is allowed."""
    on_for, off_for = (_count(generators, f"{state}_time_before") for state in ("up", "down"))
    was_on = (on_for > 0) & ((off_for == 0) | (release("pypsa") < (1, 4)))
    rested = _count(generators, "min_down_time").clip(min=1)
    return np.where(was_on, on_for, -np.where(off_for > 0, off_for, rested))


def _ramp(generators: Component, way: str, switch: str) -> tuple[Floats, Floats]:
    """MW per snapshot between two snapshots on, and at a start or a stop; inf if unlimited.

    Where only one of the two is given, PyPSA takes ``p_nom`` for the other.
    """
    limits = np.array([generators.constant(f"ramp_limit_{name}") for name in (way, switch)])
    generators.refuse(limits < 0, f"ramp_limit_{way} or ramp_limit_{switch} is negative")
    is_given = ~np.isnan(limits)
    applies = generators.active & (is_given[0] | (is_given[1] & (release("pypsa") >= (1, 1))))
    size = generators.numbers("p_nom")[0] * np.abs(signs(generators))
    between, at_switch = np.where(applies, times(np.where(is_given, limits, 1.0), size), np.inf)
    return between, at_switch


def _cost(generators: Component, switch: str) -> Floats:
    name, switches = f"{switch}_cost", is_committable(generators) & generators.active
    cost = np.where(switches, generators.constant(name), 0.0)
    generators.refuse(~(np.isfinite(cost) & (cost >= 0)), f"{name} must be finite and not negative")
    return cost


def _warn_of_differences(generators: Component, rules: Rules, low: Floats, high: Floats) -> None:
    """PyPSA's ramp rows do a little more than their attributes say, or in 1.0 a little less."""
    least = low.min(axis=0) + _ROUNDING_MW
    for way, switch, when, ramp, limit in (
        ("up", "start_up", "before it stops", rules.ramp_up, rules.startup_limit),
        ("down", "shut_down", "when it starts", rules.ramp_down, rules.shutdown_limit),
    ):
        generators.leave_out(
            np.isfinite(limit) & (limit > least + ramp),
            f"PyPSA also makes it give at least ramp_limit_{switch} (1 if unset) less "
            f"ramp_limit_{way} {when}. ucml does not, so its cost can be lower; the two agree if "
            f"ramp_limit_{switch} is at most p_min_pu plus ramp_limit_{way}",
        )
    if release("pypsa") < (1, 1):
        generators.warn(
            (rules.initial_periods < 0) & (rules.startup_limit < high[0]),
            "ucml applies ramp_limit_start_up in the first snapshot too, which PyPSA 1.0 does not",
        )
