"""Each step before the MILP does its job. A MILP would hide its failure behind a right answer."""

from dataclasses import replace

import numpy as np
import pytest

import ucml
from tests.days import thermal
from tests.random_days import open_day, reserve_day
from ucml.commitment.day import milp
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian import search
from ucml.commitment.day.lagrangian.ascent import Ascent
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.families.covers import Covers
from ucml.commitment.day.lagrangian.mending import offer_mended
from ucml.commitment.day.lagrangian.pricing import PriceFinder
from ucml.commitment.day.lagrangian.rows import NO_KEYS, Found
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.tree import Tree
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.day_prices import DayPrices
from ucml.commitment.goal import checked_goal
from ucml.experiments.synthetic_day import synthetic_day
from ucml.instance.day_check import as_day

HOURS = 128  # too many for a day to count as small
BASE = 10 * (60 * (HOURS - 1) + 200)


def fail(*_):
    raise AssertionError("this step should not be needed")


@pytest.fixture
def peak(instance, monkeypatch):
    """In one hour the cheap unit lacks 10 MW. At prices alone, 5% of the dear one gives them."""
    monkeypatch.setattr(milp, "run_milp", fail)
    instance["Parameters"]["Time horizon (h)"] = HOURS
    instance["Buses"]["c"]["Load (MW)"] = [60] * 30 + [210] + [60] * (HOURS - 31)
    instance["Generators"]["dear"]["Startup costs ($)"] = [5000]
    instance["Generators"]["cheap"]["Must run?"] = True
    return instance


def test_the_dive_rounds_a_unit_up(peak, read, monkeypatch):
    monkeypatch.setattr(search.DaySearch, "_close_gap", fail)
    solution = ucml.solve_day(read(peak, soft=True), mip_gap=0.08)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(BASE + 5300))


def test_the_tree_closes_a_gap_without_covers(peak, read, monkeypatch):
    monkeypatch.setattr(Covers, "separate", lambda covers, trial: Found(NO_KEYS))
    day = read(peak, soft=True)
    assert DayPrices.of(day).converged().sharpened().bound < BASE + 600
    solution = ucml.solve_day(day, mip_gap=5e-3)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(BASE + 5300))


@pytest.mark.parametrize("soft", [False, True])
def test_covers_close_the_gap(peak, read, monkeypatch, soft):
    monkeypatch.setattr(Tree, "branch", fail)
    solution = ucml.solve_day(read(peak, soft=soft), mip_gap=5e-3)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(BASE + 5300))


@pytest.mark.parametrize("lacking", [1, 0.2])
def test_a_sliver_that_is_lacking_puts_a_whole_start_into_the_bound(peak, read, lacking):
    """The dear unit starts and gives its least 10 MW, and the cheap one gives the rest."""
    peak["Buses"]["c"]["Load (MW)"][30] = 200 + lacking
    day, optimum = as_day(read(peak)), BASE + 5300 - 10 * (10 - lacking)
    finder = search.DaySearch(Incumbent(WorkingLimits(day), checked_goal(0, None)), Threads())
    pricing, status = finder.pricing, finder.status
    root = pricing.converge(pricing.first(status, None), status, False)
    pricing.rounds_up = True
    assert optimum - 50 < Tree(pricing, root, optimum).bound <= optimum + 1e-6


def test_a_cover_lets_load_be_shed_where_that_is_cheaper_than_a_start(peak, read, monkeypatch):
    """At 400 a MW, the 10 MW cost 4,000 to shed, and 5,300 to serve."""
    monkeypatch.setattr(Tree, "branch", fail)
    peak["Parameters"]["Power balance penalty ($/MW)"] = 400
    solution = ucml.solve_day(read(peak, soft=True), mip_gap=5e-3)
    assert (solution.status, solution.cost) == ("optimal", pytest.approx(BASE + 4000))
    assert solution.shed.sum() == pytest.approx(10)


