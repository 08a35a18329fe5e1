"""Tiny days with every rule, and their optimum by enumeration. It uses none of ucml's solvers."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from ucml.instance.day import Day, Penalties, Ratings
from ucml.instance.grid import Grid
from ucml.instance.reserves import Reserve
from ucml.instance.rules import Rules
from ucml.instance.storage import Storage
from ucml.instance.tables import Branches, Buses, DcLines, Units

PERIODS, UNITS = 4, 3
ENDS = np.array([[0, 1, 0], [1, 2, 2]])


def random_day(seed, soft=False):
    """On a triangle: two units with every rule, and a dear one that is always on."""
    rng = np.random.default_rng(seed)
    low = rng.choice([0, 10, 25], UNITS) + rng.choice([0, 0, 6], (PERIODS, UNITS)) * (seed % 2)
    widths = rng.choice([0, 15, 30, 40], (1, UNITS, 2)) + np.zeros((PERIODS, 1, 1))
    slopes = np.sort(rng.choice([10, 20, 35], (UNITS, 2)))
    low[:, 2], widths[:, 2], slopes[2] = 0, 70, 60
    mw = np.dstack([low, widths]).cumsum(axis=2)
    no_load = rng.uniform(0, 700, low.shape) * (rng.random(UNITS) < 0.7)
    cost = np.dstack([no_load, widths * slopes]).cumsum(axis=2)
    rules = [_random_rules(rng, mw[0, g]) for g in range(2)]
    load = rng.uniform(15, 130, (PERIODS, 1)) * rng.dirichlet(np.ones(3))
    status = np.c_[rng.choice([-1] * 12 + [0, 1], (PERIODS, 2)), np.ones(PERIODS, int)]
    reserves = tuple(
        Reserve(
            name,
            rng.choice([0.0, 0, 10], PERIODS),
            np.tile(rng.random(UNITS) < 0.7, (PERIODS, 1)),
            rng.choice([15, np.inf]),
        )
        for name in "rs"[: rng.integers(3)]
    )
    normal = rng.uniform(25, 70, 3) * rng.choice([1, 1, 1 - 0.4 * (seed % 3 == 0)], (PERIODS, 3))
    return Day(
        _random_grid(rng, normal.min(axis=0)),
        list("1234"),
        load,
        mw,
        cost,
        status,
        Rules.of([*rules, {}]),
        reserves,
        soft=soft,
        given_penalties=Penalties(rng.uniform(45, 150, PERIODS), rng.uniform(5, 90, (PERIODS, 3))),
        step_minutes=rng.choice([60, 15]),
        storage=_random_storage(rng) if rng.random() < 0.3 else Storage.none(),
        ratings=Ratings(normal, 1.3 * normal),
    )


def open_day(seed, soft=False):
    """A random day with constraints of every kind, and branches out for a time."""
    day, rng = random_day(seed, soft), np.random.default_rng([seed, 1])
    for name in "abc"[: rng.integers(4)]:
        kind, total = rng.choice(["output", "on", "flow", "mixed"]), bool(rng.random() < 0.4)
        size = {"output": 60, "on": 2, "flow": 30, "mixed": 50}[kind]
        weights = {
            key: {k + 1: scale * rng.choice([1, 1, 0.5, -1]) for k in rng.choice(3, 2, False)}
            for key, scale in (("output", 1), ("on", 1 if kind == "on" else 20), ("flow", 1))
            if kind in (key, "mixed")
        }
        periods = rng.choice(PERIODS, rng.integers(1, PERIODS + 1), False)
        size *= len(periods) * day.hours if total else 1
        low, high = np.sort(size * rng.uniform([-0.6, 0.1], [0.4, 1.2]))
        bounds = [{"lower": low}, {"upper": high}, {"lower": low, "upper": high}][rng.integers(3)]
        penalty = rng.choice([np.inf, np.inf, 5, 80]) * (20 if kind == "on" else 1)
        day = day.with_constraint(
            name, **weights, **bounds, periods=periods, total=total, penalty=penalty
        )
    for branch in rng.choice(3, rng.choice([0, 1, 1, 2]), False):
        day = day.with_outage(branch=branch + 1, periods=rng.choice(PERIODS, 2, False))
    return day


def reserve_day(seed, soft=False):
    """A random day with reserves of every kind, some nested and some limited by a response time."""
    day, rng, reserves = random_day(seed, soft), np.random.default_rng([seed, 2]), []
    for name in "rstu"[: rng.integers(1, 5)]:
        kind = rng.choice(["spinning", "spinning", "non-spinning", "downward"])
        alike = [r.name for r in reserves if (r.kind == "downward") == (kind == "downward")]
        reserves.append(
            Reserve(
                name,
                rng.choice([0.0, 4, 9, 14], PERIODS),
                np.tile(rng.random(UNITS) < 0.85, (PERIODS, 1)),
                rng.choice([8, 60, np.inf]),
                str(kind),
                rng.choice([3.0, 8, 12, np.inf], UNITS) if rng.random() < 0.6 else None,
                str(rng.choice(alike)) if alike and rng.random() < 0.5 else None,
            )
        )
    return replace(day, reserves=tuple(reserves))


def _random_rules(rng, mw):
    before = rng.choice([-4, -1, 0, 1, 3])
    limits = ("ramp_up", "ramp_down", "startup_limit", "shutdown_limit")
    return (
        {name: rng.choice([12, 28, 40, np.inf]) for name in limits}
        | {"min_up": rng.choice([1, 1, 2, 3]), "min_down": rng.choice([1, 1, 2, 3])}
        | {"startup_delays": [1, 2, 4], "startup_costs": np.sort(rng.uniform(0, 400, 3))}
        | {"initial_periods": before, "shutdown_cost": rng.choice([0, 50])}
        | ({"initial_mw": rng.uniform(mw[0], mw[-1])} if before > 0 else {})
    )


def _random_grid(rng, rating):
    ids, zeros, yes = np.arange(1, 4), np.zeros(3), np.ones(3, bool)
    branches = Branches(ids, *ENDS, rng.uniform(0.5, 2, 3), zeros, rating, 1.3 * rating, yes)
    units = Units(ids, rng.permutation(3), zeros, zeros + 140, yes)
    grid = Grid("random", Buses(ids, zeros, zeros, yes), branches, units, None)
    if rng.random() < 0.3:
        grid = replace(grid, dc_lines=DcLines([1], [0], [2], [-8], [12], [0.95], [0.5], [2]))
    return grid.with_contingencies(rng.choice(["none", "n-1"]))


def _random_storage(rng):
    least = rng.choice([0, 4])
    figures = [2, 30, least, 15, least, 12, 1, 2, 0.9, 0.8, 0.02, rng.random() < 0.5]
    return Storage(["s"], [rng.integers(3)], [10], *(np.full((PERIODS, 1), f) for f in figures))


def patterns(day, g):
    """Each status pattern that the unit's minimum times allow, with its switching cost."""
    rules, before = day.rules, day.rules.initial_periods[g]
    for on in product((0, 1), repeat=day.periods):
        if any(held == 1 - now for held, now in zip(day.status[:, g], on, strict=True)):
            continue
        past = [int(before > 0)] * abs(before) if before else [on[0]] * 99
        ended = [(state, len(list(run))) for state, run in groupby([*past, *on])][:-1]
        if all(n >= (rules.min_up if state else rules.min_down)[g] for state, n in ended):
            start = [rules.startup_costs[g][rules.startup_delays[g] <= n][-1] for _, n in ended]
            costs = np.where([state for state, _ in ended], rules.shutdown_cost[g], start)
            yield (past[-1], *on), costs.sum()


