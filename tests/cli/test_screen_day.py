import json
from pathlib import Path

import pytest

from tests.solvers import optimum_of_file


@pytest.fixture
def day_file(instance, tmp_path):
    """The dear unit is needed only in the second period, when line ac is full."""
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    (tmp_path / "day.json").write_text(json.dumps(instance))
    return "case=day.json"


def test_a_day_gives_its_limits_statuses_and_model(ucml_command, day_file):
    said = ucml_command("screen", day_file, "cost_bound=3000", "export=lp", "out=s")
    assert "1 of 6 limits (conditional" in said
    assert Path("s/day_limits.csv").read_text().splitlines()[1:] == ["2,ac,a,c,upper,60.0"]
    assert "3,dear,0,proven" in Path("s/statuses.csv").read_text().splitlines()
    assert json.loads(Path("s/screening.json").read_text())["cost_bound"] == 3000
    assert optimum_of_file("s/reduced.lp")[0] == pytest.approx(3000)
    ucml_command("screen", day_file, "soft=true", "out=s", "overwrite=true")
    written = sorted(path.name for path in Path("s").glob("reduced.*"))
    assert written == ["reduced.mps", "reduced.start.mst", "reduced.start.sol"]


def test_what_does_not_fit_a_day_is_named(ucml_command, day_file):
    assert "no schedule costs 9 or" in ucml_command("screen", day_file, "cost_bound=9", status=3)
    assert "load_range= does not go" in ucml_command("screen", day_file, "load_range=0.1", status=2)
    assert "export must be one of" in ucml_command("screen", day_file, "export=gms", status=2)
    assert "is for a day" in ucml_command("screen", "case=5_pjm", "export=lp", status=2)
    assert "is for ucml day" in ucml_command("solve", "case=5_pjm", "soft=true", status=2)
