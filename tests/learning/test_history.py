"""Learning from a history: the split by time, an ε that follows the load, and the default start."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.neighbors import NearestNeighbors

import ucml
from tests import recipes
from ucml.experiments.accuracy import bound_excess
from ucml.experiments.drift import coverage_in_parts
from ucml.formats.tables.loads import LoadTable
from ucml.instance.costs import CostCurves
from ucml.learning import default_start, period_model
from ucml.learning.cuts import STARTS
from ucml.learning.datasets import splits
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.model import Model, calibrate, train
from ucml.learning.period_model import PeriodModel
from ucml.parallel import Workers
from ucml.reports.training import verdict

SIZES = np.array([60.0, 75, 90, 110, 130])
LINEAR = replace(recipes.REGRESSOR, estimator="sklearn.linear_model.Ridge")


def lumpy_grid():
    """Large no-load costs, so that the cost jumps wherever the units on run out."""
    grid = ucml.Grid.from_ptdf(
        [[1, 0]], [200], [0, 0, 1, 1, 1], 0.2 * SIZES, SIZES, SIZES, [0, 250]
    )
    mw = np.c_[0.2 * SIZES, SIZES]
    return replace(grid, costs=CostCurves(mw, 300 + 4 * SIZES[:, None] + 10 * mw))


def optimum(demand):
    """Every MW costs 10, so only the choice of units matters."""
    on = (np.arange(32)[:, None] >> np.arange(5)) & 1
    fits = (0.2 * on @ SIZES <= demand) & (demand <= on @ SIZES)
    return 10 * demand + (on @ (300 + 4 * SIZES))[fits].min()


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder, hours = tmp_path_factory.mktemp("history"), 1500
    demand = (
        250 + 120 * np.sin(np.arange(hours) / 3.7) + np.random.default_rng(0).normal(0, 9, hours)
    )
    labels = pd.date_range("2020-01-01", periods=hours, freq="h").astype(str).tolist()
    history = LoadTable(labels, np.c_[0 * demand, demand])
    dataset = generate(
        recipes.order(lumpy_grid(), 10, history=history), folder / "dataset", Workers()
    )
    model = train(dataset, folder / "model", LINEAR, replace(recipes.CLASSIFIER, k=5), 0)
    calibrate(model, dataset, recipes.CALIBRATION)
    return folder


@pytest.mark.parametrize("sizes", [(6, 2, 2), (5270, 1757, 1757), (101, 75, 3)])
def test_the_test_is_the_latest_and_calibration_is_spread_in_blocks(sizes):
    split = splits.by_time(sizes)
    assert tuple(np.bincount(split)) == sizes
    assert (split[-sizes[2] :] == splits.TEST).all()
    blocks = np.diff(split == splits.CALIBRATION).sum() // 2
    assert blocks == min(max(sizes[1] // 24, 1), 30)


@pytest.mark.parametrize(
    ("form", "step", "split", "is_by_time"),
    [
        ("%Y-%m-%d %H:%M", -1, None, True),  # newest first
        ("%d/%m/%Y", 1, None, True),  # could be read month first
        ("%m/%d/%Y", -1, None, True),
        ("%Y-%m-%d", 1, "random", False),
        ("case %j", 1, None, False),
        ("case %j", 1, "time", True),
    ],
)
def test_a_history_with_dates_is_split_by_time(five_bus, tmp_path, form, step, split, is_by_time):
    days = pd.date_range("2021-03-01", periods=12).delete(4)
    labels, levels = days.strftime(form).tolist(), np.linspace(0.7, 0.9, 11)
    levels[2] = 9  # infeasible, and so left out
    history = LoadTable(labels[::step], np.outer(levels, five_bus.load)[::step])
    order = recipes.order(five_bus, 10, history=history)
    order = replace(order, dataset=replace(order.dataset, split=split))
    dataset = generate(order, tmp_path, Workers())
    if not is_by_time:
        assert dataset.in_time("test") is None
        return
    in_order, tested = dataset.in_time("test")
    assert tested == labels[-2:]
    assert np.array_equal(dataset.columns("test", "load")[0][in_order], history.values[::step][-2:])


def test_drawn_loads_cannot_be_split_by_time(five_bus, tmp_path):
    order = recipes.order(five_bus, 10)
    with pytest.raises(ucml.InputError, match="needs a history"):
        generate(replace(order, dataset=replace(order.dataset, split="time")), tmp_path, Workers())


def test_epsilon_follows_the_load_where_the_cost_jumps(run):
    screener, [loads] = (
        ucml.Screener.load(run / "model"),
        Dataset(run / "dataset").columns("test", "load"),
    )
    costs = np.array([optimum(demand) for demand in loads[:, 1]])
    cuts = screener.predict(loads)
    excess = bound_excess(cuts, costs)
    assert np.mean(excess >= 0) >= 0.98
    assert all(cut.cost <= cut.cost_bound for cut in cuts if not cut.out_of_range)

    predictors = Model(run / "model").predictors
    predicted = predictors.regressor.predict(predictors.describe(loads, np.arange(0)))
    with_one_epsilon = predicted * np.quantile(costs / predicted, 0.98) / costs - 1
    assert np.nanmean(excess) < 0.5 * with_one_epsilon.mean()


def test_the_neighbours_are_scikit_learns(run):
    neighbours = Model(run / "model").calibrated.calibration.neighbours
    right = NearestNeighbors(n_neighbors=7).fit(neighbours.points.T)
    terms = np.array([[131.0], [250.5], [999.0]])
    assert np.array_equal(
        neighbours.nearest(terms, 7), right.kneighbors(terms @ neighbours.axes)[1]
    )
    assert np.array_equal(neighbours.nearest_others(7), right.kneighbors()[1])


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("is_sabotaged", [False, True])
def test_every_start_gives_the_optimum_and_flags_a_load_out_of_range(run, start, is_sabotaged):
    candidates = Model(run / "model").calibrated
    if is_sabotaged:
        is_on = candidates.calibration.neighbours.is_on
        is_on[:] = np.random.default_rng(0).random(is_on.shape[1]) < 0.7
    for demand in (20, 140.5, 201, 333, 464):
        solution = PeriodModel(candidates).solve(np.array([0.0, demand]), 0, start, False, None)
        assert (solution.cost, solution.bound) == pytest.approx([optimum(demand)] * 2)
        assert solution.out_of_range == (demand in (20, 464))


@pytest.mark.parametrize(
    ("fastest", "seconds"), [("cost", 0.5), ("nearby_limits", 0.9), (None, 0.99)]
)
def test_the_default_is_the_fastest_start_if_that_beats_no_model(fastest, seconds, monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(default_start.time, "process_time", lambda: clock[0])

    class Timed:
        def solve(self, load, gap, start, *_):
            clock[0] += 1e-3 * (seconds if start == (fastest or "both") else 1)

    timed = default_start.time_starts(Timed(), np.zeros((9, 1)), 0, None)
    assert timed["no_model"] == pytest.approx(1e-3)
    assert default_start.fastest_start(timed) == (fastest or "no_model")


def test_naming_cuts_overrides_the_default(run, monkeypatch):
    candidates = Model(run / "model").calibrated
    calibration = replace(candidates.calibration, start="no_model")
    screener, starts = ucml.Screener(replace(candidates, calibration=calibration)), []
    solve = period_model.solve_free
    monkeypatch.setattr(period_model, "solve_free", lambda *a: starts.append(a[2:]) or solve(*a))
    screener.solve([0, 250]), screener.solve([0, 250], cuts="both")
    assert starts[0] == ()
    assert (starts[1][0].guess >= 0).any()


def test_drift_is_reported_for_the_stretch_where_the_bound_fails():
    excess, labels = np.full(800, 0.001), [f"hour {n}" for n in range(800)]
    excess[5] = excess[230:232] = -0.001  # chance explains these
    excess[700:708], excess[750:752] = -0.001, np.nan
    parts = coverage_in_parts(excess, 0.995, labels)
    assert [part["drifts"] for part in parts] == [False] * 7 + [True]
    said = verdict.drift({"cost_bound": {"parts": parts}, "calibration": {"coverage": 0.995}})
    assert "90% of the 100 loads from hour 700 to hour 799" in said
    assert "2 lay outside" in said
    assert not verdict.drift(
        {"cost_bound": {"parts": coverage_in_parts(excess[:700], 0.995, None)}}
    )
