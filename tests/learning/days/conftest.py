import pytest

import ucml
from tests import recipes
from ucml.experiments.days.month import write_month
from ucml.learning.datasets.generate import generate
from ucml.learning.days.history import read_history
from ucml.learning.model import calibrate, train
from ucml.parallel import Workers


@pytest.fixture(scope="session")
def month(tmp_path_factory):
    """Twelve past days and tomorrow, on a grid with four units and N-1.

    Start-ups put the cost a third above its bound, so what a model learns here is luck. Assert only
    what must hold for any model.
    """
    folder = tmp_path_factory.mktemp("month")
    write_month(folder, str(recipes.FIVE_BUS), 12)
    for file in folder.rglob("*.gz"):
        recipes.shorten(file, 5)
    return folder


@pytest.fixture(scope="session")
def days_run(month, tmp_path_factory):
    """A folder with a dataset and a calibrated model. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("days_run")
    history = read_history(month / "past", None, None, None, soft=True)
    dataset = generate(recipes.day_order(history, 12), folder / "dataset", Workers())
    model = train(dataset, folder / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    calibrate(model, dataset, recipes.CALIBRATION)
    return folder


@pytest.fixture
def tomorrow(month):
    return ucml.load_day(month / "tomorrow.json.gz", soft=True)
