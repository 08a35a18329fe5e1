"""Users' networks and estimators: trained as Lightning's users expect, and fitted only once."""

import json
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import safetensors.torch
import yaml
from sklearn.linear_model import Ridge
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import ucml
from tests import networks, recipes
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.model import Model, train
from ucml.learning.predictors.classifier import Classifier
from ucml.learning.predictors.estimators import STORED, Estimator, skops
from ucml.learning.predictors.planes import Features
from ucml.learning.predictors.regression import fit_regression, open_regression
from ucml.learning.settings import Lightning, Training

X = np.random.default_rng(0).normal(size=(200, 3))
Y = X @ [[1.0, 0], [-2, 1], [0.5, 0]] + [1, -1]


def fitted(log, name, params=None, y=Y, groups=None, **settings):
    regressor = replace(recipes.REGRESSOR, estimator=name, params=params or {}, **settings)
    training = Training(regressor, recipes.CLASSIFIER, 0, Lightning(**groups or {}))
    arrays = fit_regression(X, y, training, log)
    return open_regression(regressor, 0, arrays), arrays


@pytest.fixture
def dataset(five_bus_run, ucml_command):
    return Dataset(shutil.copytree(five_bus_run / "dataset", "r/dataset"))


def test_a_linear_layer_finds_the_line(tmp_path):
    sgd = {"optimizer": {"_target_": "torch.optim.SGD", "lr": 0.3}}
    predict, _ = fitted(tmp_path, "torch.nn.Linear", groups=sgd, epochs=20, patience=20)
    assert predict(X) == pytest.approx(Y, abs=1e-3)


def test_the_loss_is_the_one_chosen(tmp_path):
    """The built-in network starts at zero, so its first error is the target."""
    groups = {"loss": {"_target_": "torch.nn.L1Loss"}, "trainer": {"max_epochs": 1}}
    _, arrays = fitted(tmp_path, None, y=np.full((200, 1), 50.0), groups=groups, batch_size=200)
    assert arrays["curve"][:, 0] == pytest.approx([50])


def test_a_lightning_module_is_trained_by_its_own_steps(tmp_path):
    predict, arrays = fitted(tmp_path, "tests.networks.Stubborn", y=np.full((200, 1), 5.0))
    assert predict(X) == pytest.approx(3)
    assert (arrays["curve"][:, 1] == 7).all()


def test_a_stopped_training_goes_on_to_the_same_weights(tmp_path, monkeypatch):
    def fit(log):
        groups = {"callbacks": {"stop": {"_target_": "tests.networks.Interrupt"}}}
        options = {"epochs": 6, "patience": 6, "batch_size": 85}  # two batches an epoch
        return fitted(log, "tests.networks.Small", {"dropout": 0.2}, Y, groups, **options)[1]

    whole = fit(tmp_path / "whole")
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setenv("INTERRUPT_IN", "4")
        fit(tmp_path / "log")
    [checkpoint] = (tmp_path / "log").glob("checkpoint-*")
    assert safetensors.torch.load_file(checkpoint)
    monkeypatch.setattr(networks.Interrupt, "batches", 0)
    resumed = fit(tmp_path / "log")
    assert networks.Interrupt.batches == 2 * 2 and not checkpoint.exists()
    assert all(np.array_equal(whole[key], resumed[key]) for key in whole)


def test_an_estimator_is_fitted_once(dataset):
    regressor = replace(recipes.REGRESSOR, estimator="tests.networks.Unseeded")
    train(dataset, Path("m"), regressor, recipes.CLASSIFIER, 0)
    [file] = Path("m").glob("regressor-*.skops")
    [stored] = skops().load(file, trusted=[regressor.estimator])
    opened = Model("m", [regressor.estimator]).predictors.regressor
    assert opened._regression(X[:1]).item() == stored.level and "x" not in opened.arrays


def test_an_estimator_that_only_a_pickle_could_hold_is_fitted_again(tmp_path):
    with pytest.warns(ucml.UcmlWarning, match="fits it again at each load"):
        predict, _ = fitted(tmp_path, "tests.networks.Closure")
    assert predict(X)[0] == pytest.approx(Y.mean(axis=0) + 2)


def test_a_stored_estimator_cannot_bring_other_classes():
    arrays = {STORED: np.frombuffer(skops().dumps([networks.Unseeded()]), np.uint8)}
    with pytest.raises(ucml.InputError, match=r"Unseeded, which is not trusted"):
        Estimator("sklearn.linear_model.Ridge", {}, 0).loaded(arrays, list)


def test_unscaled_inputs_and_targets_are_mw_and_money(dataset, ucml_command):
    keys = "regressor._target_=sklearn.linear_model.Ridge", "regressor.alpha=1e4"
    ucml_command("train", "out=r", *keys, "regressor.features=raw", "regressor.scaled=false")
    [stored] = skops().load(*Path("r/model").glob("*.skops"))
    right = Ridge(1e4).fit(*dataset.columns("training", "load", "cost"))
    assert [*stored.coef_, stored.intercept_] == pytest.approx([*right.coef_, right.intercept_])


