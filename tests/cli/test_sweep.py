import json
from pathlib import Path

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


def test_submitit_in_its_local_mode(ucml_command):
    words = "case=5_pjm", "dataset.samples=20", "seed=0,1", "hydra/launcher=submitit_local"
    ucml_command("generate", "-m", *words, "out=s")
    manifests = [json.loads(Path(f"s/seed={n}/dataset/manifest.json").read_text()) for n in (0, 1)]
    assert [manifest["recipe"]["dataset"]["seed"] for manifest in manifests] == [0, 1]
