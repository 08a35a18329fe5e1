from dataclasses import replace

import pytest

import ucml
from tests import recipes
from ucml.cli.main import main
from ucml.learning.datasets.generate import generate
from ucml.learning.model import calibrate, train
from ucml.parallel import Workers

pytest_plugins = ["tests.days"]


@pytest.fixture(scope="session")
def five_bus():
    return ucml.load_case(recipes.FIVE_BUS)


@pytest.fixture(scope="session")
def five_bus_run(five_bus, tmp_path_factory):
    """A folder with a dataset and a calibrated model. Copy it before changing it."""
    return _trained(recipes.order(five_bus, 200), tmp_path_factory.mktemp("five_bus"))


@pytest.fixture(scope="session")
def goc_run(tmp_path_factory):
    """The same for a grid with minimum outputs, no-load costs and quadratic curves."""
    order = recipes.order(ucml.load_case("500_goc"), 400)
    return _trained(replace(order, mip_gap=1e-6), tmp_path_factory.mktemp("goc"))


def _trained(order, folder):
    dataset = generate(order, folder / "dataset", Workers())
    model = train(dataset, folder / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    calibrate(model, dataset, recipes.CALIBRATION)
    return folder


@pytest.fixture
def ucml_command(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder, require its exit status, and return all it said."""
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        code = main([str(word) for word in words])
        said = "".join(capsys.readouterr())
        assert code == status, said
        return said

    return run
