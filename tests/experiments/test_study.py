import csv
import json
import shutil
from pathlib import Path

import pytest

import ucml
from tests.recipes import FIVE_BUS
from ucml.cli.main import main
from ucml.experiments.study import measure
from ucml.experiments.study.tables import tables

SMALL = ["quick=true", "samples=60", "test_loads=3", "workers=1"]
SMALL += ["seconds=1e9"]  # else a busy machine times the schemes on different loads
SMALL += ["regressor.estimator=sklearn.linear_model.Ridge"]  # spares the import of torch


def study(out, *keys):
    return main(["study", f"cases=['{FIVE_BUS}']", "betas=[0.5,0.2]", *SMALL, *keys, f"out={out}"])


def rows(out, name):
    return list(csv.DictReader((out / f"{name}.csv").read_text().splitlines()))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("study")
    assert study(out) == 0
    return out


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / "copy"))


def test_lfgs_and_eovl_remove_the_same_and_vgs_no_more(finished):
    removed = {row["scheme"]: float(row["removed"]) for row in rows(finished, "screening")}
    assert removed["S1"] <= removed["S2"] == removed["S3"] == removed["fast"]
    times = rows(finished, "uc_time")
    assert [row["scheme"] for row in times] == ["S1", "S2", "S3", "fast", "S5", "S6", "S7"]
    assert all(abs(float(row["solution_gap"])) <= 1e-4 for row in times[:4])


def test_each_range_keeps_what_screen_keeps(finished):
    grid, table = ucml.load_case(FIVE_BUS, costs="linear"), rows(finished, "load_range")
    assert [row["beta"] for row in table] == ["0.2", "0.5"]
    for row in table:
        assert float(row["kept"]) == ucml.screen(grid, load_range=float(row["beta"])).kept
        assert int(row["draws"]) - int(row["unsolved_draws"]) == 3
        assert row["loads_repaired"] == "0"


def test_the_model_has_the_papers_settings(finished):
    manifest = json.loads((finished / "five_bus/model/manifest.json").read_text())
    assert {manifest["training"][p]["features"] for p in ("regressor", "classifier")} == {"raw"}
    assert rows(finished, "systems")[0]["beta"] == "0.5"
    assert (finished / "study.html").read_text().count("<svg") == 6


def test_only_what_is_missing_is_measured_again(finished, copy):
    path = copy / "five_bus/measured.json"
    before = json.loads(path.read_text())
    path.write_text(json.dumps({name: part for name, part in before.items() if name != "S7"}))
    assert study(copy) == 0
    after = json.loads(path.read_text())
    assert after.pop("S7")["kept"] == before.pop("S7")["kept"]
    assert after == before


def test_times_are_the_median_and_the_range_of_their_repeats(copy):
    path = copy / "five_bus/measured.json"
    saved = json.loads(path.read_text())
    for name, after in (("S2", 5), ("S2, repeat 1", 9), ("S2, repeat 2", 2)):
        saved[name] |= {"uc_seconds_before": 10, "uc_seconds_after": after}
    path.write_text(json.dumps(saved))
    assert study(copy) == 0
    [row] = [row for row in rows(copy, "uc_time") if row["scheme"] == "S2"]
    keys = "repeats", "least_time_saved", "time_saved", "most_time_saved"
    assert [float(row[key]) for key in keys] == pytest.approx([3, 0.1, 0.5, 0.8])


def test_the_118_bus_grid_has_19_units_that_can_produce():
    grid = ucml.load_case("118_ieee")
    everything = {"fixed_on": grid.unit_ids[:6].tolist(), "fixed_off": []}
    assert measure._producing(grid, everything) == {"units": 19, "fixed": 2}  # at buses 10 and 12


def test_another_effort_is_refused(copy, capsys):
    assert study(copy, "seconds=9") == 2
    assert "seconds was 1000000000.0 and is now 9" in capsys.readouterr().err


def test_a_range_with_too_few_feasible_draws_is_screened_but_not_timed(copy, monkeypatch):
    def hopeless(*_):
        raise ucml.InputError("100 of 100 sampled loads are infeasible")

    monkeypatch.setattr(measure, "label", hopeless)
    assert study(copy, "betas=[1.0]") == 0
    [row] = rows(copy, "load_range")
    assert int(row["kept"]) == ucml.screen(ucml.load_case(FIVE_BUS), load_range=1.0).kept
    assert row["uc_speedup"] == ""
    assert "too few feasible draws" in (copy / "study.html").read_text()


def test_the_papers_figures_stand_beside_a_grid_of_their_size_only(finished, copy, monkeypatch):
    assert rows(finished, "units")[0]["paper_fixed"] == ""
    results = {}
    monkeypatch.setattr(
        "ucml.experiments.study.output.tables", lambda given: results.update(given) or tables(given)
    )
    assert study(copy) == 0
    results["five_bus"]["grid"]["buses"] = 500
    made = tables(results)
    assert made["units"][0]["paper_fixed"] == 74
    assert [row["paper_uc_speedup"] for row in made["load_range"]] == [None, 2.06]


@pytest.mark.parametrize(
    ("key", "cause"),
    [
        ("cases=[5_pjm,nowhere]", "nowhere"),
        ("cases=[5_pjm,5_pjm]", "two are named 5_pjm"),
        ("cases=[]", "at least one value"),
        ("betas=[1.5]", "betas"),
        ("samples=2", "samples"),
    ],
)
def test_bad_input_fails_before_any_work(tmp_path, capsys, key, cause):
    assert study(tmp_path / "out", key) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
