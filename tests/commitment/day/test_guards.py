"""What keeps a day's answer safe when a part fails, or the user stops it."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import ucml
from tests.random_days import best_cost, random_day
from ucml import progress
from ucml.commitment import goal
from ucml.commitment.day import limit_pool
from ucml.commitment.day.lagrangian import diver, mending, search
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.pricing import PriceFinder
from ucml.commitment.day.lagrangian.search import DaySearch
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.experiments.synthetic_day import synthetic_day
from ucml.instance.flow_check import FlowCheck
from ucml.instance.limits import all_limits


@pytest.fixture(scope="module")
def day():
    return synthetic_day(ucml.load_case("39_epri").with_contingencies("n-1"), 0.8, 0).first(8)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_rows_that_are_wrong_give_no_overloaded_schedule(instance, read, monkeypatch, strategy):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    honest = limit_pool.LimitPool._add

    def too_loose(pool, new):
        honest(pool, new)
        pool.rhs[-new.size :] += 1

    monkeypatch.setattr(limit_pool.LimitPool, "_add", too_loose)
    solution = ucml.solve_day(read(instance), strategy=strategy)
    # On its way, HiGHS may meet a dearer commitment that leaves the line slack.
    assert solution.status != "optimal"
    assert solution.dispatch is None or abs(solution.flow[:, 2]).max() <= 60


@pytest.mark.parametrize("case", ["118_ieee", "300_ieee"])
def test_the_quick_flow_check_finds_what_a_check_of_every_limit_finds(case):
    grid = ucml.load_case(case).with_contingencies("n-1")
    day, limits = synthetic_day(grid, 0.8, 0).first(2), all_limits(grid)
    check = FlowCheck(day, workers=2)
    for scale in (15, 40, 100):
        flows = check.flows(scale * np.random.default_rng(scale).normal(size=day.load.shape))
        found, worst, expected = check.violated(flows, -20), *np.full((2, *flows.shape), -20.0)
        np.maximum.at(worst, (found.period, found.limits.branch), found.excess(flows))
        np.maximum.at(expected.T, limits.branch, (limits.loading(flows) - limits.rating).T)
        assert worst == pytest.approx(expected) and found.size


def test_two_workers_give_the_same_schedule(day):
    one, two = (ucml.solve_day(day, mip_gap=0.01, workers=count) for count in (1, 2))
    assert (one.cost, one.bound) == (two.cost, two.bound)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_ctrl_c_hands_over_the_best_checked_schedule(day, strategy):
    def press(cost, bound):
        if cost < np.inf:
            raise KeyboardInterrupt

    with progress.bounds_sent_to(press), pytest.raises(KeyboardInterrupt) as stopped:
        ucml.solve_day(day, mip_gap=0, strategy=strategy)
    solution = stopped.value.solution
    assert solution.bound <= solution.cost and ucml.validate_day(day, solution) == []


def test_a_solve_that_runs_out_of_time_anywhere_stays_honest(monkeypatch):
    day, statuses = random_day(3, soft=True), set()
    optimum = best_cost(day)
    for looks in (0, 1, 3, 10, 30, 100, 300, 10**9):
        clock = itertools.count(looks, -1)
        monkeypatch.setattr(goal.Goal, "seconds_left", property(lambda _, c=clock: next(c)))
        solution = ucml.solve_day(day, mip_gap=0)
        statuses.add(solution.status)
        assert solution.bound <= optimum * (1 + 1e-7)
        assert solution.guarantee is None or ucml.validate_day(day, solution) == []
        assert solution.status != "optimal" or solution.cost == pytest.approx(optimum)
    assert {"time_limit", "optimal"} <= statuses


@pytest.mark.parametrize("scale", [1e-8, 1e6])
@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_the_unit_of_cost_does_not_matter(solved, scale, strategy):
    day = replace(random_day(3), reserves=(), storage=random_day(3).storage.none())
    day = replace(day, grid=replace(day.grid, dc_lines=day.grid.dc_lines.none()))
    starts, stops = day.rules.startup_costs * scale, day.rules.shutdown_cost * scale
    rules = replace(day.rules, startup_costs=starts, shutdown_cost=stops)
    solution = solved(
        replace(day, curve_cost=day.curve_cost * scale, rules=rules), strategy=strategy
    )
    assert solution.cost / scale == pytest.approx(best_cost(day), rel=1e-7)


def test_a_day_whose_costs_cancel_is_still_proven(solved):
    day = random_day(3)
    cost = day.curve_cost.copy()
    cost[:, 2] -= best_cost(day) / day.periods  # this unit is always on
    solution = solved(replace(day, curve_cost=cost))
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(0, abs=1e-6))


def test_a_day_with_no_load_costs_nothing(five_bus, solved):
    day = ucml.load_day(five_bus, [five_bus.load] * 2)
    assert solved(replace(day, load=0 * day.load)).cost == 0


def test_a_cover_makes_a_whole_unit_meet_the_peak(instance, read):
    """Without it, 5% of the dear unit would give the 10 MW that the cheap one lacks."""
    instance["Buses"]["c"]["Load (MW)"] = [60, 210, 60]
    instance["Generators"]["dear"]["Startup costs ($)"] = [5000]
    solution = ucml.solve_day(read(instance), mip_gap=0.01)
    limits = WorkingLimits(solution.day)
    pricing = PriceFinder(Base(limits.pool, limits.check), goal.checked_goal(0, None), Threads())
    status = np.array(solution.day.status.T, order="C")
    root = pricing.sharpen(pricing.converge(pricing.first(status, None), status, False))
    assert pricing.bound(root, status) == pytest.approx(3200 + 300 + 0.05 * 5000, rel=0.01)
    pricing.rounds_up = True
    assert pricing.bound(pricing.sharpen(root), status) == pytest.approx(8500, rel=0.01)
    assert solution.cost == pytest.approx(3200 + 300 + 5000)


def test_a_commitment_that_misses_a_limit_by_a_hair_is_repaired(instance, read, monkeypatch):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 79.999
    monkeypatch.setattr(search, "is_small", lambda day: False)
    monkeypatch.setattr(diver, "is_small", lambda day: False)
    monkeypatch.setattr(mending, "_ATTEMPTS", 1)
    monkeypatch.setattr(DaySearch, "_close_gap", lambda search, root: None)
    solution = ucml.solve_day(read(instance))
    assert solution.commitment[:, 1].tolist() == [0, 1, 0]