class _Lp:
    """An expression is a vector over the columns, of which the first is the constant 1."""

    def __init__(self):
        self._columns = np.eye(200)
        self.one, self.columns, self.rows = self._columns[0], [(0, 1, 1, 0)], []
        self.flows = []  # by period, then with nothing lost and after each outage
        self.outputs, self.normal_flows = [], []

    def add(self, cost, lower, upper, integer=0):
        self.columns.append((cost, lower, upper, integer))
        return self._columns[len(self.columns) - 1]

    def at_most(self, expression, most):
        if np.isfinite(most) and not np.isnan(expression).any():
            self.rows.append(expression - most * self.one)

    def equal(self, expression, value):
        self.at_most(expression, value)
        self.at_most(-expression, -value)

    def solve(self):
        cost, lower, upper, integer = np.transpose(self.columns)
        rows = LinearConstraint(np.array(self.rows)[:, : len(cost)], ub=0)
        bounds, exact = Bounds(lower, upper), {"mip_rel_gap": 0}
        result = milp(cost, constraints=rows, integrality=integer, bounds=bounds, options=exact)
        return result.fun if result.success else np.inf


def dispatch_lp(day, on, switching_cost):
    """``on`` has a row for the period before the day."""
    lp, rules, was, on = _Lp(), day.rules, on[:-1], on[1:]
    last, level = [mw * lp.one for mw in rules.initial_mw], 10 * lp.one
    for t in range(day.periods):
        supply, held = -np.outer(day.load[t], lp.one), [0 * lp.one for _ in day.reserves]
        for g in range(UNITS):
            output = on[t, g] * day.p_min[t, g] * lp.one
            for width, rise in np.diff([day.curve_mw[t, g], day.curve_cost[t, g]]).T:
                output = output + lp.add(rise / (width or 1), 0, width * on[t, g])
            own = _reserves(lp, day, t, g, on[t, g])
            held = [total + mw for total, mw in zip(held, own, strict=True)]
            up, down = (
                sum(mw for mw, r in zip(own, day.reserves, strict=True) if r.kind == kind)
                for kind in ("spinning", "downward")
            )
            reach = output + up
            lp.at_most(reach, day.p_max[t, g] * on[t, g])
            lp.at_most(down - output, -day.p_min[t, g] * on[t, g])
            if on[t, g] and was[t, g]:
                lp.at_most(reach - last[g], rules.ramp_up[g])
                lp.at_most(last[g] - output, rules.ramp_down[g])
            elif on[t, g]:
                lp.at_most(reach, rules.startup_limit[g])
            elif was[t, g]:
                lp.at_most(last[g], rules.shutdown_limit[g])
            last[g] = output
            supply[day.grid.units.bus[g]] += output
        by_name = {r.name: mw for r, mw in zip(day.reserves, held, strict=True)}
        for reserve in day.reserves[::-1]:  # a parent stands before its children
            mw = by_name[reserve.name]
            if reserve.parent:
                by_name[reserve.parent] = by_name[reserve.parent] + mw
            is_soft = day.soft and reserve.penalty < np.inf
            lp.at_most(
                -mw - (lp.add(reserve.penalty, 0, 999) if is_soft else 0), -reserve.amount[t]
            )
        if len(day.storage):
            level = _store(lp, day, level, supply)
        _balance(lp, day, t, supply)
        lp.outputs.append(np.array(last))
    for constraint in day.constraints:
        _constrain(lp, day, constraint, on)
    lp.columns[0] = (switching_cost + (on * day.curve_cost[..., 0]).sum(), 1, 1, 0)
    return lp


