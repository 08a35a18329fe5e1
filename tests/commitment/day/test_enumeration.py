"""Random tiny days against a search over every commitment, each dispatched by a plain LP."""

from dataclasses import replace

import numpy as np
import pytest

from tests.random_days import PERIODS, UNITS, commitments, open_day, random_day, reserve_day
from ucml.commitment.day.dominance import held_statuses
from ucml.commitment.day.lagrangian import search
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.pricing import PriceFinder
from ucml.commitment.day.lagrangian.regrets import status_regrets
from ucml.commitment.day.lagrangian.search import WarmStart
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import checked_goal
from ucml.commitment.solve_day import solve_from
from ucml.instance.grid import Grid
from ucml.instance.rules import Rules

DAYS = [(seed, bool(seed % 4 // 2)) for seed in range(24)]
SLOW = [pytest.param(seed, seed % 4 < 2, marks=pytest.mark.slow) for seed in range(24, 400)]


@pytest.mark.parametrize("make", [random_day, open_day, reserve_day])
@pytest.mark.parametrize(("seed", "soft"), DAYS + SLOW)
def test_solutions_and_bounds_agree_with_enumeration(solved, make, seed, soft, capfd, monkeypatch):
    if seed % 3:  # take the steps that a large day would
        monkeypatch.setattr(search, "is_small", lambda day: False)
    if seed % 3 == 2:
        monkeypatch.setattr(search, "_SLOW", 0)
    day = make(seed, soft)
    costs = list(commitments(day))
    optimum = min((cost for _, cost in costs), default=np.inf)
    for strategy in ("lp_first", "lazy", "full"):
        solution = solved(day, strategy=strategy)
        if optimum == np.inf:
            assert solution.status == "infeasible"
            assert solution.reason
        else:
            assert solution.status == "optimal"
            assert solution.cost == pytest.approx(optimum, rel=1e-6)
    if optimum < np.inf:
        check_bounds(solution.day, costs, optimum, np.random.default_rng(seed))
    assert capfd.readouterr().out == ""


def check_bounds(day, costs, optimum, rng):
    """The bound and the regrets hold at good multipliers, and at any others."""
    limits, goal = WorkingLimits(day), checked_goal(0.02, None)
    pricing = PriceFinder(Base(limits.pool, limits.check), goal, Threads())
    held, status = (np.array(each.T, order="C") for each in (held_statuses(day), day.status))
    pricing.rounds_up = True
    root = pricing.sharpen(pricing.converge(pricing.first(held, None), held, False))
    covers = pricing.base.covers
    # On a soft day, a cover counts what is left unmet too. The regrets below check those.
    for commitment in (commitment for commitment, cost in costs if cost < np.inf and not day.soft):
        near = commitment.take(covers.period[:, None] + [-1, 0, 1], axis=0, mode="clip")
        assert ((covers.weights * near).sum(axis=(1, 2)) >= covers.need - 1e-9).all()
    duals, most = root.point.duals, optimum * (1 + 1e-7)
    for noise in (0, 0.3, 3, 100) * 5:
        changed = duals + noise * rng.normal(size=len(duals)) * (rng.random(len(duals)) < 0.5)
        priced = root._replace(point=root.point._replace(duals=changed))
        assert pricing.bound(priced, held) <= most
        bound, (off, on) = status_regrets(priced, status)
        for commitment, cost in costs:
            assert bound + np.where(commitment, on, off).max(axis=0).sum() <= cost * (1 + 1e-7)
    solution, prices = solve_from(day, goal, 1, WarmStart())
    multipliers = prices.multipliers
    wrong = multipliers._replace(energy=-5 * multipliers.energy, dual=multipliers.dual + 1e4)
    misled, _ = solve_from(day, goal, 1, WarmStart(wrong, rng.integers(-1, 2, day.status.shape)))
    for each in (solution, misled):
        assert each.bound <= most and optimum * (1 - 1e-7) <= each.cost <= optimum / 0.98 + 1e-3


@pytest.mark.parametrize("make", [random_day, open_day, reserve_day])
@pytest.mark.parametrize(("seed", "soft"), DAYS[:10])
def test_a_price_lies_between_the_cost_of_one_mw_less_and_one_more(solved, make, seed, soft):
    day = make(seed, soft)
    solution = solved(day := replace(day, storage=day.storage.none()))
    if solution.status == "infeasible":
        return
    held, step = replace(day, status=solution.commitment), 1e-3
    for t, bus in zip(range(PERIODS), (0, 1, 2, seed % 3), strict=True):
        change = np.zeros(day.load.shape)
        change[t, bus] = step
        less, more = (
            solved(replace(held, load=day.load + each)).cost for each in (-change, change)
        )
        price = solution.price[t, bus] * day.step_minutes / 60
        assert not (solution.cost - less) / step > price + 1e-3
        assert not (more - solution.cost) / step < price - 1e-3


def test_a_unit_whose_status_is_immaterial_is_on_only_if_it_produces(solved):
    day = random_day(0)
    mw = np.broadcast_to([0.0, 100.0], (PERIODS, UNITS, 2))
    day = replace(
        day,
        grid=Grid.from_ptdf(
            np.zeros((1, UNITS)), [0], range(UNITS), *np.full((4, UNITS), [[0], [100], [1], [1]])
        ),
        load=np.outer([0, 50, 150, 250], [1, 0, 0]).astype(float),
        curve_mw=mw,
        curve_cost=mw * [[1], [2], [3]],
        status=np.full((PERIODS, UNITS), -1),
        rules=Rules.of([{}] * UNITS),
        reserves=(),
        ratings=None,
        given_penalties=None,
        storage=day.storage.none(),
    )
    assert solved(day).commitment.tolist() == np.tri(PERIODS, UNITS, -1).tolist()
