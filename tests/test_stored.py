"""What a released version stored must keep opening. Never rewrite the files in tests/stored."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests import recipes
from ucml.commitment.rolling import roll
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import train

RELEASED = sorted((Path(__file__).parent / "stored").glob("v*"))
ENDINGS = ".m", "_loads.csv", "_units.csv"


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_stored_datasets_and_models_open_whole(folder, tmp_path, five_bus):
    dataset = Dataset(shutil.copytree(folder / "dataset", tmp_path / "dataset"))
    screener = ucml.Screener.load(folder / "model", five_bus)
    loads, costs = dataset.columns("calibration", "load", "cost")
    assert len(dataset) == 50
    for load, cost in zip(loads, costs, strict=True):
        assert cost <= screener.predict(load).cost_bound <= 1.1 * cost
        assert screener.solve(load).cost == pytest.approx(cost, rel=1e-4)
        assert screener.screen(load, "none").kept < five_bus.limit_count
    retrained = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    assert retrained.manifest["dataset"]["fingerprint"] == dataset.fingerprint


@pytest.mark.parametrize("name", ["v2/estimators", "v3/estimators", "v3/networks"])
def test_a_stored_plug_in_predicts_what_it_did(name):
    folder = Path(__file__).parent / "stored" / name
    screener = ucml.Screener.load(folder / "model")
    cuts = screener.predict(0.85 * screener.grid.load)
    was = json.loads((folder / "predicted.json").read_text())
    assert (cuts.cost, cuts.cost_bound) == pytest.approx((was["cost"], was["cost_bound"]))
    assert cuts.commitment.tolist() == was["commitment"]


def test_a_stored_model_of_a_users_schedules_keeps_their_rule():
    """They run unit 3 in the first two periods."""
    screener = ucml.Screener.load(Path(__file__).parent / "stored/days_v3/schedules/model")
    day = ucml.load_day(*(recipes.FIVE_BUS.with_name(f"five_bus{end}") for end in ENDINGS))
    day = day.with_load(0.935 * day.load)
    theirs = ucml.solve_day(day.with_constraint("v", on={3: 1}, lower=1, periods=[0, 1]))
    screening = screener.screen(day, fix_units=True)
    assert (screening.commitment[0, 2], ucml.solve_day(day).commitment[0, 2]) == (1, 0)
    assert theirs.cost <= screening.cost_bound <= 1.05 * theirs.cost


def test_a_stored_local_epsilon_opens_whole():
    """The model is that of tests/learning/test_history.py. 230 MW take its units of 110 and 130."""
    screener = ucml.Screener.load(Path(__file__).parent / "stored/v2/history/model")
    cost = 10 * 230 + 2 * 300 + 4 * (110 + 130)
    assert screener.solve([0, 230]).cost == pytest.approx(cost)
    assert cost <= screener.predict([0, 230]).cost_bound <= 1.01 * cost


@pytest.mark.filterwarnings("ignore:.*hard here:ucml.UcmlWarning")
def test_a_stored_rolling_run_is_resumed_and_not_solved_again(tmp_path, monkeypatch):
    """A field that is added to Day must leave the fingerprint of a day without it as it was."""
    folder = shutil.copytree(Path(__file__).parent / "stored/rolling_v1", tmp_path / "stored")
    monkeypatch.setattr(roll, "solve_window", lambda *_: pytest.fail("a stored day was solved"))
    day = ucml.load_day(folder / "two_days.json")
    schedule = ucml.solve_days(day, look_ahead=6, out=folder / "run").schedule
    for name, was in json.loads((folder / "schedule.json").read_text()).items():
        assert getattr(schedule, name) == pytest.approx(np.array(was), abs=1e-6), name
    assert ucml.validate_day(schedule.day, schedule) == []


@pytest.mark.filterwarnings("ignore:.*hard here:ucml.UcmlWarning")
def test_a_stored_days_prices_start_the_next_day(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "stored/rolling_v1", tmp_path / "stored")
    shutil.rmtree(folder / "run/days/002")
    run = ucml.solve_days(ucml.load_day(folder / "two_days.json"), look_ahead=6, out=folder / "run")
    was = json.loads((folder / "schedule.json").read_text())
    assert run.schedule.cost == pytest.approx(was["cost"], rel=2e-4)
