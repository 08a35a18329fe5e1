from dataclasses import replace

import numpy as np
import pytest

import ucml
from tests.solvers import optimum_of_file
from ucml.commitment.export import write_model
from ucml.commitment.export.names import legal


@pytest.fixture
def congested(instance):
    """Line ac lets the cheap unit send 90 MW, so the dear one adds 30 MW in the second period."""
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = 60
    return instance


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("cost_bound", [None, 3000])
def test_the_file_has_the_days_optimum_and_the_users_names(
    congested, read, tmp_path, suffix, cost_bound
):
    units = congested["Generators"]
    units["Süd 1\nENDATA"], units["Sud+1 ENDATA"] = units.pop("cheap"), units.pop("dear")
    day, path = read(congested), tmp_path / f"day{suffix}"
    ucml.write_model(day, ucml.screen_day(day, cost_bound), path)
    cost, values, rows = optimum_of_file(path)
    assert cost == pytest.approx(210 * 10 + 30 * 30)
    for unit, mw in (("Sud_1_ENDATA#1", [60, 90, 60]), ("Sud_1_ENDATA#2", [0, 30, 0])):
        assert [values[f"output({unit},{t})"] for t in "123"] == pytest.approx(mw)
        assert [values[f"on({unit},{t})"] for t in "123"] == pytest.approx(np.sign(mw))
    assert [row for row in rows if row.startswith("limit")] == ["limit(ac,upper,2)"]


def test_names_stay_distinct_and_short():
    assert legal(["a b", "a_b", "c", "x" * 99]) == ["a_b#1", "a_b#2", "c", "x" * 48]


def two_buses():
    return ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 30], [200, 200], [10, 30], [0, 100])


def test_a_period_holds_the_screened_load_and_statuses(tmp_path):
    grid, path = two_buses(), tmp_path / "period.mps"
    screening = ucml.screen(grid, [0, 50], load_range=0.2, commitment=[-1, 1])
    ucml.write_model(grid, screening, path)
    assert optimum_of_file(path)[0] == pytest.approx(20 * 10 + 30 * 30)
    ucml.write_model(grid, screening, path, load=[0, 60])
    assert optimum_of_file(path)[1]["output(1)"] == pytest.approx(30)
    with pytest.raises(ucml.InputError, match="is 61 MW, but the screening is for 50 MW"):
        ucml.write_model(grid, screening, path, load=[0, 61])


def test_a_screening_of_another_problem_is_refused(congested, read, tmp_path, monkeypatch):
    day, grid, path = read(congested), two_buses(), tmp_path / "day.mps"
    screening = ucml.screen_day(day)
    tighter = grid.with_ratings(grid.branches.rating / 2, grid.branches.emergency_rating)
    for arguments, message in (
        ((replace(day, load=1.1 * day.load), screening, path), "another day: load differs"),
        ((replace(day, soft=True), screening, path), "another day: soft differs"),
        ((tighter, ucml.screen(grid), path), "another grid: rating differs"),
        ((day.grid, screening.periods[0], path), "one period of a day"),
        ((day.grid, screening, path), "not Grid and DayScreening"),
        ((day, screening, tmp_path / "day.txt"), "must end in .mps or .lp"),
    ):
        with pytest.raises(ucml.InputError, match=message):
            ucml.write_model(*arguments)
    assert not path.exists()
    ucml.write_model(read(congested), screening, path)  # the same day, read again
    monkeypatch.setattr(write_model, "_MOST_ENTRIES", 1)
    with pytest.raises(ucml.InputError, match="would make a model of 2 entries"):
        ucml.write_model(day, screening, path)