@pytest.mark.parametrize("soft", [False, True])
def test_a_leaf_that_falls_short_by_a_hair_is_mended(peak, read, soft):
    """Of two units that could give the missing MW, the one that is cheaper to start is taken."""
    peak["Buses"]["c"]["Load (MW)"][30] = 201
    peak["Generators"]["small"] = thermal("c", [1, 5], [40, 200], **{"Startup costs ($)": [100]})
    day = as_day(read(peak, soft=soft))
    incumbent = Incumbent(WorkingLimits(day), checked_goal(1e-4, None))
    finder = search.DaySearch(incumbent, Threads()).pricing
    leaf = finder.first(np.array(day.status.clip(min=0).T, order="C"), None)
    offer_mended(incumbent, leaf, day.status, finder.price_scale)
    assert incumbent.cost == pytest.approx(BASE + 140)


def test_prices_alone_prove_a_day_with_constraints_and_an_outage(peak, read, monkeypatch):
    """The cap takes 800 MWh from the cheap unit. The third unit, at 20, makes up for them."""
    peak["Buses"]["c"]["Load (MW)"] = 60
    peak["Generators"]["third"] = thermal("b", [0, 100], [0, 2000])
    day = read(peak).with_outage(branch="ac", periods=range(8, 16))
    day = day.with_constraint("cap", output={"cheap": 1}, upper=60 * HOURS - 800, total=True)
    day = day.with_constraint("tie", flow={"ab": 1, "ac": 1}, upper=55)
    solution = ucml.solve_day(day, mip_gap=5e-3)
    assert solution.status == "optimal"
    assert solution.cost == pytest.approx(600 * HOURS + 8000, rel=5e-3)


def test_a_congested_day_needs_no_milp(monkeypatch):
    monkeypatch.setattr(milp, "run_milp", fail)
    day = synthetic_day(ucml.load_case("118_ieee").with_contingencies("n-1", 1.5), 0.7, 0)
    day = replace(day, soft=True)
    solution = ucml.solve_day(day, mip_gap=0.03)
    assert solution.status == "optimal" and len(solution.limit_prices.key)


def test_a_small_day_goes_straight_to_the_milp(instance, read, monkeypatch):
    monkeypatch.setattr(search.DaySearch, "_close_gap", fail)
    instance["Buses"]["c"]["Load (MW)"] = [60, 210, 60]
    instance["Generators"]["dear"]["Startup costs ($)"] = [5000]
    assert ucml.solve_day(read(instance)).cost == pytest.approx(3200 + 5300)


@pytest.mark.parametrize("make", [open_day, reserve_day])
@pytest.mark.parametrize("seed", range(12))
def test_the_gradient_is_that_of_the_smoothed_value(make, seed):
    day, rng = as_day(make(seed, soft=seed % 2 == 0)), np.random.default_rng(seed)
    limits, status = WorkingLimits(day), np.array(day.status.T, order="C")
    finder = PriceFinder(Base(limits.pool, limits.check), checked_goal(0, None), Threads())
    finder.rounds_up = True
    dual, point, _ = finder.converge(finder.first(status, None), status, False)
    if point.value > finder.ceiling:  # the day has no schedule
        return
    lower, upper = dual.relaxation.bounds
    duals = point.duals.clip(-100, 100) + rng.normal(size=len(lower))
    duals = duals.clip(lower + 0.01, upper - 0.01)
    gradient, step = dual.at(duals).gradient, 1e-6
    for k, move in enumerate(step * np.eye(len(duals))):
        slope = (dual.at(duals + move).value - dual.at(duals - move).value) / (2 * step)
        assert gradient[k] == pytest.approx(slope, rel=1e-3, abs=1e-2), k


@pytest.mark.parametrize("make", [open_day, reserve_day])
@pytest.mark.parametrize("seed", range(12))
def test_no_remembered_plane_cuts_off_a_units_value(make, seed, monkeypatch):
    """A plane under the value is a wall that the climb cannot pass."""
    regrets, best_step = [0.0], Ascent._best_step

    def checked(ascent, *arguments):
        point, planes = ascent.point, ascent.planes
        paid = np.array(point.prices).transpose(2, 0, 1)[planes.unit]
        value = planes.cost - (paid * planes.amounts).sum(axis=(1, 2))
        own = point.response.value[planes.unit]
        regrets.extend((value - own) / (1 + np.abs(own)))
        return best_step(ascent, *arguments)

    monkeypatch.setattr(Ascent, "_best_step", checked)
    DayPrices.of(make(seed, soft=seed % 2 == 0)).converged().sharpened()
    assert min(regrets) > -1e-6
