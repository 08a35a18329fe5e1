import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import ucml
from tests.reports.test_day_report import Page

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")


@pytest.fixture
def day(instance, read):
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    instance["Generators"]["dear"] |= {"Startup costs ($)": [500], "Startup delays (h)": [1]}
    return replace(read(instance), co2=[1.0, 0.5])


def test_the_files_and_the_page_have_the_market(day, solved, tmp_path):
    page = Page(ucml.write_results(solved(day), tmp_path / "out"))
    assert (
        "Loads pay 4,800 for energy, and supplies earn 3,000. The congestion rent is 1,800"
        in page.text
    )
    assert "Make-whole payments come to 500, for 1 unit. Units emit 225 t of CO2." in page.text
    assert "production | 3,000 | 85.7% | starts | 500 | 14.3% | all | 3,500" in page.text
    assert "| ac | a to c | 60 | 1 | 2 | 2 | 30.00" in page.text
    facts = json.loads((tmp_path / "out/day.json").read_text())
    assert [facts[key] for key in ("congestion_rent", "make_whole", "co2_t")] == approx(
        [1800, 500, 225]
    )
    assert pd.read_csv(tmp_path / "out/day_constraints.csv").shadow_price.tolist() == [30]
    assert pd.read_csv(tmp_path / "out/day_settlement.csv").make_whole.tolist() == [0, 500]
    assert pd.read_csv(tmp_path / "out/day_costs.csv").total.tolist() == [600, 2300, 600]


def test_a_broken_constraint_comes_first_and_stays_text(day, solved, tmp_path):
    day = day.with_constraint("=<b>", output={"cheap": 1}, upper=70, penalty=1)
    page = Page(ucml.write_results(solved(day), tmp_path))
    words = "Broken at a penalty: constraint =<b> in 1 period, by up to 20 in period 2."
    assert page.texts[:2] == ["A constraint is broken.", words]
    facts = json.loads((tmp_path / "day.json").read_text())
    assert (next(iter(facts.items())), facts["broken_constraints"]) == (("violations", [words]), 1)
    assert "constraint,'=<b>," in (tmp_path / "day_constraints.csv").read_text()


def test_a_branch_that_is_out_and_the_outages_that_it_rules_out(day, solved, tmp_path):
    day = replace(day, grid=day.grid.with_contingencies(["ac"]))
    page = Page(ucml.write_results(solved(day.with_outage(branch="ab", periods=[0])), tmp_path))
    assert "Branches that are out" in page.text
    assert json.loads((tmp_path / "day.json").read_text())["skipped_outages"] == ["ac"]


def test_old_results_go_and_a_wrong_schedule_is_not_written(day, solved, tmp_path):
    solution = solved(day)
    ucml.write_results(solution, tmp_path)
    for name in ("day_storage.csv", "mine.csv"):
        (tmp_path / name).write_text("old")
    with pytest.raises(ucml.InputError, match="fails validation"):
        ucml.write_results(replace(solution, cost=1), tmp_path)
    assert (tmp_path / "day_storage.csv").exists()
    ucml.write_results(solution, tmp_path)
    assert [(tmp_path / name).exists() for name in ("day_storage.csv", "mine.csv")] == [False, True]
    with pytest.raises(ucml.InputError, match="solution must come from"):
        ucml.write_results(day, tmp_path)


def test_compare(day, solved):
    cases = {
        "base": day,
        "ab out": day.with_outage(branch="ab"),
        "none": day.with_outage(unit="dear"),
    }
    table = ucml.compare({name: solved(each) for name, each in cases.items()})
    assert table.status.tolist() == ["optimal", "optimal", "infeasible"]
    assert table.cost_change.tolist() == approx([0, 600, np.nan], nan_ok=True)
    assert table.loc["ab out", "co2_t"] == approx(180 + 60 * 0.5)
    with pytest.raises(ucml.InputError, match="must be a dict"):
        ucml.compare([solved(day)])
