import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import ucml
from tests.systems import DAYS, area_loads, availability, edit, write_system
from ucml.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
RUN = "day", "case=grove", "days=2", "look_ahead=2", "soft=true", "mip_gap=0.01", "out=run"


@pytest.fixture
def grove(ucml_command):
    """With half-hourly actuals for the wind alone, which gives half of its forecast."""
    folder = write_system(Path("grove"))
    edit(folder, "simulation_objects.csv", "3600,300", "3600,1800")
    with (folder / "SourceData/timeseries_pointers.csv").open("a") as pointers:
        pointers.write("REAL_TIME,Generator,wind,PMax MW,80,../series/real.csv\n")
    rows = [(*DAYS[t // 48], t % 48 + 1, availability(t // 2)[0] / 2) for t in range(192)]
    columns = ["Year", "Month", "Day", "Period", "wind"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "series/real.csv", index=False)
    return folder


def facts(name="run/day.json"):
    return json.loads(Path(name).read_text())


def test_plans_and_outcomes_in_turn(grove, ucml_command):
    ucml_command(*RUN, "actuals=true")
    actual = pd.read_csv("run/actual_schedule.csv").pivot(
        index="period", columns="unit", values="dispatch_mw"
    )
    assert actual.index[[1, -1]].tolist() == ["2031-02-27 00:30", "2031-02-28 23:30"]
    assert (actual.wind <= [availability(t // 2)[0] / 2 + 1e-6 for t in range(96)]).all()
    assert actual.coal.diff().abs()[actual.coal.rolling(2).min() > 0].max() <= 15 + 1e-6
    load = pd.read_csv("run/actual_buses.csv").query("bus == 23").load_mw.tolist()
    assert load[3] == approx(0.75 * area_loads(1)[1] + 0.25 * area_loads(2)[1])
    first = facts()
    assert first["cost"] == approx(pd.read_csv("run/actual_costs.csv").total.sum())
    assert first["plan"]["cost"] == approx(pd.read_csv("run/day_costs.csv").total.sum())
    assert first["forecast_error_cost"] == approx(first["cost"] - first["plan"]["cost"])
    assert first["forecast_error_cost"] > 0
    assert "Plan beside outcome" in Path("run/report.html").read_text()

    table = Path("run/actual_schedule.csv").read_text()
    shutil.rmtree("run/days/002")
    assert ucml_command(*RUN, "actuals=true").count("solved before") == 1
    assert Path("run/actual_schedule.csv").read_text() == table
    ucml_command(*RUN, "overwrite=true")
    assert list(Path("run").rglob("actual_*")) == []


def test_tomorrow_is_planned_from_where_today_really_ended(instance, ucml_command):
    instance["Parameters"]["Time horizon (h)"] = 26
    instance["Buses"]["c"]["Load (MW)"] = 100
    instance["Generators"]["cheap"]["Ramp up limit (MW)"] = 30
    Path("day.json").write_text(json.dumps(instance))
    Path("actual.csv").write_text(
        "hour,a,b,c\n" + "".join(f"{t + 1},0,0,{40 if t == 23 else 100}\n" for t in range(26))
    )
    ucml_command("day", "case=day.json", "days=2", "actuals=actual.csv", "out=run")
    plan = pd.read_csv("run/schedule.csv").query("unit == 'cheap'").dispatch_mw
    assert_allclose(plan[-3:], [100, 70, 100])
    assert pd.read_csv("run/days.csv").eval("cost - plan_cost").tolist() == approx([-600, 0])


def test_a_missing_series_is_named_and_a_gap_is_refused(grove, capsys):
    from ucml.realtime.actual_days import system_actuals

    with pytest.warns(
        ucml.UcmlWarning, match="no REAL_TIME series is there for load.csv.*units.csv"
    ):
        system_actuals(grove, None, 24)
    edit(grove, "real.csv", "2031,2,28,7,", "2032,2,28,7,")
    assert main([*RUN, "actuals=true"]) == 2
    assert "real.csv: has no value for 2031-02-28 03:00" in capsys.readouterr().err
    assert not Path("run/days").exists()


def test_risk_of_a_stored_schedule_on_the_systems_history(grove, ucml_command):
    day = "case=grove", "hours=6", "soft=true"
    ucml_command("day", *day, "out=plan")
    said = ucml_command("risk", *day, "schedule=plan/schedule.csv", "history=true", "out=risk")
    assert "4 draws" in said
    assert facts("risk/risk.json")["plan_cost"] == approx(facts("plan/day.json")["cost"])
    forecast = ucml.load_day(grove, hours=6, soft=True)
    calm = forecast.curve_mw.copy()
    calm[:, 2] /= 2
    plan = ucml.dispatch(forecast, pd.read_csv("plan/schedule.csv"))
    outcome = ucml.redispatch(plan, replace(forecast, curve_mw=calm))
    assert pd.read_csv("risk/risk_draws.csv").cost[0] == approx(outcome.cost)
    np.save("loads.npy", [forecast.load] * 3)
    assert "3 draws" in ucml_command("risk", *day, "given=loads.npy", "out=given")
    assert main(["risk", *day, "given=plan/day.json"]) == 2


def test_a_schedule_with_a_column_per_unit_and_one_that_does_not_fit(grove, ucml_command):
    day = "case=grove", "hours=6", "soft=true"
    ucml_command("day", *day, "out=plan")
    wide = pd.read_csv("plan/schedule.csv").pivot(index="period", columns="unit", values="on")
    risk = "risk", *day, "draws=2", "schedule=wide.csv", "overwrite=true", "out=risk"
    wide.to_csv("wide.csv")
    assert "lacks" not in ucml_command(*risk)
    assert facts("risk/risk.json")["plan_cost"] == approx(facts("plan/day.json")["cost"])
    wide[:4].to_csv("wide.csv")
    assert "wide.csv: lacks" in ucml_command(*risk)
    wide.rename(index={wide.index[0]: "dawn"}).to_csv("wide.csv")
    assert "wide.csv: the day has no period dawn" in ucml_command(*risk, status=2)
