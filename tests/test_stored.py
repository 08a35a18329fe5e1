"""What a released version stored must keep opening. Never rewrite the files in tests/stored."""

import shutil
from pathlib import Path

import pytest

import ucml
from tests import recipes
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import train

RELEASED = sorted((Path(__file__).parent / "stored").iterdir())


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
