import json
from pathlib import Path

import pytest
import yaml

from tests.recipes import FIVE_BUS
from ucml.parallel import cores


def test_jobs_share_a_dataset_and_outlive_a_failed_one(ucml_command):
    quick = "dataset.samples=40", "regressor.estimator=sklearn.linear_model.Ridge"
    words = f"case={FIVE_BUS}", *quick, "evaluation.loads=1", "out=my sweep, [1]"
    said = ucml_command("run", "--multirun", *words, "classifier.k=0,1,3", status=2)
    assert "2 of 3 jobs finished" in said
    assert "classifier.k=0: classifier.k must be a whole number" in said
    folder = Path("my sweep, [1]")
    assert len(list((folder / "datasets").iterdir())) == 1
    for k in (1, 3):
        job = folder / f"classifier.k={k}"
        assert json.loads((job / "evaluation.json").read_text())["training"]["k"] == k
        workers = yaml.safe_load((job / "config.run.yaml").read_text())["workers"]
        assert workers * min(3, cores()) <= cores()
    assert "another dataset" in ucml_command(
        "run", "-m", *words, "classifier.k=1,3", "seed=7", status=2
    )
    ucml_command("report", f"out={folder}")
    [table] = folder.glob("*.csv")
    assert len(table.read_text().splitlines()) == 1 + 3


def test_a_glob_in_batches(ucml_command):
    words = "case=5_pjm", "dataset.samples=10", "hydra.sweeper.max_batch_size=1", "out=s"
    said = ucml_command("generate", "-m", *words, "sampler=glob(*,exclude=uniform)")
    assert "2 of 2 jobs finished" in said
    for name, regions in (("profile", 1), ("regional", 6)):
        manifest = json.loads(Path(f"s/sampler={name}/dataset/manifest.json").read_text())
        assert manifest["recipe"]["sampler"]["regions"] == regions


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("sampler=glob(z*)", "gives no value"),
        ("sampler.beta=interval(0,1)", "list the values"),
        ("hydra.sweeper.max_batch_size=0", "at least 1"),
    ],
)
def test_a_sweep_that_cannot_run(ucml_command, word, message):
    assert message in ucml_command("generate", "-m", "case=5_pjm", word, status=2)
    assert not list(Path().iterdir())


FATED = """
import os, signal

class Regressor:
    def __init__(self, fate):
        if fate != "lives":
            os.kill(os.getppid(), getattr(signal, fate))
            signal.pause()

    def fit(self, x, y):
        return self

    def predict(self, x):
        return 0 * x[:, 0]
"""


# SIGUSR2 is how submitit is told that time is up. It then tries the job three more times.
@pytest.mark.slow
@pytest.mark.parametrize("fate", ["SIGKILL", "SIGUSR2"])
def test_under_submitit_a_lost_job_costs_no_other(ucml_command, fate, monkeypatch):
    monkeypatch.setattr("submitit.Job._results_timeout_s", 0)
    Path("fated.py").write_text(FATED)
    ucml_command("generate", "case=5_pjm", "dataset.samples=20", "out=s")
    words = "regressor.estimator=fated.Regressor", f"regressor.params.fate={fate},lives", "out=s"
    launcher = "hydra/launcher=submitit_local", "hydra.sweeper.max_batch_size=1"
    launcher += ("hydra.launcher.timeout_min=10",)  # in a longer job, the signal means preemption
    said = ucml_command("train", "-m", *words, *launcher, status=1)
    assert "1 of 2 jobs finished" in said
    lost = json.loads(Path(f"s/regressor.params.fate={fate}/job.json").read_text())
    assert ("timed-out" if fate == "SIGUSR2" else "killed") in lost["message"]
    assert Path("s/regressor.params.fate=lives/model/manifest.json").exists()
