"""A folder holds one run, whichever write or move fails."""

import errno
import json
import os
from itertools import count
from pathlib import Path

import pytest

from tests.recipes import FIVE_BUS
from ucml.commitment.rolling import roll

CASE = f"case={FIVE_BUS}"
ROLLING = ("day", CASE, "step_minutes=720", "look_ahead=0")


def content(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        name: path.read_bytes()
        for path in files
        if not (name := str(path.relative_to(folder))).startswith((".lock", ".next-days"))
    }


@pytest.fixture(autouse=True)
def loads(ucml_command):
    header, *rows = FIVE_BUS.with_name("five_bus_loads.csv").read_text().splitlines()
    Path("old.csv").write_text("\n".join([header, *rows]))
    Path("new.csv").write_text("\n".join([header, *rows[:1:-1]]))


def failing_once(function, at):
    calls = count(1)

    def call(*arguments):
        if next(calls) == at:
            raise OSError(errno.ENOSPC, "No space left on device")
        return function(*arguments)

    return call


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        (("day", CASE), ("day", CASE), "schedule.csv"),
        (("solve", CASE), ("solve", CASE), "dispatch.csv"),
        (("screen", CASE), ("screen", CASE), "limits.csv"),
        (("screen", CASE), ("screen", CASE, "soft=false"), "reduced.mps"),
        ((*ROLLING, "days=3"), (*ROLLING, "days=2"), "schedule.csv"),
        ((*ROLLING, "days=3"), ("day", CASE), "schedule.csv"),
    ],
)
def test_a_failed_overwrite_leaves_the_old_run(ucml_command, monkeypatch, old, new, result):
    ucml_command(*old, "loads=old.csv", "out=r")
    Path("r/notes.txt").write_text("mine")
    before, again = content("r"), (*new, "loads=new.csv", "out=r", "overwrite=true")
    failures = [(os, "fsync", 2), (os, "fsync", 3), (Path, "replace", 2)]
    for owner, name, at in [*failures, (Path, "replace", len(before) + 1)]:
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, failing_once(getattr(owner, name), at))
            assert "No space left" in ucml_command(*again, status=1)
        assert content("r") == before
    ucml_command(*again)
    ucml_command(*new, "loads=new.csv", "out=fresh")
    assert content("r").keys() == {*content("fresh"), "notes.txt"}
    assert content("r")[result] != before.get(result) and result in content("fresh")
    assert {*os.listdir("r")} == {*os.listdir("fresh"), "notes.txt"}  # noqa: PTH208


def test_a_folder_in_the_place_of_a_file_changes_nothing(ucml_command):
    ucml_command("day", CASE, "loads=old.csv", "out=r")
    Path("r/report.html").unlink()
    Path("r/report.html").mkdir()
    before = content("r")
    said = ucml_command("day", CASE, "loads=new.csv", "out=r", "overwrite=true", status=1)
    assert "report.html: cannot write" in said
    assert content("r") == before


def test_a_stopped_rolling_overwrite_goes_on(ucml_command, monkeypatch):
    ucml_command(*ROLLING, "days=3", "loads=old.csv", "out=r")
    before, again = content("r"), (*ROLLING, "days=2", "loads=new.csv", "out=r", "overwrite=true")
    with monkeypatch.context() as patch:
        patch.setattr(roll, "solve_window", failing_once(roll.solve_window, 2))
        ucml_command(*again, status=1)
    assert content("r") == before
    assert ucml_command(*again).count("solved before") == 1
    assert json.loads(Path("r/day.json").read_text())["days"] == 2
