"""Each of these fails if one guard that keeps a drop safe is broken."""

from dataclasses import replace

import numpy as np
import pytest

import ucml
from ucml.instance.day import Ratings
from ucml.instance.limits import all_base_limits
from ucml.screening import fast, reachability, small_lp
from ucml.screening.day_certificates import CertificatePool
from ucml.screening.knapsack import violation
from ucml.screening.objectives import linear
from ucml.screening.region import Box, Region
from ucml.solver.highs import Model
from ucml.solver.lp import EMPTY, FAILED, SOLVED

METHODS = ("fast", "lfgs", "eovl", "vgs")
# A limit is dropped only if the flow stays more than 0.0001 MW below it.
NEAR_TIES = pytest.mark.parametrize(("slack", "is_kept"), [(5e-5, True), (3e-4, False)])


def in_series(ratings, load=100.0):
    """Every line takes all that the cheap unit makes. The dear one stands beside the load."""
    ptdf = [[1, 0]] * len(ratings)
    return ucml.Grid.from_ptdf(ptdf, ratings, [0, 1], [0, 0], [200, 200], [1, 2], [0, load])


def rated_by_period(normal):
    normal = np.array(normal, float)
    grid = in_series(normal.min(axis=0))
    day = ucml.load_day(grid, np.tile(grid.load, (len(normal), 1)))
    return replace(day, ratings=Ratings(normal, normal))


@NEAR_TIES
@pytest.mark.parametrize("method", METHODS)
def test_a_near_tie_is_kept(method, slack, is_kept):
    assert ucml.screen(in_series([100 + slack]), method=method).keep_upper[0] == is_kept
    assert ucml.screen(in_series([50 + slack, 50]), method=method).keep_upper[0] == is_kept


@NEAR_TIES
@pytest.mark.parametrize("soft", [False, True])
def test_a_near_tie_after_an_outage_is_kept(instance, read, soft, slack, is_kept):
    # Without line ac, all that the cheap unit sends takes ab: at most the 120 MW of period 2.
    instance["Transmission lines"]["ab"]["Emergency flow limit (MW)"] = 120 + slack
    instance["Contingencies"] = {"c": {"Affected lines": ["ac"]}}
    day = replace(read(instance), soft=soft)
    assert ucml.screen(day.grid, day.load[1]).kept == is_kept
    assert [period.kept for period in ucml.screen_day(day).periods] == [0, is_kept, 0]


@NEAR_TIES
def test_a_certificate_from_an_earlier_period_keeps_a_near_tie(slack, is_kept):
    periods = ucml.screen_day(rated_by_period([[50, 70], [50, 70], [50, 50 + slack]])).periods
    assert [bool(period.keep_upper[1]) for period in periods] == [False, False, is_kept]
    assert periods[1].stages[-2].removed == 1  # so the certificate was in use


def test_a_certificate_does_not_rest_on_a_limit_dropped_before_it():
    region = Region.build(grid := in_series([50, 70]), grid.load)
    both, pool = all_base_limits(grid).take([0, 2]), CertificatePool(grid)
    pool.record(region, both, both.take([0]))
    assert list(pool.reduce(region, both)[0].branch) == [0]
    pool.record(region, both, both)
    assert list(pool.reduce(region, both.take([1]))[0].branch) == [1]


def test_an_outage_limit_is_screened_for_the_day_at_its_shields_highest_rating(instance, read):
    # Losing ac puts all that is sent on both ab and bc. Only in period 2 does ab allow over 50 MW.
    instance["Buses"]["c"]["Load (MW)"] = 100
    instance["Contingencies"] = {"c": {"Affected lines": ["ac"]}}
    day = read(instance)
    unlimited = np.full((3, 3), np.inf)
    emergency = np.array([[50, 70, np.inf], [80, 70, np.inf], [50, 70, np.inf]])
    grid = day.grid.with_ratings(unlimited[0], emergency[0])
    day = replace(day, grid=grid, ratings=Ratings(unlimited, emergency))
    assert [list(period.limits.branch) for period in ucml.screen_day(day).periods] == [
        [0],
        [1],
        [0],
    ]


