import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
from sklearn.neighbors import KNeighborsClassifier

import ucml
from tests import recipes
from ucml.formats.store import Store
from ucml.learning import calibration
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.model import Model, calibrate, train
from ucml.learning.predictors import knn
from ucml.learning.predictors.network import CostNetwork
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.regressor import Regressor
from ucml.learning.settings import Training
from ucml.parallel import Workers


def test_the_planes_stay_under_the_cost_and_close_to_it(goc_run):
    dataset, predictors = Dataset(goc_run / "dataset"), Model(goc_run / "model").predictors
    for split, most in (("training", 1e-9), ("test", 1e-3)):
        loads, cost, relaxed = dataset.columns(split, "load", "cost", "relaxed_cost")
        lower_bound = predictors.describe(loads, np.arange(0)).lower_bound
        assert (lower_bound <= cost * (1 + 1e-9)).all()
        assert (lower_bound >= relaxed * (1 - most)).all()


def test_the_planes_see_what_a_minimum_output_costs(tmp_path):
    """Past 80 MW the line is full, and the dear unit must run at 25 MW or more."""
    grid = ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 25], [200, 60], [10, 30], [0, 100])
    dataset = generate(recipes.order(grid, 60), tmp_path / "dataset", Workers())
    model = train(dataset, tmp_path / "model", recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    lower_bound = model.predictors.describe(
        np.array([[0, 75.0], [0, 95.0]]), np.arange(0)
    ).lower_bound
    assert lower_bound == pytest.approx([75 * 10, 70 * 10 + 25 * 30])


def test_the_network_learns_and_numpy_repeats_torch(tmp_path):
    loads = np.random.default_rng(0).uniform(50, 150, (600, 3))
    cost, features = 7000 + np.abs(loads @ [9.0, -4, -5]), Features(loads, loads, None, None)
    settings = replace(recipes.REGRESSOR, features="raw", epochs=40, learning_rate=0.01)
    regressor = Regressor.fit(
        Training(settings, recipes.CLASSIFIER, 0), features, cost, tmp_path / "log"
    )
    assert np.std(regressor.predict(features) - cost) < 0.15 * cost.std()
    assert "validation_loss" in (tmp_path / "log" / "metrics.csv").read_text()
    network = CostNetwork(3, [100, 50, 30]).double()
    network.load_state_dict(
        {k: torch.tensor(v) for k, v in regressor.arrays.items() if "layers" in k}
    )
    scaled = network(torch.tensor((loads - loads.mean(0)) / loads.std(0))).detach().numpy()[:, 0]
    assert regressor.predict(features) == pytest.approx(cost.mean() + cost.std() * scaled)


@pytest.mark.parametrize("k", [1, 7, 45])
def test_the_compiled_knn_is_scikit_learns(k):
    random = np.random.default_rng(k)
    examples, queries = random.normal(size=(2, 200, 3)), 2 * random.normal(size=(50, 2, 3))
    examples[:, :, 0] = np.sort(examples[:, :, 0].round(1))
    is_on = examples[:, :, 0] > 0.5 * random.normal(size=(2, 200))
    fractions = knn.fractions_on(examples, knn.running_counts(is_on), np.array([1, 0]), queries, k)
    for place, unit in enumerate([1, 0]):
        right = KNeighborsClassifier(k).fit(examples[unit], is_on[unit])
        assert fractions[:, place] == pytest.approx(right.predict_proba(queries[:, place])[:, 1])


def test_votes_abstain_without_agreement():
    fractions = np.array([0, 0.2, 0.5, 0.8, 1])
    assert list(knn.vote(fractions, 1.0)) == [0, -1, -1, -1, 1]
    assert list(knn.vote(fractions, 0.5)) == [0, 0, -1, 1, 1]


def test_cross_validation_takes_more_neighbours_for_noisy_labels():
    random = np.random.default_rng(0)
    x = random.uniform(-1, 1, (500, 1))
    noisy = x + 0.1 * random.normal(size=x.shape) > 0
    assert knn.choose_k([(x + np.sign(x), x > 0)], 500, 1.0, 0) == 1
    assert knn.choose_k([(x, noisy)], 500, 1.0, 0) > 3


@pytest.mark.parametrize(
    ("rule", "misses", "coverage"), [("worst_case", 0, 80 / 81), ("conformal", 7, 73 / 81)]
)
def test_epsilon_is_the_rules_order_statistic(goc_run, rule, misses, coverage):
    dataset, predictors = Dataset(goc_run / "dataset"), Model(goc_run / "model").predictors
    made, facts = calibration.calibrate(
        predictors, dataset, replace(recipes.CALIBRATION, rule=rule)
    )
    loads, cost = dataset.columns("calibration", "load", "cost")
    _, bound = made.costs(predictors.describe(loads, np.arange(0)))
    assert (np.sum(bound < cost), facts["coverage"]) == (misses, pytest.approx(coverage))
    assert np.abs(bound / cost - 1).min() < 2e-7


def test_a_coverage_that_the_samples_cannot_support_is_refused():
    settings = replace(recipes.CALIBRATION, rule="conformal", coverage=0.995)
    assert settings.rank(199) == 199
    with pytest.raises(ucml.InputError, match=r"needs 199 .* at most 0\.9901"):
        settings.rank(100)


def test_the_filter_passes_no_unit_that_was_wrong_even_a_constant_one(goc_run):
    dataset, predictors = Dataset(goc_run / "dataset"), Model(goc_run / "model").predictors
    constant = predictors.constant.copy()
    liar = np.flatnonzero(constant == 1)[0]
    constant[liar] = 0
    made, _ = calibration.calibrate(
        replace(predictors, constant=constant), dataset, recipes.CALIBRATION
    )
    loads, truth = dataset.columns("calibration", "load", "commitment")
    held = np.array(
        [made.commitment(v) for v in made.votes(predictors.describe(loads, made.voting))]
    )
    assert not made.passed[liar]
    assert len(made.voting) > 10
    assert not (held == 1 - truth).any()


def test_the_test_split_is_never_read(five_bus_run, tmp_path, monkeypatch):
    dataset, splits, chosen = Dataset(five_bus_run / "dataset"), set(), Dataset._chosen
    monkeypatch.setattr(Dataset, "size", lambda self, split: 0)
    monkeypatch.setattr(Dataset, "_chosen", lambda self, s: splits.add(s) or chosen(self, s))
    model = train(dataset, tmp_path, recipes.REGRESSOR, recipes.CLASSIFIER, 0)
    assert splits == {"training"}
    model = calibrate(model, dataset, recipes.CALIBRATION)
    assert splits == {"training", "calibration"}
    assert model.fingerprint == Model(five_bus_run / "model").fingerprint


@pytest.mark.parametrize(
    ("regressor", "classifier"),
    [
        ({"features": "raw", "epochs": 60}, {"features": "raw", "agreement": 0.5}),
        ({"features": "flows", "epochs": 60}, {"features": "flows", "k": 3}),
        (
            {"estimator": "sklearn.ensemble.ExtraTreesRegressor", "params": {"n_estimators": 5}},
            {"estimator": "sklearn.svm.SVC"},
        ),
        ({}, {"estimator": "sklearn.tree.DecisionTreeClassifier", "features": "flows"}),
    ],
)
def test_other_predictors_survive_storing(five_bus_run, tmp_path, regressor, classifier):
    dataset = Dataset(five_bus_run / "dataset")
    settings = replace(recipes.REGRESSOR, **regressor), replace(recipes.CLASSIFIER, **classifier)
    calibrate(train(dataset, tmp_path, *settings, 0), dataset, recipes.CALIBRATION)
    loads, cost, truth = dataset.columns("calibration", "load", "cost", "commitment")
    cuts = ucml.Screener.load(tmp_path).predict(loads)
    assert all(c <= cut.cost_bound for cut, c in zip(cuts, cost, strict=True))
    assert np.corrcoef(cost, [cut.cost for cut in cuts])[0, 1] > 0.8
    assert not (np.array([cut.commitment for cut in cuts]) == 1 - truth).any()


def test_a_users_own_regressor_runs_only_when_trusted(five_bus_run, tmp_path, monkeypatch):
    (tmp_path / "my_models.py").write_text(
        "class Flat:\n    def fit(self, x, y): self.level = y.mean()\n"
        "    def predict(self, x): return [self.level] * len(x)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    dataset, own = (
        Dataset(five_bus_run / "dataset"),
        replace(recipes.REGRESSOR, estimator="my_models.Flat"),
    )
    calibrate(
        train(dataset, tmp_path / "m", own, recipes.CLASSIFIER, 0), dataset, recipes.CALIBRATION
    )
    with pytest.raises(ucml.InputError, match=r"would run my_models\.Flat"):
        ucml.Screener.load(tmp_path / "m")
    screener = ucml.Screener.load(tmp_path / "m", trust=["my_models.Flat"])
    assert screener.predict(0.9 * screener.grid.load).cost_bound > 0


@pytest.mark.parametrize(
    "name", ["subprocess.Popen", "sklearn.utils.Bunch", "sklearn.base.np.ndarray"]
)
def test_a_model_cannot_name_other_code(five_bus_run, tmp_path, name):
    store = Store(shutil.copytree(five_bus_run / "model", tmp_path / "m"), "model")
    manifest = store.read_manifest()
    manifest["training"]["regressor"]["estimator"] = name
    store.write_manifest(manifest)
    with pytest.raises(ucml.InputError, match="would run"):
        ucml.Screener.load(store.folder)


@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(28, "No space left on device")])
@pytest.mark.parametrize("writes", range(3))
def test_a_failed_retraining_leaves_the_good_model(
    five_bus_run, tmp_path, monkeypatch, writes, fault
):
    folder = shutil.copytree(five_bus_run / "model", tmp_path / "m")
    calls, other = (
        iter(range(99)),
        replace(recipes.REGRESSOR, estimator="sklearn.linear_model.Ridge"),
    )

    def fail(descriptor):
        if next(calls) == writes:
            raise fault

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((KeyboardInterrupt, ucml.UcmlError)):
        train(
            Dataset(five_bus_run / "dataset"), folder, other, recipes.CLASSIFIER, 1, overwrite=True
        )
    assert Model(folder).fingerprint == Model(five_bus_run / "model").fingerprint


@pytest.mark.parametrize("part", ["manifest", "grid", "predictors", "calibration"])
def test_a_damaged_model_is_refused_by_name(five_bus_run, tmp_path, part):
    [path] = shutil.copytree(five_bus_run / "model", tmp_path / "m").glob(f"{part}*")
    whole = path.read_bytes()
    for damaged in (
        whole[: len(whole) // 2],
        whole.replace(b"e", b"a", 1) if part != "manifest" else whole.replace(b"0", b"1"),
    ):
        path.write_bytes(damaged)
        with pytest.raises(ucml.InputError, match=f"{path.name}: (altered|damaged)"):
            ucml.Screener.load(path.parent)
