"""The cuts from regrets that are worked out by hand."""

from dataclasses import replace

import numpy as np
import pytest

import ucml
from ucml.commitment import screen_day
from ucml.commitment.day.lagrangian.regrets import Regrets
from ucml.commitment.day.regret_cuts import proven_statuses
from ucml.instance.flow_check import in_periods
from ucml.instance.limits import all_base_limits


def two_buses(ratings, soft=False):
    """Lines 1 and 2 take what a unit makes at 10, and line 3 what another makes at 30.

    With f MW from the first, the 100 MW of load cost 3000 - 20 f.
    """
    ptdf = [[1, 0, 0], [1, 0, 0], [0, 1, 0]]
    grid = ucml.Grid.from_ptdf(ptdf, ratings, [0, 1], [0, 0], [200, 200], [10, 30], [0, 0, 100])
    return replace(ucml.load_day(grid, grid.load[None]), soft=soft)


def regrets_of(day, limits=(0,), unit=(-1,), dual=(20.0,)):
    """Line 1 binds at 50 MW with a dual of 20, and each unit is paid just its cost."""
    zeros, mw = np.zeros((1, 2)), np.array([[[0.0, 200], [0, 200]]])
    priced = in_periods([all_base_limits(day.grid).take(list(limits))])
    price = np.array([[10.0, 30, 30]])
    return Regrets(2000, zeros, zeros, mw, 0 * mw, price, priced, np.array(unit), np.array(dual))


@pytest.fixture
def kept(monkeypatch):
    def kept(day, cost_bound, **priced):
        monkeypatch.setattr(screen_day.DayPrices, "regrets", lambda *_: regrets_of(day, **priced))
        return ucml.screen_day(day, cost_bound).periods[0].keep_upper.tolist()

    return kept


def test_a_status_is_proven_only_if_the_other_exceeds_the_budget():
    off, on = np.array([[[100, 101, 0, 0]], [[0, 0, 100, 101]]], float)
    regrets = regrets_of(two_buses([50, 0, 0]))._replace(off=off, on=on)
    assert proven_statuses(regrets, 100).tolist() == [[-1, 1, -1, 0]]


@pytest.mark.parametrize(("cost_bound", "reach"), [(2000, 50), (2100, 55)])
def test_slack_on_a_priced_limit_is_paid_from_the_budget(kept, cost_bound, reach):
    assert kept(two_buses([50, 0, reach]), cost_bound) == [True, False, True]
    assert kept(two_buses([50, 0, reach + 0.01]), cost_bound) == [True, False, False]


def test_the_budget_bounds_an_overload(kept):
    # A MW over line 1 costs 5000 and saves 20, so 9960 more pay for 2 MW.
    assert kept(two_buses([50, 52, 0], soft=True), 2000 + 9960)[1]
    assert not kept(two_buses([50, 52.01, 0], soft=True), 2000 + 9960)[1]


def test_a_limit_that_the_bound_rests_on_is_kept_though_out_of_reach(kept):
    day = two_buses([50, 70, 0])
    assert kept(day, 2100) == [True, False, False]
    assert kept(day, 2100, limits=(0, 2), unit=(-1, 0), dual=(20, 1e-9)) == [True, True, False]