def _reserves(lp, day, t, g, is_on):
    own, most = [], []
    for reserve in day.reserves:
        is_resting = reserve.kind == "non-spinning"
        own.append(lp.add(0, 0, 999 * (reserve.eligible[t, g] and is_resting != is_on)))
        limit = np.inf if reserve.most is None else reserve.most[g]
        most.append((reserve.kind, min(limit, day.p_max[t, g]) if is_resting else limit))
    for kind, limit in most:
        pairs = zip(own, most, strict=True)
        lp.at_most(sum(mw for mw, other in pairs if other[0] == kind and other[1] <= limit), limit)
    return own


def _store(lp, day, level, supply):
    store, modes = day.storage, [lp.add(0, 0, 1, 1), lp.add(0, 0, 1, 1)]
    charge, discharge, after = lp.add(1, 0, 15), lp.add(2, 0, 12), lp.add(0, 2, 30)
    for mw, mode, most in zip((charge, discharge), modes, (15, 12), strict=True):
        lp.at_most(mw - most * mode, 0)
        lp.at_most(store.min_charge[0, 0] * mode - mw, 0)
    lp.at_most(sum(modes), 1 + store.simultaneous[0, 0])
    lp.equal(0.98 * level + day.step_minutes / 60 * (0.9 * charge - discharge / 0.8) - after, 0)
    supply[store.bus[0]] += discharge - charge
    return after


