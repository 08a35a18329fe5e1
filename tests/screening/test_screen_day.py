from dataclasses import replace

import numpy as np
import pytest

import ucml
from ucml.experiments.synthetic_day import synthetic_day
from ucml.instance.grid import Grid


@pytest.mark.parametrize(("case", "contingencies"), [("118_ieee", "none"), ("39_epri", "n-1")])
def test_each_period_keeps_what_it_would_on_its_own(case, contingencies):
    day = synthetic_day(ucml.load_case(case).with_contingencies(contingencies), 0.8, seed=3)
    status = day.status.copy()
    status[8:12, 4], status[2:6, 3] = 1, 0
    day = replace(day, status=status)
    screening = ucml.screen_day(day)
    alone = [ucml.screen(day.grid, day.load[t], commitment=status[t]) for t in range(day.periods)]
    for period, expected in zip(screening.periods, alone, strict=True):
        assert sorted(period.limits.keys) == sorted(expected.limits.keys)
    assert screening.guarantee == "exact"
    assert screening.lp_count < 0.7 * sum(period.lp_count for period in alone)


def test_a_certificate_is_not_trusted_once_the_load_outgrows_it():
    # Line 1 holds unit 1 to 50 MW. Line 2 carries that and whatever bus 2 injects.
    ptdf = [[1, 0, 0], [1, 1, 0]]
    grid = Grid.from_ptdf(ptdf, [50, 70], [0, 2], [0, 0], [200, 200], [1, 2], [0, 0, 100])
    load = np.array([[0, -10, 100], [0, -15, 100], [0, -25, 100], [0, -12, 100]])
    periods = ucml.screen_day(ucml.load_day(grid, load)).periods
    assert [bool(period.keep_upper[1]) for period in periods] == [False, False, True, False]


def test_post_outage_limits_hold_with_the_branch_really_removed(solved):
    grid = ucml.load_case("data/five_bus.m")
    files = "data/five_bus_loads.csv", "data/five_bus_units.csv"
    day = ucml.load_day(grid, *files, contingencies="n-1", emergency_factor=0.9)
    solution, worst = solved(day), 0.0
    for lost in range(len(grid.branches)):
        live = np.arange(len(grid.branches)) != lost
        after = replace(grid, branches=replace(grid.branches, in_service=live))
        for dispatch, load in zip(solution.dispatch, day.load, strict=True):
            loading = np.abs(after.flows(dispatch, load)) / (0.9 * grid.branches.emergency_rating)
            worst = max(worst, loading.max())
    assert worst == pytest.approx(1)
