"""A network file has no costs, so a day takes them from its table of units."""

import json
from pathlib import Path

import pytest

import ucml

HERE = Path(__file__).parent


def test_a_day_on_a_raw_file(ucml_command):
    """The cheap unit starts in the second hour, since the first has less than its 20 MW."""
    Path("loads.csv").write_text("hour,SOUTH,4\nh1,10,5\nh2,50,30\n")
    Path("units.csv").write_text("unit,cost_per_mwh,startup_cost\n1-1,10,100\n3-G2,40,0\n")
    keys = "day", f"case={HERE / 'five.raw'}", "loads=loads.csv"
    assert "no costs" in ucml_command(*keys, status=2)
    ucml_command(*keys, "units=units.csv", "out=d")
    assert json.loads(Path("d/day.json").read_text())["cost"] == pytest.approx(
        15 * 40 + 100 + 80 * 10
    )
    assert "h2,1-1,1,1,80.0" in Path("d/schedule.csv").read_text()


def test_a_day_on_a_ucte_file_with_loads_by_country(tmp_path):
    """France's unit can give 900 MW. The X-node takes 40 MW whatever the load."""
    (loads := tmp_path / "loads.csv").write_text("hour,area FR,area BE\nh1,300,100\nh2,800,200\n")
    (units := tmp_path / "units.csv").write_text(
        "unit,cost_per_mwh\nFNORD 11_generator,10\nBOST  11_generator,40\n"
    )
    solution = ucml.solve_day(ucml.load_day(HERE / "two_countries.uct", loads, units))
    assert solution.cost == pytest.approx((440 + 900) * 10 + 140 * 40)
