import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests import recipes
from ucml.formats import day_arrays
from ucml.formats.store import Store
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import generate
from ucml.learning.datasets.splits import SPLITS
from ucml.learning.days import order as orders
from ucml.learning.days.examples import examples
from ucml.learning.days.history import read_history
from ucml.parallel import Workers

QUICK = ("regressor.epochs=3", "evaluation.loads=1", "workers=1", "time_limit=null")


def names(dataset):
    return [[example.name for example in examples(dataset, split)] for split in SPLITS]


def test_from_past_days_to_tomorrows_schedule(month, ucml_command):
    run = ("run", f"days={month / 'past'}", "soft=true", "end=2025-01-10", "out=a", *QUICK)
    said = ucml_command(*run)
    assert "2025-01-01 to 2025-01-10 (6 training, 2 calibration, 2 test)" in said
    figures = json.loads(Path("a/evaluation.json").read_text())
    assert figures["protocol"]["mip_gap"] == 1e-3 and figures["days"][0]["day"] == "2025-01-09"
    assert figures["solve"]["cuts_both"]["proven"] == 1
    assert "For your own solver" in Path("a/report.html").read_text()
    ucml_command(*run)
    ucml_command("evaluate", "out=a", *QUICK)
    assert json.loads(Path("a/evaluation.json").read_text()) == figures
    assert "another dataset" in ucml_command(*run, "mip_gap=0.01", status=2)
    assert "not made from these" in ucml_command("train", "out=a", run[1], status=2)
    assert "KNN" in ucml_command("inspect", "model=a/model")
    ucml_command("report", "out=a")
    with Path("a/comparison.csv").open() as file:
        [row] = csv.DictReader(file)
    assert float(row["solve_seconds"]) == pytest.approx(figures["solve"]["cuts_both"]["seconds"])

    day = (f"case={month / 'tomorrow.json.gz'}", "soft=true")
    ucml_command("day", *day, "out=cold")
    ucml_command("day", *day, "model=a/model", "out=warm")
    cold, warm = (json.loads(Path(out, "day.json").read_text()) for out in ("cold", "warm"))
    assert warm["cost"] == pytest.approx(cold["cost"], rel=2e-4)
    assert "predicted" in ucml_command("screen", *day, "model=a/model", "out=kept")
    assert "for whole days" in ucml_command("solve", "model=a/model", status=2)


@pytest.mark.parametrize(
    "keys",
    [
        ("regressor=paper", "classifier=paper", "calibration=conformal", "calibration.coverage=.6"),
        (
            "regressor.estimator=sklearn.linear_model.Ridge",
            "classifier.estimator=sklearn.tree.DecisionTreeClassifier",
        ),
        ("regressor._target_=torch.nn.Linear", "classifier._target_=torch.nn.Linear", "loss=l1"),
        ("regressor._target_=sklearn.linear_model.Ridge", "regressor.scaled=false"),
    ],
)
def test_the_config_groups_work_on_days(days_run, tomorrow, ucml_command, keys):
    shutil.copytree(days_run / "dataset", "a/dataset")
    for step in ("train", "calibrate"):
        ucml_command(step, "out=a", *keys, *QUICK)
    solution = ucml.Screener.load("a/model").solve(tomorrow)
    assert solution.cost == pytest.approx(ucml.solve_day(tomorrow).cost, rel=2e-4)


def test_an_interrupted_dataset_is_finished_the_same(month, days_run, tmp_path, monkeypatch):
    order = recipes.day_order(read_history(month / "past", None, None, None, soft=True), 12)
    folder = shutil.copytree(days_run / "dataset", tmp_path / "dataset")
    Store(folder, "dataset").write_manifest({"recipe": order.recipe()})
    (folder / "chunk-000011.npz").unlink()
    (folder / "chunk-000003.npz").write_bytes(b"cut short")
    solved, label = [], orders._label
    monkeypatch.setattr(orders, "_label", lambda j, s: solved.append(s.number) or label(j, s))
    dataset = generate(order, folder, Workers())
    assert solved == [3, 11] and dataset.fingerprint == Dataset(days_run / "dataset").fingerprint


def test_draws_stay_in_the_split_of_their_day(month, tmp_path):
    history = read_history(month / "past", "2025-01-02", "2025-01-06", None, soft=True)
    dataset = generate(recipes.day_order(history, 10), tmp_path, Workers())
    training, calibration, test = names(dataset)
    assert calibration == ["2025-01-05", "2025-01-05, draw 1"] and len(training) == 6
    assert test == ["2025-01-06", "2025-01-06, draw 1"]
    given, drawn = (example.day for example in examples(dataset, "test"))
    assert (given.load == history.readers[-1]().load).all()
    assert 0.6 < drawn.load.sum() / given.load.sum() < 1.05
    assert (drawn.curve_cost != given.curve_cost).all()
    assert drawn.curve_cost == pytest.approx(given.curve_cost, rel=0.1)