def test_a_users_own_folder(dataset, ucml_command, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    Path("mine/conf/regressor").mkdir(parents=True)
    shutil.copy(networks.__file__, "mine/my_nets.py")
    small = {"_target_": "my_nets.Small", "width": 4, "activation": {"_target_": "torch.nn.GELU"}}
    Path("mine/conf/regressor/small.yaml").write_text(yaml.safe_dump(small))
    groups = [{"override regressor": "small"}, {"override logger": "tensorboard"}]
    own = {"defaults": ["pipeline", "_self_", *groups], "trainer": {"max_epochs": 2}}
    Path("mine/conf/own.yaml").write_text(yaml.safe_dump(own))
    keys = "--config-dir", "mine/conf", "--config-name", "own", "out=r", "regressor.width=5"
    keys += "loss=huber", "optimizer=adamw", "callbacks=learning_rate"
    assert "my_nets.Small (2 epochs)" in ucml_command("train", *keys)
    assert "trust=[my_nets.Small]" in ucml_command("calibrate", "out=r", status=2)
    assert "loss" in ucml_command("calibrate", *keys, "loss=l1", status=2)
    ucml_command("calibrate", *keys)

    weights = safetensors.torch.load_file(*Path("r/model").glob("*.safetensors"))
    assert weights["layers.3.weight"].shape == (1, 5)
    log = EventAccumulator("r/model/log").Reload()
    curve = Model("r/model").arrays["predictors"]["regressor.curve"]
    assert [e.value for e in log.Scalars("validation_loss")] == pytest.approx(curve[:, 1])
    assert "lr-AdamW" in log.Tags()["scalars"]
    screener = ucml.Screener.load("r/model", trust=["my_nets.Small"])
    loads, costs = dataset.columns("calibration", "load", "cost")
    assert (np.array([c.cost_bound for c in screener.predict(loads)]) >= costs * (1 - 1e-6)).all()


def test_a_class_among_the_arguments_needs_trust_too(dataset):
    params = {"activation": {"_target_": "torch.nn.modules.activation.ReLU"}}
    regressor = replace(
        recipes.REGRESSOR, estimator="tests.networks.Small", params=params, epochs=1
    )
    train(dataset, Path("m"), regressor, recipes.CLASSIFIER, 0)
    with pytest.raises(ucml.InputError, match=r"would run torch\.nn\.modules"):
        Model("m", [regressor.estimator]).training()


@pytest.mark.parametrize("features", ["margins", "flows"])
@pytest.mark.parametrize("name", ["torch.nn.Linear", "sklearn.linear_model.LogisticRegression"])
def test_a_classifier_learns_statuses_that_a_sign_decides(tmp_path, features, name):
    apart = X + np.sign(X)
    margins = np.stack([apart, 0 * apart, 0 * apart], axis=2)
    regressor = replace(recipes.REGRESSOR, epochs=30, patience=30, learning_rate=0.1)
    classifier = replace(recipes.CLASSIFIER, estimator=name, features=features, agreement=0.5)
    made = Classifier.fit(
        Training(regressor, classifier, 0), Features(None, apart, X, margins), X > 0, tmp_path
    )
    units = np.array([2, 0])
    votes = made.predict(Features(None, apart, X, margins[:, units]), units)
    assert np.array_equal(votes, X[:, units] > 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["regressor._target_=torch.nn.Identity"], "not (2, 1)"),
        (["regressor._target_=tests.networks.Small", "regressor.wdth=3"], "argument 'wdth'"),
        (["regressor._target_=pathlib.Path"], "neither a torch module"),
        (["regressor=paper", "regressor.epoch=3"], "did you mean regressor.epochs"),
        (["regressor.hidden=3"], "must be a list"),
        (["trainer.accelerator=abacus"], "abacus"),
        (["trainer.epochs=3"], "argument 'epochs'"),
        (["callbacks.mine=3"], "needs a _target_"),
        (["objective=epsilon"], "hydra/sweeper=optuna"),
    ],
)
def test_bad_keys_are_named_and_leave_no_model(dataset, ucml_command, keys, message):
    assert message in ucml_command("train", "out=r", *keys, status=2)
    assert not Path("r/model/manifest.json").exists()


def test_a_released_model_is_the_same_model_to_train(ucml_command):
    shutil.copytree(Path(__file__).parents[1] / "stored/v2", "r")
    before = Path("r/model/manifest.json").read_text()
    recipe = json.loads(before)["training"]
    keys = [f"regressor.{k}={v}" for k, v in recipe["regressor"].items() if isinstance(v, int)]
    ucml_command("train", "out=r", *keys)
    assert Path("r/model/manifest.json").read_text() == before