def _balance(lp, day, t, supply):
    """Each outage has a power flow of its own, with the branch taken out."""
    grid, penalties = day.grid, day.penalties
    if len(grid.dc_lines):
        sent = lp.add(2 * day.step_minutes / 60, -8, 12)
        supply[0] -= sent
        supply[2] += 0.95 * sent - 0.5 * lp.one
    supply += [lp.add(penalties.shed[t], 0, mw * day.soft) for mw in day.load[t]]
    overloads = [lp.add(penalty, 0, 999 * day.soft) for penalty in penalties.overload[t]]
    is_in = np.ones(3, bool) if day.branch_out is None else ~day.branch_out[t]
    incidence = np.eye(3)[ENDS[0]] - np.eye(3)[ENDS[1]]
    lp.equal(supply.sum(axis=0), 0)
    for bus in np.flatnonzero(~incidence[is_in].any(axis=0)):
        lp.equal(supply[bus], 0)
    # With a branch out, the loss of another would split the triangle.
    for lost in (-1, *(grid.outages if is_in.all() else ())):
        flow_map = incidence * (is_in * (np.arange(3) != lost) / grid.branches.reactance)[:, None]
        flows = flow_map @ np.linalg.pinv(incidence.T @ flow_map, 1e-9) @ supply
        lp.normal_flows += [flows] if lost < 0 else []
        lp.flows.append(flows)
        for flow, over, rating in zip(
            flows, overloads, day.ratings[int(lost >= 0)][t], strict=True
        ):
            lp.at_most(flow - over, rating)
            lp.at_most(-flow - over, rating)


def _constrain(lp, day, constraint, on):
    hours, periods = day.step_minutes / 60, np.flatnonzero(constraint.periods)
    sums = [
        constraint.output @ lp.outputs[t]
        + constraint.flow @ lp.normal_flows[t]
        + constraint.on @ on[t] * lp.one
        for t in periods
    ]
    rows = [(hours * sum(sums), 0)] if constraint.total else zip(sums, periods, strict=True)
    for value, t in rows:
        price = constraint.penalty * (1 if constraint.total else hours)
        excess = lp.add(price, 0, 9999) if price < np.inf else 0
        lp.at_most(value - excess, constraint.upper[t])
        lp.at_most(-value - excess, -constraint.lower[t])


def dispatch_lps(day):
    """Each commitment that the units' times allow, shaped (periods, units), and its LP."""
    for choice in product(*(list(patterns(day, g)) for g in range(UNITS))):
        on = np.array([on for on, _ in choice]).T
        yield on[1:], dispatch_lp(day, on, sum(cost for _, cost in choice))


def commitments(day):
    """The same commitments, and the least cost of each."""
    return ((on, lp.solve()) for on, lp in dispatch_lps(day))


def best_cost(day):
    return min((cost for _, cost in commitments(day)), default=np.inf)
