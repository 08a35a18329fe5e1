"""Sweeps with Optuna. Each trial is a process, so the one that runs eight is slow."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import optuna
import pytest
import yaml

from tests.recipes import FIVE_BUS
from ucml.cli import job, sweep_job

# On raw loads the cost is nearly a line, so the less a ridge is shrunk, the less is its ε.
SEARCH = ["run", "-m", "hydra/sweeper=optuna", f"case={FIVE_BUS}", "dataset.samples=30", "out=s"]
SEARCH += ["regressor=paper", "regressor._target_=sklearn.linear_model.Ridge", "evaluation.loads=1"]
SEARCH += ["regressor.alpha=tag(log,interval(10.0,1000.0))", "hydra.sweeper.sampler.seed=0"]
SEARCH += ["hydra.sweeper.n_jobs=1", "hydra.launcher.n_jobs=1", "workers=1"]
EPSILON = "objective=calibration.epsilon"

# Kills the whole sweep when its fourth trial begins to train, once.
KILLER = """
import os, signal
from pathlib import Path
from sklearn.linear_model import Ridge

class Killer(Ridge):
    def fit(self, x, y):
        if len(list(Path("s").glob("*/job.json"))) == 4 and not Path("killed").exists():
            Path("killed").touch()
            os.killpg(0, signal.SIGKILL)
        return super().fit(x, y)
"""


def epsilons():
    runs = [json.loads(file.read_text()) for file in Path("s").glob("*/evaluation.json")]
    return {
        r["training"]["regressor"]["params"]["alpha"]: r["calibration"]["epsilon"] for r in runs
    }


def require_best_of(trials, said):
    found, best = epsilons(), yaml.safe_load(Path("s/optimization_results.yaml").read_text())
    assert len(found) == len(list(Path("s").glob("*/job.json"))) == trials
    assert f"{trials} of {trials} trials finished" in said
    assert best["best_value"] == min(found.values()) == found[min(found)]
    assert Path(f"s/regressor.alpha={min(found)}/model").absolute().as_posix() in said


@pytest.fixture
def in_process(monkeypatch):
    """Runs each job here, and presses Ctrl-C in those whose numbers are in the list returned."""
    begun, stops = [], []

    def run(self, values, log):
        begun.append(values)
        if len(begun) in stops:
            raise KeyboardInterrupt
        return {"status": job.run_job(self.command, values, self.arguments.keys, []), "message": ""}

    monkeypatch.setattr(sweep_job.SweepJob, "_run", run)
    monkeypatch.setattr("ucml.cli.stored_settings.defaults", lambda _: usual)
    usual = job.config.defaults("pipeline")
    return stops


def test_a_search_finds_its_best_and_goes_on_after_a_stop(ucml_command, in_process):
    in_process.append(2)
    ucml_command(*SEARCH, EPSILON, "hydra.sweeper.n_trials=3", status=1)
    said = ucml_command(*SEARCH, EPSILON, "hydra.sweeper.n_trials=3")
    assert "1 done" in said
    require_best_of(3, said)
    require_best_of(3, ucml_command(*SEARCH, EPSILON, "hydra.sweeper.n_trials=3"))


def test_a_mistyped_objective_costs_one_trial(ucml_command, in_process):
    assert "did you mean calibration.epsilon" in ucml_command(
        *SEARCH, "objective=epsilon", status=2
    )
    assert len(epsilons()) == 1


def test_trials_that_fail_are_named(ucml_command, in_process):
    words = *SEARCH, EPSILON, "hydra.sweeper.n_trials=2", "classifier.k=0"
    said = ucml_command(*words, status=1)
    assert "0 of 2 trials finished" in said and said.count("classifier.k must be") == 2


@pytest.mark.slow
def test_eight_trials_outlive_a_kill(ucml_command):
    Path("killer.py").write_text(KILLER)
    words = [*SEARCH, EPSILON, "hydra.sweeper.n_trials=8", "regressor._target_=killer.Killer"]
    env = os.environ | {"PYTHONPATH": str(FIVE_BUS.parents[1])}
    first = subprocess.run([sys.executable, "-m", "ucml", *words], start_new_session=True, env=env)
    assert first.returncode == -signal.SIGKILL and len(epsilons()) == 3
    require_best_of(8, ucml_command(*words))
    assert len(optuna.load_study(study_name=None, storage="sqlite:///s/optuna.db").trials) == 9


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (SEARCH, "objective= is missing"),
        (["run", "-m", "hydra/sweeper=optuna", EPSILON], "nothing to search"),
        (["run", "-m", "hydra/sweeper=optuna", "hydra/sweeper/sampler=grid", EPSILON], "no Optuna"),
        (["train", *SEARCH[1:], EPSILON], "goes with ucml run"),
        (["run", "-m", "seed=1,2", EPSILON], "goes with hydra/sweeper=optuna"),
    ],
)
def test_a_search_that_cannot_run(ucml_command, words, message):
    assert message in ucml_command(*words, status=2)
    assert not list(Path().iterdir())
