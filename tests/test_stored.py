"""What a released version stored must keep opening. Never rewrite the files in tests/stored."""

import shutil
from pathlib import Path

import pytest

import ucml
from tests import recipes
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import train

RELEASED = sorted((Path(__file__).parent / "stored").glob("v*"))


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


def test_a_stored_local_epsilon_opens_whole():
    """The model is that of tests/learning/test_history.py. 230 MW take its units of 110 and 130."""
    screener = ucml.Screener.load(Path(__file__).parent / "stored/v2/history/model")
    cost = 10 * 230 + 2 * 300 + 4 * (110 + 130)
    assert screener.solve([0, 230]).cost == pytest.approx(cost)
    assert cost <= screener.predict([0, 230]).cost_bound <= 1.01 * cost