def test_multipliers_of_the_wrong_sign_prove_nothing():
    # x <= 10 holds all over the box, and minus it would seem to be broken everywhere.
    box = Box(np.array([1.0, 1.0]), np.array([0, 2]), np.array([1.0]))
    assert violation(np.array([[1.0, 0.0]]), np.array([10.0]), np.array([-1.0]), box) <= 0


def test_rounding_alone_proves_nothing():
    # The one point meets the row exactly, but in floats 0.1 * 3 is above 0.3.
    box = Box(np.array([3.0]), np.array([0, 1]), np.array([3.0]))
    assert violation(np.array([[0.1]]), np.array([0.3]), np.array([1.0]), box) <= 0


def claim(status):
    """A solver that gives this status, with multipliers that prove nothing."""

    def solve(small, *_):
        small.lp.multipliers[:] = 0.0
        small.lp.multipliers[small.target_row] = 1.0
        return status

    return solve


@pytest.mark.parametrize("status", [EMPTY, FAILED])
def test_a_limit_is_kept_if_no_solver_proves_otherwise(status, monkeypatch):
    ucml.screen(in_series([60, 70]))  # compiles the kernels before any is replaced
    compiled = reachability._decide_compiled
    monkeypatch.setattr(reachability, "_decide_compiled", getattr(compiled, "py_func", compiled))
    monkeypatch.setattr(small_lp, "retry_with_highs", claim(status))
    honest = small_lp.solve
    monkeypatch.setattr(small_lp, "solve", lambda *a: (honest if a[-1] < 0 else claim(status))(*a))
    assert ucml.screen(in_series([60, 70])).keep_upper.all()


@pytest.mark.parametrize("method", METHODS)
def test_nothing_is_dropped_by_an_lp_unless_the_region_has_a_point(method, monkeypatch):
    grid = in_series([50, 70])
    ucml.screen(grid)  # compiles the kernels before any is replaced
    monkeypatch.setattr(small_lp, "solve", claim(EMPTY))
    monkeypatch.setattr(small_lp, "retry_with_highs", claim(EMPTY))
    assert ucml.screen(grid, method=method).keep_upper.all()


@pytest.mark.parametrize("method", METHODS[1:])
@pytest.mark.parametrize("duals", [lambda duals: None, np.negative, lambda duals: 0.1 * duals])
def test_the_papers_methods_recompute_what_highs_claims(method, duals, monkeypatch):
    def lie(model, *arguments):
        outcome = run(model, *arguments)
        return replace(outcome, x=0 * outcome.x, objective=0, bound=0, duals=duals(outcome.duals))

    run = Model.run
    monkeypatch.setattr(Model, "run", lie)
    assert ucml.screen(in_series([50, 70]), method=method).keep_upper[0]


def test_a_limit_that_is_already_a_row_is_not_added_again():
    region = Region.build(grid := in_series([50]), grid.load)
    limits = all_base_limits(grid)
    small, rhs = small_lp.new_small_lp(region, limits), region.rhs(limits)
    curves = linear(np.array([-1.0, 0.0]), region.width)
    assert small_lp.solve(small, limits, rhs, curves, -1) == SOLVED
    # On a very large grid, the power flow and the row disagree by about this much.
    assert small_lp.add_violated(small, limits, rhs - 1e-5, 1e-6) == 0


def test_the_small_lps_wait_for_a_point_of_the_region(monkeypatch):
    # Without one the region may be empty, and then no limit could be reached.
    monkeypatch.setattr(fast, "find_interior_point", lambda *_: (None, 1))
    assert ucml.screen(in_series([50, 70])).keep_upper.all()


@pytest.mark.parametrize("method", METHODS)
def test_a_soft_limit_shields_no_other(method):
    day = replace(rated_by_period([[50, 70]]), soft=True)
    assert ucml.screen_day(day, method=method).periods[0].keep_upper.all()


def test_a_cost_bound_that_rounding_put_below_the_optimum_leaves_it_inside():
    grid = ucml.Grid.from_ptdf([[1, 0]], [5e4], [0, 1], [0, 0], [2e5, 2e5], [1, 2], [0, 1e5])
    assert ucml.screen(grid, cost_bound=15e4 * (1 - 1e-10)).keep_upper[0]
