"""The parts of one step on the dual function, each against a plain way to the same answer."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from tests.random_days import open_day, reserve_day
from ucml.commitment.day.lagrangian.ascent import Ascent
from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.direction import Curvature, best_step
from ucml.commitment.day.lagrangian.dual import EXACT
from ucml.commitment.day.lagrangian.kinks import Planes
from ucml.commitment.day.lagrangian.pricing import PriceFinder
from ucml.commitment.day.lagrangian.settled import Courses, settle
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.commitment.goal import checked_goal
from ucml.instance.day_check import as_day


def random_model(rng):
    """Blocks that may overlap, as with storage, and a border of totals and kinks."""
    inner, totals, kinks = rng.integers(1, 14), rng.integers(3), rng.integers(12)
    end = np.maximum.accumulate(np.arange(inner) + rng.choice([1, 1, 1, 3, 6], inner))
    end, duals = end.clip(max=inner), inner + totals
    hessian = np.zeros((duals, duals))
    for i in range(inner):
        way = np.zeros(duals)
        way[i : end[i]], way[inner:] = rng.normal(size=end[i] - i), rng.normal(size=totals)
        hessian += np.outer(way, way)
    moves = rng.normal(size=(duals, kinks))
    entries = np.concatenate([hessian[i, i : end[i]] for i in range(inner)])
    origin = (end - np.arange(inner)).cumsum() - end
    return hessian, moves, Curvature(origin, end, entries, np.c_[hessian[:, inner:], moves])


@pytest.mark.parametrize("seed", range(60))
def test_a_step_gains_most_of_what_scipy_finds_in_the_same_model(seed):
    hessian, moves, model = random_model(rng := np.random.default_rng(seed))
    duals, kinks = moves.shape
    gradient, regret = 5 * rng.normal(size=duals), -rng.random(kinks)
    down, up = -rng.choice([0, 0.5, 9], duals), rng.choice([0.5, 9], duals)

    def loss(step):
        passed = ((regret + step @ moves) / 0.5).clip(0, 1)
        at_kinks = passed @ (regret + step @ moves - 0.25 * passed)
        return at_kinks + step @ (hessian @ step + 0.1 * step) / 2 - gradient @ step

    best = -minimize(loss, np.zeros(duals), bounds=np.c_[down, up], tol=1e-12).fun
    of_kinks = [regret, np.full(kinks, 0.5), np.zeros(kinks), np.ones(kinks)]
    given = np.c_[np.array([gradient, np.full(duals, 0.1), down, up]), np.array(of_kinks)]
    found, promise, _ = best_step(model, given, duals, 1e-6)
    assert (given[2] <= found).all() and (found <= given[3]).all()
    assert -loss(found[:duals]) >= 0.7 * best - 1e-6
    assert promise == pytest.approx(best, rel=0.3, abs=1e-6)


def random_dual(day, rng):
    """With a few statuses held. Also returns a maker of prices, some of them far from any cost."""
    limits = WorkingLimits(day)
    finder = PriceFinder(Base(limits.pool, limits.check), checked_goal(0, None), Threads())
    status = np.where(day.status < 0, rng.choice([-1] * 10 + [0, 1], day.status.shape), day.status)
    dual = finder.first(np.array(status.T, order="C"), None).dual

    def prices():
        level = rng.choice([-50, 10, 30, 500], status.shape[1])
        energy, reserve, on = rng.normal(size=(3, *status.shape))
        return Prices(level + 10 * energy, np.abs(reserve), 20 * on)

    return replace(dual, smoothing=0.5), prices


@pytest.mark.parametrize("smoothing", [EXACT, 0.5])
def test_a_settled_unit_responds_as_its_shortest_path_does(smoothing):
    settled = 0
    for seed in range(150):
        day = as_day((open_day if seed % 2 else reserve_day)(seed, soft=False))
        dual, prices = random_dual(day, np.random.default_rng(seed))
        base, paid = dual.relaxation.base, prices()
        courses = Courses.of(day, dual.status, dual.relaxation.ramped)
        found, others = settle(base.offers, courses, paid, smoothing, smoothing * base.units.size)
        units = np.setdiff1d(np.arange(len(day.rules)), others)
        expected, settled = dual.respond(paid, smoothing, units), settled + len(units)
        for name in ("value", "output", "on", "reserve"):
            ours, theirs = (getattr(each, name)[..., units] for each in (found, expected))
            assert ours == pytest.approx(theirs, abs=1e-6), (seed, name)
    assert settled > 100


@pytest.mark.parametrize("seed", range(20))
def test_a_plane_lies_above_its_unit_at_all_prices_and_touches_it_at_its_own(seed):
    day = as_day(reserve_day(seed, soft=False))
    dual, prices = random_dual(day, np.random.default_rng(seed))
    dual, own = replace(dual, status=np.array(day.status.T, order="C")), prices()
    error, response = np.ones(len(day.rules)), dual.respond(own, 0.5)
    planes = Planes.none(day.periods).after(np.zeros(0), error, own, response)

    def height(paid):
        revenue = np.einsum("kqt,qtk->k", planes.amounts, np.array(paid)[..., planes.unit])
        return planes.cost - revenue - dual.respond(paid, 0.5).value[planes.unit]

    assert len(planes.unit) == len(day.rules) and height(own) == pytest.approx(0, abs=1e-6)
    assert all(height(prices()).min() > -1e-6 for _ in range(10))


def test_a_plane_that_held_a_step_back_is_mixed_in_by_its_weight():
    """The second unit's plane runs it at 200 MW in the first of two periods."""
    amounts = np.array([[[200.0, 0], [0, 0], [1, 0]]])
    planes, off = (
        Planes(np.array([1]), amounts, np.zeros(1), np.zeros(1, int)),
        Response.zeros(2, 2),
    )
    mixed = planes.mixed(np.array([0.05]), off, off)
    assert mixed.on.tolist() == [[0, 0.05], [0, 0]] and mixed.output.tolist() == [[0, 10], [0, 0]]
    assert len(planes.allowed(np.array([[0, 0], [-1, 0]])).unit) == 1
    assert len(planes.allowed(np.array([[1, 1], [0, -1]])).unit) == 0


def test_a_climb_reaches_the_top_though_its_model_learns_nothing(instance, read, monkeypatch):
    """With 305 MW of load, the dual rises by 95 up to a price of 30, and then falls as fast.

    From 28, the first radius overshoots, and loses less than the step had promised.
    """

    def along_the_slope(ascent, radius, tolerance):
        step = radius * np.sign(ascent.point.gradient)
        ascent.promise = step @ ascent.point.gradient
        return step, np.zeros(len(ascent.planes.unit))

    monkeypatch.setattr(Ascent, "_best_step", along_the_slope)
    instance["Parameters"]["Time horizon (h)"], instance["Buses"]["c"]["Load (MW)"] = 1, 305
    limits = WorkingLimits(as_day(read(instance)))
    finder = PriceFinder(Base(limits.pool, limits.check), checked_goal(0, None), Threads())
    node = finder.first(np.ones((2, 1), np.int64), None)
    dual = replace(node.dual, smoothing=1e-3)
    ascent = Ascent(dual, np.full(dual.relaxation.size, 28.0), node.planes, finder.price_scale)
    for _ in range(60):
        ascent.step(1e-3)
    assert dual.bound(ascent.point.duals) == pytest.approx(200 * 10 + 105 * 30, abs=5)
