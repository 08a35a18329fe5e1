import csv
import json
from pathlib import Path

import pytest

from tests.recipes import FIVE_BUS
from ucml.commitment.rolling import roll


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def three_days(ucml_command):
    header, *hours = Path(FIVE_BUS).with_name("five_bus_loads.csv").read_text().splitlines()
    lines = [f"h{hour + 1},{hours[hour % 24 // 4].partition(',')[2]}" for hour in range(72)]
    Path("loads.csv").write_text("\n".join([header, *lines]))
    units = Path(FIVE_BUS).with_name("five_bus_units.csv")
    files = f"case={FIVE_BUS}", "loads=loads.csv", f"units={units}"
    return "day", *files, "mip_gap=0.1", "days=3"


def test_a_stopped_run_goes_on_to_the_same_files(ucml_command, three_days, monkeypatch):
    ucml_command(*three_days, "out=whole")
    solve = roll.solve_window

    def stopped(day, *rest):
        if day.labels[0] == "h49":
            raise KeyboardInterrupt
        return solve(day, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(roll, "solve_window", stopped)
        ucml_command(*three_days, "out=r", status=1)
    assert len(rows("r/days.csv")) == 2
    assert rows("r/days/002/schedule.csv")[0]["period"] == "h25"
    assert "look_ahead was" in ucml_command(*three_days, "out=r", "look_ahead=6", status=2)
    assert ucml_command(*three_days, "out=r").count("solved before") == 2

    for name in ("schedule.csv", "day_flows.csv"):
        assert Path("r", name).read_text() == Path("whole", name).read_text()
    assert [row["period"] for row in rows("r/schedule.csv")[::4]] == [
        f"h{h + 1}" for h in range(72)
    ]
    facts = json.loads(Path("r/day.json").read_text())
    assert (facts["status"], facts["days"]) == ("optimal", 3)
    assert facts["cost"] == pytest.approx(sum(float(row["cost"]) for row in rows("r/days.csv")))
    assert "over 3 days" in Path("r/report.html").read_text()

    assert "solved before" in ucml_command(*three_days[:-1], "days=1", "out=r", "overwrite=true")
    assert [path.name for path in Path("r/days").iterdir()] == ["001"]


def test_an_infeasible_day_ends_the_run_and_keeps_those_before(ucml_command, three_days):
    lines = Path("loads.csv").read_text().splitlines()
    lines[45] = "h45" + ",9000" * lines[0].count(",")
    Path("loads.csv").write_text("\n".join(lines))
    assert "day 2, from period h25, has no schedule" in ucml_command(*three_days, "out=r", status=3)
    assert [row["status"] for row in rows("r/days.csv")] == ["optimal", "infeasible"]
    assert len(rows("r/schedule.csv")) == 24 * 4
    assert json.loads(Path("r/day.json").read_text())["guarantee"] is None
    assert "Stopped: day 2" in Path("r/report.html").read_text()
