"""One unit's best schedule with its ramps, against a plain MILP of that unit."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.dual import EXACT
from ucml.commitment.day.lagrangian.kinks import Planes
from ucml.commitment.day.lagrangian.pricing import Node, PriceFinder
from ucml.commitment.day.lagrangian.regrets import regrets_at
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.unit_data import Prices
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import checked_goal
from ucml.instance.day import Day
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules

BIG = 200
SEEDS = [*range(60), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(60, 3000))]


def one_unit(rng, periods):
    low = rng.choice([0, 20]) + rng.choice([0, 0, 6], periods) * rng.integers(2)
    widths = np.tile(rng.choice([0, 15, 30, 30], 3), (periods, 1))
    mw = np.c_[low, widths].cumsum(axis=1).astype(float)
    slopes = np.sort(rng.choice([10, 20, 20.5, 35], 3))
    cost = np.c_[np.full(periods, rng.uniform(0, 700)), widths * slopes].cumsum(axis=1)
    before = rng.choice([-4, -1, 0, 1, 3])
    rules = {name: rng.choice([0, 7, 12, 12, 28, np.inf]) for name in ("ramp_up", "ramp_down")}
    rules |= {
        name: rng.choice([20, 28, 50, np.inf]) for name in ("startup_limit", "shutdown_limit")
    }
    rules |= {"shutdown_reach": rules["shutdown_limit"] + rng.choice([0, 20, np.inf])}
    rules |= {"min_up": rng.choice([1, 1, 2, 5]), "min_down": rng.choice([1, 1, 2, 3])}
    rules |= {"startup_delays": [1, 2, 4], "startup_costs": np.sort(rng.uniform(0, 400, 3))}
    rules |= {"initial_periods": before, "shutdown_cost": rng.choice([0, 50])}
    rules |= {"initial_mw": rng.uniform(mw[0, 0], mw[0, -1])} if before > 0 else {}
    status = rng.choice([-1] * 30 + [0, 1], (periods, 1))
    prices = (
        rng.uniform(0, 70, periods),
        rng.choice([0, 0, 8.0], periods),
        rng.normal(0, 50, periods),
    )
    return day_of(mw, cost, status, rules), Prices(*np.array(prices)[..., None])


def day_of(mw, cost, status, rules):
    grid = Grid.from_ptdf(np.zeros((1, 1)), [0], [0], [0], [BIG], [1], [1])
    labels, load = [str(t) for t in range(len(mw))], np.ones((len(mw), 1))
    return Day(grid, labels, load, mw[:, None], cost[:, None], status, Rules.of([rules]))


def ramped_dual(day):
    limits = WorkingLimits(day)
    base = Base(limits.pool, limits.check)
    pricing = PriceFinder(base, checked_goal(0, None), Threads())
    dual = pricing.first(np.array(day.status.T, order="C"), None).dual
    return replace(dual, relaxation=Relaxation(base, {}, ramped=base.ramps.may_bind))


def least_cost(day, prices, held=None):
    """Columns per period: status, three segments, reserve, and the costs of a start and a stop.

    ``held`` is a period in which the unit is on, and its output there.
    """
    periods, rules, rows = day.periods, day.rules, []
    columns = np.eye(7 * periods + 1)
    one, (on, *segments, reserve, start, stop) = columns[-1], columns[:-1].reshape(7, periods, -1)
    widths, rises = np.diff(day.curve_mw[:, 0]), np.diff(day.curve_cost[:, 0])
    mw = day.p_min * on + sum(segments)
    cost = day.curve_cost[:, 0, 0] @ on + (start + stop).sum(axis=0)
    cost += sum(rises[:, k] / widths[:, k].clip(min=1) @ segments[k] for k in range(3))
    cost -= prices.energy[:, 0] @ mw + prices.reserve[:, 0] @ reserve + prices.status[:, 0] @ on
    before = rules.initial_periods[0]

    def was(t):
        return (
            on[max(t, 0)] if t >= 0 or not before else one * ((before > 0) == (-t <= abs(before)))
        )

    def at_most(left, right, unless=0):
        if np.isfinite(right) and np.isfinite(left).all():
            rows.append(left - right * one - BIG * unless)

    for t in range(periods):
        last = mw[t - 1] if t else rules.initial_mw[0] * one
        starts, stops, stays = on[t] - was(t - 1), was(t - 1) - on[t], 2 * one - on[t] - was(t - 1)
        rows += [segments[k][t] - widths[t, k] * on[t] for k in range(3)]
        rows += [
            mw[t] + reserve[t] - day.p_max[t, 0] * on[t],
            rules.shutdown_cost * stops - stop[t],
        ]
        at_most(mw[t] + reserve[t] - last, rules.ramp_up[0], stays)
        at_most(last - mw[t], rules.ramp_down[0], stays)
        at_most(mw[t] + reserve[t], rules.startup_limit[0], one - starts)
        at_most(last, rules.shutdown_limit[0], one - stops)
        if t:
            at_most(last + reserve[t - 1], rules.shutdown_reach[0], one - stops)
        rows += [stops - was(t - 1 - k) for k in range(rules.min_up[0])]
        rows += [starts + was(t - 1 - k) - one for k in range(rules.min_down[0])]
        for delay, price in zip(rules.startup_delays[0], rules.startup_costs[0], strict=True):
            rows.append(price * (on[t] - sum(was(t - 1 - k) for k in range(delay))) - start[t])
    if held is not None:
        t, output = held
        rows += [one - on[t], mw[t] - output * one, output * one - mw[t]]
    lower, upper = one.copy(), np.where(one, 1, np.inf)
    lower[:periods], upper[:periods] = day.status[:, 0] == 1, day.status[:, 0] != 0
    found = milp(
        cost,
        constraints=LinearConstraint(np.array(rows), ub=0),
        integrality=on.sum(axis=0),
        bounds=Bounds(lower, upper),
        options={"mip_rel_gap": 0},
    )
    return found.fun if found.success else np.inf


@pytest.mark.parametrize("seed", SEEDS)
def test_the_value_is_that_of_the_milp_and_the_response_is_its_gradient(seed):
    day, prices = one_unit(rng := np.random.default_rng(seed), periods=10)
    dual, expected = ramped_dual(day), least_cost(day, prices)
    value = dual.respond(prices, EXACT).value[0]
    if expected == np.inf:
        assert value > 1e100
        return
    assert value == pytest.approx(expected, abs=1e-2)
    smoothed, way = dual.respond(prices, 2.0), rng.random((3, 10, 1)) * (np.array(prices) != 0)
    more, less = (dual.respond(Prices(*(prices + h * way)), 2.0).value for h in (1e-6, -1e-6))
    supplied = np.vdot(way, [smoothed.output, smoothed.reserve, smoothed.on])
    assert (less - more) / 2e-6 == pytest.approx(supplied, abs=1e-2)
    assert smoothed.value <= value + 1e-9


@pytest.mark.parametrize("seed", SEEDS[:20] + SEEDS[-300:])
def test_no_output_has_less_regret_than_the_screening_is_told(seed):
    day, prices = one_unit(rng := np.random.default_rng(seed), periods=10)
    prices, dual = Prices.zeros(10, 1)._replace(energy=prices.energy), ramped_dual(day)
    if (best := least_cost(day, prices)) == np.inf:
        return
    regrets = regrets_at(Node(dual, dual.at(prices.energy[:, 0]), Planes.none(10)), dual.status)
    for t in rng.integers(10, size=5):
        output = rng.uniform(day.p_min[t, 0], day.p_max[t, 0])
        if (regret := least_cost(day, prices, (t, output)) - best) < np.inf:
            is_finite = np.isfinite(regrets.at_mw[t, 0])
            mw, at_mw = regrets.mw[t, 0, is_finite], regrets.at_mw[t, 0, is_finite]
            hull = linprog(at_mw, A_eq=[mw, np.ones(len(mw))], b_eq=[output, 1])
            assert regrets.on[t, 0] - 1e-6 <= hull.fun <= regret + 1e-2


def test_more_runs_than_there_is_room_for_can_only_lower_the_value():
    """An earlier start costs 1 more, and climbs 1 MW higher for the last hour's price of 2."""
    periods = 80
    rules = {"ramp_up": 1, "ramp_down": 1, "startup_limit": 0, "initial_periods": -1}
    mw, cost = np.tile([0.0, 100], (periods, 1)), np.ones((periods, 2))
    day, prices = day_of(mw, cost, np.full((periods, 1), -1), rules), Prices.zeros(periods, 1)
    prices.energy[-1] = 2
    assert -200 <= ramped_dual(day).respond(prices, EXACT).value[0] <= periods - 2 * (periods - 1)
