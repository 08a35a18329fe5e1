"""``changes=`` and folders of tables on the command line."""

import json
from pathlib import Path

import pandas as pd
import pytest

import ucml
from tests.systems import write_system
from ucml.learning.days.history import read_history


def write_study(folder, periods=2):
    """Coal at 10 per MWh behind a line of 60 MW, and gas at 50, serve 100 MW."""
    tables = {
        "buses": "bus\nmine\ntown\n",
        "branches": "branch,from_bus,to_bus,reactance_pu,rating_mw\ntie,mine,town,0.1,60\n",
        "units": "unit,bus,p_max_mw,cost_per_mwh\ncoal,mine,100,10\ngas,town,100,50\n",
        "loads": "town\n" + "100\n" * periods,
    }
    Path(folder).mkdir(parents=True)
    for name, text in tables.items():
        Path(folder, f"{name}.csv").write_text(text)


def facts(folder):
    return json.loads(Path(folder, "day.json").read_text())


def test_a_sweep_is_a_what_if_study(ucml_command):
    write_study("study")
    Path("derate.yaml").write_text("units: {coal: {p_max_mw: 50}}")
    Path("high.yaml").write_text("load: 2")
    said = ucml_command(
        "day", "-m", "case=study", "changes=null,derate.yaml,high.yaml", "out=s", status=3
    )
    table = pd.read_csv("s/comparison.csv", index_col="case")
    assert table.index.tolist() == ["changes=null", "changes=derate.yaml", "changes=high.yaml"]
    assert table.status.tolist() == ["optimal", "optimal", "infeasible"]
    assert table.cost_change.tolist()[:2] == pytest.approx([0, 2 * 10 * 40])
    assert "+800.00" in said


def test_a_changed_day_is_screened(ucml_command):
    write_study("study")
    Path("derate.yaml").write_text("units: {coal: {p_max_mw: 50}}")
    assert "2 of 4 limits" in ucml_command("screen", "case=study", "out=a")
    assert "0 of 4 limits" in ucml_command("screen", "case=study", "changes=derate.yaml", "out=b")


def test_a_total_is_for_the_days_that_are_solved(ucml_command):
    write_study("study", 72)
    Path("cap.yaml").write_text("constraints: {cap: {output: {coal: 1}, upper: 2000, total: true}}")
    ucml_command("day", "case=study", "days=2", "changes=cap.yaml", "out=r")
    assert facts("r")["cost"] == pytest.approx(10 * 2000 + 50 * 2800)


@pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
def test_a_system_rolls_as_its_long_day_does(ucml_command, tmp_path):
    system = write_system(tmp_path / "system")
    Path("out.yaml").write_text("load: 0.9\noutages: {branch: L2, periods: 20-29}")
    day = ucml.load_day(system, hours=60, soft=True)
    changed = day.with_load(0.9 * day.load).with_outage(branch="L2", periods=range(20, 30))
    for changes, each in (("null", day), ("out.yaml", changed)):
        keys = f"case={system}", "days=2", "soft=true", "mip_gap=0", f"changes={changes}"
        ucml_command("day", *keys, "out=r", "overwrite=true")
        assert facts("r")["cost"] == pytest.approx(ucml.solve_days(each, 0, days=2).schedule.cost)
    flows = pd.read_csv("r/day_flows.csv").query("branch == 'L2'").flow_mw.to_numpy()
    assert flows[19] != 0
    assert not flows[20:30].any()


def test_saved_days_are_a_history(tmp_path):
    for name, periods in (("day10", 3), ("day2", 2)):
        write_study(tmp_path / name, periods)
    history = read_history(str(tmp_path), None, None, None)
    assert [read().periods for read in history.readers] == [2, 3]
    assert read_history(str(tmp_path / "day2"), None, None, None).names == ["day2"]