def test_real_days_are_scored_first_and_apart(month, ucml_command):
    keys = f"days={month / 'past'}", "soft=true", "end=2025-01-05", "dataset.samples=10", *QUICK
    more = "dataset.test_share=0.4", "evaluation.loads=3", "evaluation.seconds=1e9"
    said = ucml_command("run", *(k for k in keys if "loads" not in k), *more, "out=a")
    figures = json.loads(Path("a/evaluation.json").read_text())
    days = figures["days"]
    assert [day["day"] for day in days] == ["2025-01-04", "2025-01-05", "2025-01-04, draw 1"]
    seconds = np.mean([day["solves"]["no_model"]["seconds"] for day in days[:2]])
    assert figures["real_days"]["solve"]["no_model"]["seconds"] == pytest.approx(seconds)
    assert "2 of the 3 test days are real" in said


def test_hourly_loads_are_cut_into_days(ucml_command, five_bus):
    rows = [",".join(map(str, (0.6 + hour / 300) * five_bus.load[1:])) for hour in range(48)]
    Path("hours.csv").write_text("\n".join(["2,3,4,5", *rows]))
    keys = (f"case={recipes.FIVE_BUS}", "loads=hours.csv", "dataset.samples=10", "workers=1")
    ucml_command("generate", *keys, "days=2", "out=a")
    second = [e.day for e in examples(Dataset("a/dataset"), "training") if e.name == "day 2"]
    assert second[0].load[0] == pytest.approx(0.68 * five_bus.load)
    assert "only 48 hours" in ucml_command("generate", *keys, "days=3", "out=b", status=2)


def test_files_are_in_order_of_their_numbers(month, tmp_path):
    for name in ("day10", "day9", "day1"):
        shutil.copy(month / "tomorrow.json.gz", tmp_path / f"{name}.json.gz")
    (tmp_path / "notes.txt").touch()
    assert read_history(tmp_path, None, None, None).names == ["day1", "day9", "day10"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["days=nowhere"], "nowhere: cannot read"),
        (["days=."], "expected UnitCommitment.jl files"),
        (["days=past", "start=January"], "start must be a date"),
        (["days=past", "start=2025-01-05", "end=2025-01-01"], "is before"),
        (["days=past", "start=2030-01-01"], "no file is dated"),
        (["days=past", "dataset.samples=10"], "there are 12 days"),
        (["days=past", "dataset.samples=100000"], "the limit is 10,000"),
        (["days=past", "loads=a.csv"], "loads= does not go with"),
        (["days=past", "case=14_ieee"], "without case="),
        (["days=past", "variation.offers=2"], "variation.offers"),
        (["days=past", "dataset.split=random"], "split by time"),
        (["case=14_ieee", "soft=true"], "soft= needs days="),
    ],
)
def test_bad_keys_are_refused(month, ucml_command, keys, message):
    Path("past").symlink_to(month / "past")
    assert message in ucml_command("generate", *keys, "out=a", status=2)


def test_a_day_on_another_network_is_named_before_any_solve(month, ucml_command):
    shutil.copytree(month / "past", "past")
    recipes.rewrite(
        Path("past/2025-01-07.json.gz"), lambda c: c["Buses"].update(x=c["Buses"]["b1"])
    )
    said = ucml_command("generate", "days=past", "soft=true", "out=a", status=2)
    assert "2025-01-07: it has 6 buses, not 5" in said and not list(Path("a").rglob("chunk*"))


def test_a_stored_day_is_the_same_day(instance, read):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = [50, 60, 20]
    instance["Reserves"] = {"up": {"Type": "spinning", "Amount (MW)": [5, 10, 5]}}
    instance["Generators"]["dear"]["Reserve eligibility"] = ["up"]
    keys = ("Maximum level (MWh)", "Maximum charge rate (MW)", "Maximum discharge rate (MW)")
    costs = {"Charge cost ($/MW)": 1, "Discharge cost ($/MW)": 1}
    instance["Storage units"] = {"s": {"Bus": "c", **dict.fromkeys(keys, 9), **costs}}
    day = replace(read(instance, soft=True), fuel=np.array(["coal", "gas"]))
    again = day_arrays.from_arrays(day_arrays.to_arrays(day))
    assert again.soft and again.fuel.tolist() == ["coal", "gas"] and again.labels == day.labels
    assert (again.flow_limits == day.flow_limits).all() and again.storage.ids == ["s"]
    solution = ucml.solve_day(again, mip_gap=0)
    assert solution.cost == pytest.approx(ucml.solve_day(day, mip_gap=0).cost)
    assert ucml.validate_day(day, solution) == []
