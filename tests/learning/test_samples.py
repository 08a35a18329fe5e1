import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch.utils.data import DataLoader

import ucml
from tests import recipes
from ucml.learning.datasets.generate import generate
from ucml.parallel import Workers

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture(scope="module")
def days():
    return ucml.load_dataset(STORED / "days_v3")


def test_a_stored_day_has_the_solution_that_solving_it_gives(ucml_command):
    ucml_command("generate", *recipes.FIVE_BUS_DAY, "dataset.samples=10", "out=a")
    days, binding = ucml.load_dataset("a"), 0
    for sample in (*days.train, *days.calibration, *days.test):
        stored, again = sample.solution, ucml.solve_day(sample.day, mip_gap=1e-3)
        assert ucml.validate_day(sample.day, stored) == []
        assert stored.status == "optimal" and 0 <= stored.gap <= 1e-3
        for name in ("cost", "bound", "commitment", "dispatch", "price", "flow"):
            assert getattr(stored, name) == pytest.approx(getattr(again, name), abs=1e-5), name
        lines = again.constraint_frame().query("shadow_price > 0")
        assert sorted(sample.limits.shadow_price) == pytest.approx(sorted(lines.shadow_price))
        assert sorted(sample.limits.branch) == sorted(map(int, lines.name))
        binding += len(lines)
    assert binding


@pytest.mark.parametrize("case", [recipes.FIVE_BUS, STORED / "dc_line.m"], ids=["plain", "dc"])
def test_a_stored_period_has_the_solution_that_solving_it_gives(case, tmp_path):
    grid = ucml.load_case(case, dc_lines=True)
    generate(recipes.order(grid, 60), tmp_path, Workers())
    data = ucml.load_dataset(tmp_path)
    assert [len(data.train), len(data.calibration), len(data.test)] == [36, 12, 12]
    for sample in data.test:
        again = ucml.solve(grid, sample.load)
        for name in ("cost", "commitment", "dispatch", "price", "flow", "transfer"):
            assert getattr(sample.solution, name) == pytest.approx(getattr(again, name)), name
        assert 0 <= sample.solution.gap <= 1e-4


def test_a_history_keeps_its_names_and_order_around_a_load_that_was_left_out(ucml_command):
    """In 5_pjm at its own load, one more MW on branch 6 saves 62.32 an hour (Li and Bo, 2010)."""
    grid, hours = ucml.load_case("5_pjm"), pd.date_range("2025-01-01", periods=60, freq="h")
    scale = np.r_[0.5, 9, np.linspace(0.5, 1, 58)]
    frame = pd.DataFrame(np.outer(scale, grid.load), hours, grid.bus_ids).rename_axis("time")
    frame.to_csv("loads.csv")
    ucml_command("generate", "case=5_pjm", "loads=loads.csv", "workers=1", "out=a", status=3)
    test = ucml.load_dataset("a").test
    assert [sample.load.sum() for sample in test.real] == pytest.approx(1000 * scale[-11:])
    assert test[-1].name.startswith("2025-01-03") and not test[-1].drawn
    [limit] = test[-1].limits.itertuples()
    assert (limit.branch, limit.side, round(limit.shadow_price, 2)) == (6, "lower", 62.32)


def test_a_split_is_a_sequence_that_knows_its_real_days(days):
    names = [sample.name for sample in days.train]
    assert names[:2] == ["day 1", "day 1, draw 1"]
    assert [sample.name for sample in days.train[::-2]] == names[::-2]
    assert [sample.name for sample in days.train.real] == ["day 1"] and not days.test.real
    with pytest.raises(IndexError, match="no sample 2"):
        days.test[2]


def test_editing_a_sample_changes_no_other(days):
    was = days.train[0].day.load.copy()
    days.train[0].day.load[:] = 0
    assert (days.train[0].day.load == was).all()


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")
@pytest.mark.parametrize("folder", ["days_v3", "v3"])
def test_a_data_loader_with_workers_stacks_every_sample_once(folder):
    split = pickle.loads(pickle.dumps(ucml.load_dataset(STORED / folder).train))  # as spawn does
    batches = list(DataLoader(split, batch_size=4, shuffle=True, num_workers=2))
    names = [name for batch in batches for name in batch["name"]]
    assert sorted(names) == sorted(sample.name for sample in split)
    first = next(sample for sample in split if sample.name == names[0])
    assert torch.equal(batches[0]["load"][0], torch.tensor(first.load))
    assert batches[0]["price"].shape == (4, *first.load.shape)
    assert batches[0]["cost"][0] == first.solution.cost


