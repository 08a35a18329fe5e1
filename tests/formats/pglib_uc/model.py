"""Small random days in pglib-uc's format, and their optimum by its MODEL document's equations."""

from collections import defaultdict

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


def unit(low, high, price, **more):
    """With no limit that binds, and off for long."""
    limits = ("ramp_up_limit", "ramp_down_limit", "ramp_startup_limit", "ramp_shutdown_limit")
    return {
        "must_run": 0,
        "power_output_minimum": low,
        "power_output_maximum": high,
        **dict.fromkeys(limits, high),
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "startup": [{"lag": 1, "cost": 0}],
        "unit_on_t0": 0,
        "power_output_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 9,
        "piecewise_production": [{"mw": mw, "cost": price * mw} for mw in (low, high)],
        **more,
    }


def random_instance(seed, periods=7):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    units = {"dear": unit(0, 300, 90, must_run=1)}
    for name in "abc":
        low, down, is_on, before = pick(10, 30), pick(1, 2), pick(0, 1), pick(1, 2, 5)
        mw = low + np.array([0, 20, 50])
        cost = np.cumsum([pick(300, 900), 20 * pick(5, 15), 30 * pick(15, 30)])
        units[name] = unit(low, low + 50, 0) | {
            "piecewise_production": [{"mw": int(mw[k]), "cost": int(cost[k])} for k in range(3)],
            "startup": [
                {"lag": down, "cost": 20},
                {"lag": down + pick(1, 2 + (seed % 4 > 1)), "cost": 400},
            ],
            **{f"ramp_{way}_limit": pick(12, 25, 50) for way in ("up", "down")},
            **{f"ramp_{end}_limit": low + pick(0, 20, 50, 50) for end in ("startup", "shutdown")},
            "time_up_minimum": pick(1, 1, 3),
            "time_down_minimum": down,
            "unit_on_t0": is_on,
            "power_output_t0": is_on * (low + pick(0, 15)),
            "time_up_t0": is_on * before,
            "time_down_t0": (1 - is_on) * before,
        }
    wind = rng.integers(0, 40, periods)
    bounds = {"power_output_minimum": (wind // 8).tolist(), "power_output_maximum": wind.tolist()}
    return {
        "time_periods": periods,
        "demand": [110, *rng.choice([45, 70, 150, 210], periods - 1).tolist()],
        "reserves": [pick(0, 270, 290) * (seed % 2) for _ in range(periods)],
        "thermal_generators": units,
        "renewable_generators": {"wind": bounds},
    }


class _Milp:
    def __init__(self):
        self.columns, self.rows = [], []

    def add(self, count, cost=0, upper=np.inf, integer=0, lower=0):
        """The columns of periods 1 to ``count``. Period 0 has none."""
        self.columns += np.broadcast_to(
            np.transpose(np.broadcast_arrays(cost, lower, upper, integer)), (count, 4)
        ).tolist()
        return [None, *range(len(self.columns) - count, len(self.columns))]

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def solve(self):
        cost, lower, upper, integer = np.transpose(self.columns)
        matrix = np.zeros((len(self.rows), len(cost)))
        for k, (terms, *_) in enumerate(self.rows):
            for factor, column in terms:
                matrix[k, column] += factor if column is not None else 0
        rows = LinearConstraint(matrix, *np.transpose([row[1:] for row in self.rows]))
        bounds, exact = Bounds(lower, upper), {"mip_rel_gap": 0}
        result = milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=exact)
        return result.fun if result.success else np.inf


def optimum(instance):
    model, count = _Milp(), instance["time_periods"]
    supply, reserve = defaultdict(list), defaultdict(list)
    for g in instance["thermal_generators"].values():
        u, p, r = _thermal(model, g, count)
        for t in range(1, count + 1):
            supply[t] += [(1, p[t]), (g["power_output_minimum"], u[t])]
            reserve[t].append((1, r[t]))
    for g in instance["renewable_generators"].values():
        p = model.add(count, 0, g["power_output_maximum"], 0, g["power_output_minimum"])
        for t in range(1, count + 1):
            supply[t].append((1, p[t]))
    for t in range(1, count + 1):
        model.row(supply[t], *[instance["demand"][t - 1]] * 2)
        model.row(reserve[t], instance["reserves"][t - 1])
    return model.solve()


def _thermal(model, g, count):
    low, high, points = (
        g["power_output_minimum"],
        g["power_output_maximum"],
        g["piecewise_production"],
    )
    up, down, was_on = g["time_up_minimum"], g["time_down_minimum"], g["unit_on_t0"]
    u = model.add(count, points[0]["cost"], 1, 1, g["must_run"])
    v, w, p, r = (model.add(count, 0, most, most == 1) for most in (1, 1, np.inf, np.inf))
    kinds = [model.add(count, start["cost"], 1, 1) for start in g["startup"]]
    shares = [model.add(count, point["cost"] - points[0]["cost"], 1) for point in points]
    lags, before = [start["lag"] for start in g["startup"]], was_on * (g["power_output_t0"] - low)
    at_start, at_stop = (max(high - g[f"ramp_{end}_limit"], 0) for end in ("startup", "shutdown"))
    model.row([(at_stop, w[1])], upper=was_on * (high - low) - before)
    for t in range(1, count + 1):
        if t <= (up - g["time_up_t0"] if was_on else down - g["time_down_t0"]):
            model.row([(1, u[t])], was_on, was_on)
        model.row([(1, u[t]), (-1, u[t - 1]), (-1, v[t]), (1, w[t])], *[was_on * (t == 1)] * 2)
        if t >= up:
            model.row([(-1, u[t]), *((1, v[t - i]) for i in range(up))], upper=0)
        if t >= down:
            model.row([(1, u[t]), *((1, w[t - i]) for i in range(down))], upper=1)
        for kind, lag, later in zip(kinds, lags, lags[1:], strict=False):
            if t >= later:
                model.row([(1, kind[t]), *((-1, w[t - i]) for i in range(lag, later))], upper=0)
            elif t > later - g["time_down_t0"]:
                model.row([(1, kind[t])], 0, 0)
        model.row([(-1, v[t]), *((1, kind[t]) for kind in kinds)], 0, 0)
        room = [(1, p[t]), (1, r[t]), (low - high, u[t])]
        model.row([*room, (at_start, v[t])], upper=0)
        if t < count:
            model.row([*room, (at_stop, w[t + 1])], upper=0)
        rise, initial = [(1, p[t]), (-1, p[t - 1])], before * (t == 1)
        model.row([*rise, (1, r[t])], upper=g["ramp_up_limit"] + initial)
        model.row(rise, lower=initial - g["ramp_down_limit"])
        parts = [(point["mw"] - low, share[t]) for point, share in zip(points, shares, strict=True)]
        model.row([(-1, p[t]), *parts], 0, 0)
        model.row([(-1, u[t]), *((1, share[t]) for share in shares)], 0, 0)
    return u, p, r
