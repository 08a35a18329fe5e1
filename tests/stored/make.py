"""Make the samples of the newest format, until it is released: python -m tests.stored.make

A released version's samples are never made again.
"""

import json
import shutil
import tempfile
from pathlib import Path

import ucml
from ucml.cli.main import main
from ucml.formats.store import VERSIONS

HERE = Path(__file__).parent
PERIODS = ("case=data/five_bus.m", "dataset.samples=50")
DAYS = ("case=data/five_bus.m", "loads=data/five_bus_loads.csv", "units=data/five_bus_units.csv")
DAYS += ("days=1", "dataset.samples=10")
SMALL = ("regressor.hidden=[8]", "regressor.epochs=8")
PLUG_INS = {
    "estimators": ("sklearn.linear_model.Ridge", "sklearn.linear_model.LogisticRegression"),
    "networks": ("torch.nn.Linear", "torch.nn.Linear"),
}


def make(target, source, keys, parts):
    with tempfile.TemporaryDirectory() as out:
        for step, own in (("generate", source), ("train", keys), ("calibrate", ())):
            assert main([step, *own, "workers=1", f"out={out}"]) == 0
        for part in parts:
            shutil.rmtree(target / part, ignore_errors=True)
            shutil.copytree(
                Path(out, part), target / part, ignore=shutil.ignore_patterns("log", ".*")
            )


def record_prediction(folder):
    screener = ucml.Screener.load(folder / "model")
    cuts = screener.predict(0.85 * screener.grid.load)
    said = {
        "cost": cuts.cost,
        "cost_bound": cuts.cost_bound,
        "commitment": cuts.commitment.tolist(),
    }
    (folder / "predicted.json").write_text(json.dumps(said) + "\n")


def make_from_schedules(target):
    """Their owner runs unit 3 in the first two periods."""
    usual = ucml.load_day(*(key.partition("=")[2] for key in DAYS[:3]))
    with tempfile.TemporaryDirectory() as folder:
        for k in range(8):
            day = usual.with_load((0.9 + k * 3 % 8 / 100) * usual.load)
            day.save(Path(folder, f"days/day{k}"))
            theirs = ucml.solve_day(day.with_constraint("v", on={3: 1}, lower=1, periods=[0, 1]))
            theirs.to_frame().to_csv(Path(folder, f"day{k}.csv"), index=False)
        make(target, (f"days={folder}/days", f"schedules={folder}"), SMALL, ("model",))


if __name__ == "__main__":
    version = f"v{VERSIONS['model']}"
    make(HERE / version, PERIODS, SMALL, ("dataset", "model"))
    make(HERE / f"days_{version}", DAYS, SMALL, ("dataset", "model"))
    make_from_schedules(HERE / f"days_{version}" / "schedules")
    for name, (regressor, classifier) in PLUG_INS.items():
        keys = f"regressor.estimator={regressor}", f"classifier.estimator={classifier}"
        make(HERE / version / name, PERIODS, (*SMALL, *keys), ("model",))
        record_prediction(HERE / version / name)
