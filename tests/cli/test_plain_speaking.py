"""What is left out is said in every output, and a name is never more than text."""

import json
import os
from pathlib import Path

import pytest

import ucml
from tests.recipes import FIVE_BUS
from tests.systems import write_system

DROPPED = "The model leaves out the reserve products Reg_Down."
ODD = "x\n\x1b[2J\x9b\N{RIGHT-TO-LEFT OVERRIDE}y"
SHOWN = r"x\n\x1b[2J\x9b\u202ey"


@pytest.mark.parametrize(
    ("words", "file"),
    [
        (("day", "hours=2"), "day.json"),
        (("day", "days=1", "look_ahead=0", "mip_gap=0.1"), "day.json"),
        (("screen", "hours=2"), "screening.json"),
    ],
)
def test_omissions_come_first_everywhere(ucml_command, words, file):
    said = ucml_command(*words, f"case={write_system(Path('grove'))}", "out=r")
    assert said.splitlines()[1] == f"left out    {DROPPED}"
    assert DROPPED in json.loads(Path("r", file).read_text())["omissions"]
    if words[0] == "day":
        page = Path("r/report.html").read_text()
        assert page.index(DROPPED) < page.index("The cost is")
        assert "reserve is met" not in page


def test_a_day_takes_over_the_omissions_of_its_case(tmp_path):
    case = tmp_path / "case.m"
    case.write_text(FIVE_BUS.read_text() + "\nmpc.reserves.req = 20;\n")
    with pytest.warns(ucml.UcmlWarning, match="mpc.reserves"):
        grid = ucml.load_case(case)
    assert grid.omissions == ("case: not modelled, and ignored: mpc.reserves.",)
    assert ucml.load_day(grid, grid.load[None]).omissions == grid.omissions
    with pytest.warns(ucml.UcmlWarning, match="mpc.reserves"):
        assert ucml.load_day(case, grid.load[None]).omissions == grid.omissions


@pytest.mark.parametrize(("soft", "status"), [("true", 0), ("false", 3)])
def test_control_codes_in_a_name_do_not_reach_the_terminal(ucml_command, instance, soft, status):
    instance["Buses"]["c"]["Load (MW)"] = 900
    instance["Generators"]["cheap"] |= {"Initial status (h)": None, "Initial power (MW)": None}
    text = json.dumps(instance).replace('"c"', json.dumps(ODD))
    Path("day.json").write_text(text.replace('"cheap"', json.dumps(ODD)))
    said = ucml_command("day", "case=day.json", f"soft={soft}", "out=r", status=status)
    assert all(line.isprintable() for line in said.split("\n"))
    assert said.count(SHOWN) >= 1 + (soft == "true")


def test_errors_and_warnings_are_printable():
    assert str(ucml.InputError(ODD)) == str(ucml.UcmlWarning(ODD)) == SHOWN
    assert str(ucml.InputError("Zürich 北")) == "Zürich 北"


def test_a_file_name_that_is_not_text_is_written_as_an_escape(ucml_command, instance):
    name = os.fsdecode(b"caf\xe9.json")
    Path(name).write_text(json.dumps(instance))
    assert r"caf\udce9" in ucml_command("day", f"case={name}", "out=r")
    assert json.loads(Path("r/day.json").read_text())["case"] == name.removesuffix(".json")