@pytest.mark.parametrize("folder", ["days_v3", "v3"])
def test_parquet_holds_each_sample_under_its_names(folder, tmp_path):
    split = ucml.load_dataset(STORED / folder).train
    split.to_parquet(tmp_path)
    table = {path.stem: pd.read_parquet(path) for path in tmp_path.glob("*.parquet")}
    assert table["samples"].cost.tolist() == [sample.solution.cost for sample in split]
    assert table["limits"].shadow_price.tolist() == [
        p for s in split for p in s.limits.shadow_price
    ]
    own = table["units"][table["units"]["sample"] == split[-1].name]
    expected = split[-1].solution.to_frame()
    for column in set(expected) - {"reserve_mw"}:
        assert own[column].tolist() == expected[column].tolist()
    assert table["buses"].price.tolist() == [p for s in split for p in s.solution.price.ravel()]
    assert f"| buses.parquet | {len(table['buses']):,} |" in (tmp_path / "README.md").read_text()


def test_parquet_spares_a_readme_that_is_not_its_own(days, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    with pytest.raises(ucml.InputError, match="would be lost"):
        days.test.to_parquet(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["README.md"]


@pytest.mark.parametrize("folder", ["v1", "v2", "days_v2"])
def test_an_older_dataset_opens_and_says_what_it_lacks(folder, tmp_path):
    with pytest.warns(ucml.UcmlWarning, match="without these labels: .*price, limits"):
        data = ucml.load_dataset(STORED / folder / "dataset")
    sample = data.test[0]
    again = ucml.solve(data.grid, sample.load) if data.horizon == "period" else None
    best = (again or ucml.solve_day(sample.day)).cost
    assert sample.solution.bound - 1e-6 <= best == pytest.approx(sample.solution.cost, rel=1e-3)
    assert sample.solution.price is None and sample.limits is None and "price" not in sample
    assert "were not stored" in (data.test.to_parquet(tmp_path) / "README.md").read_text()
    assert ucml.evaluate(lambda _: ucml.Cuts(), data.test[:1]).missed.isna().all()


def test_samples_are_read_only_when_asked_for_and_checked_then(tmp_path):
    folder = shutil.copytree(STORED / "days_v3/dataset", tmp_path / "dataset")
    (folder / "chunk-000009.npz").write_bytes(b"cut short")
    test = ucml.load_dataset(folder).test
    assert test[0].solution.status == "optimal"
    with pytest.raises(ucml.InputError, match=r"chunk-000009\.npz: altered"):
        test[1]
    with pytest.raises(ucml.InputError, match="not a ucml dataset"):
        ucml.load_dataset(tmp_path / "nowhere")


def test_generate_says_how_varied_its_labels_are(ucml_command):
    """Up to 60% of its load, 5_pjm runs on its cheapest unit alone, and no line is full."""
    keys = "case=5_pjm", "dataset.samples=20", "workers=1", "sampler=profile", "sampler.low=0.3"
    said = ucml_command("generate", *keys, "sampler.high=0.4", "out=a")
    assert "0 limits binding, in 1 set; 0 units varying, in 1 commitment" in said
    assert "contingencies=n-1" in said and "sampler.low=0.21" in said
    said = ucml_command("generate", *keys, "out=b")
    assert "1 limit binding, in 2 sets; 3 units varying" in said


def test_units_vary_by_name_whatever_else_the_days_have(ucml_command):
    """The dear unit runs only for 150 MW. The first day has a third unit, listed first."""

    def unit(price):
        curve = {"Production cost curve (MW)": [10, 100]}
        curve["Production cost curve ($)"] = [10 * price, 100 * price]
        return {"Bus": "a", "Initial status (h)": 1, "Initial power (MW)": 10} | curve

    Path("days").mkdir()
    for k, load in enumerate([50, 150, *range(60, 68)]):
        units = ({} if k else {"spare": unit(90)}) | {"cheap": unit(10), "dear": unit(50)}
        day = {"Parameters": {"Version": "0.4", "Time horizon (h)": 2}, "Generators": units}
        Path(f"days/{k}.json").write_text(json.dumps(day | {"Buses": {"a": {"Load (MW)": load}}}))
    said = ucml_command("generate", "days=days", "workers=1", "out=a")
    assert "1 unit varying" in said
