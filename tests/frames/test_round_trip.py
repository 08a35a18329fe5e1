"""A day comes back the same from its frames and from its folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import ucml
from tests.frames.same_day import assert_same_day, leaves
from tests.random_days import open_day

STORED = Path(__file__).parents[1] / "stored/tables_v1"
pytestmark = pytest.mark.filterwarnings("ignore:.*unit .* cannot (start|stop|stay on)")


def through_a_folder(day, folder):
    day.save(folder)
    return ucml.load_day(folder)


@pytest.mark.parametrize("seed", range(30))
def test_random_days(seed, tmp_path):
    day = open_day(seed, soft=seed % 2 == 1)
    assert_same_day(day, ucml.Day.from_frames(**day.to_frames()))
    assert_same_day(day, through_a_folder(day, tmp_path))


def with_no_bounds():
    """Its stand-ins for infinity are sized anew when it is read."""
    grid = ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, -np.inf], [np.inf, 9], [5, 10], [0, 100])
    return ucml.Day.from_frames(**ucml.load_day(grid, [[0, 50]]).to_frames())


def test_shift_factors_and_infinite_bounds():
    assert ucml.solve_day(with_no_bounds()).cost == pytest.approx(5 * 80 - 10 * 30)


@pytest.mark.filterwarnings("ignore:.*has no effect")
def test_every_field_is_carried(tables, tmp_path):
    """A new field fails here until the tables carry it, and one of these days has it."""
    plain, days = leaves(ucml.Day.from_frames(**tables)), (ucml.load_day(STORED), with_no_bounds())
    days += (
        ucml.Day.from_frames(**tables).with_units(
            {"gas": {"shutdown_reach_mw": 500, "must_run": True}}
        ),
    )
    # The plainest reserve, constraint and storage unit show the defaults of their fields.
    terms = {"constraint": ["c"], "term": "on", "name": "gas", "weight": 0}
    store = {"storage": ["s"], "bus": "town", "max_level_mwh": 1, "max_charge_mw": 1}
    more = {
        "reserves": {"reserve": ["r"], "amount_mw": 0},
        "constraints": {"constraint": ["c"]},
        "constraint_terms": terms,
        "storage": store | {"max_discharge_mw": 1},
    }
    plain |= leaves(ucml.Day.from_frames(**tables, **{k: pd.DataFrame(v) for k, v in more.items()}))

    def values(found):
        """The distinct values of each field, whichever reserve or constraint has it."""
        seen = {}
        for path, value in found:
            field = ".".join(part for part in path.split(".") if not part.isdigit())
            seen.setdefault(field, set()).update(map(str, np.ravel(value).tolist()))
        return seen

    used = values(pair for day in days for pair in leaves(day).items())
    used["given_penalties"] = used["given_penalties.shed"]
    assert [name for name, usual in values(plain.items()).items() if used[name] == usual] == []
    for day in days:
        assert_same_day(day, through_a_folder(day, tmp_path))


def test_the_stored_folder_opens_whole():
    day = ucml.load_day(STORED)
    assert day.labels == ["2030-01-01 08:00", "2030-01-01 08:30", "2030-01-01 09:00"]
    assert day.grid.branches.reactance.tolist() == [0.001, 0.002, 0.001, 0.004, 0.003]
    assert day.rules.ramp_up[0] == 40
    assert day.curve_cost[0, 0].tolist() == [150, 400, 1000]
    assert day.storage.loss[0, 0] == pytest.approx(0.1)
    assert day.branch_out[:, 0].tolist() == [False, True, True]
    assert [reserve.parent for reserve in day.reserves] == [None, "all", None]
    assert day.constraints[1].upper.tolist() == [400]
    assert ucml.validate_day(day, ucml.solve_day(day)) == []


@pytest.mark.parametrize(
    "names",
    [
        ["1", "2"],
        ["007", "1e3"],
        ["=SUM(A1)", "-x'"],
        ["1-2", "MAR1"],
        ["'q'", " a b "],
        ["nan", "TRUE"],
        ["period", "notes"],
        ['a,"b";c', "é:|\nx"],
    ],
)
def test_names_stay_as_they_are(tables, tmp_path, names):
    day = ucml.Day.from_frames(**tables).with_units({"coal": {"status": "on"}})
    grid, ids = day.grid, np.array(names)
    grid = replace(grid, buses=replace(grid.buses, ids=ids), units=replace(grid.units, ids=ids))
    day = replace(day, grid=replace(grid, name=names[0]), labels=names, load=day.load + 1)
    day = day.with_outage(unit=names[1], periods=[0])
    day = day.with_constraint(names[0], on={names[0]: 1}, lower=1, periods=[1])
    assert_same_day(day, ucml.Day.from_frames(**day.to_frames()))
    assert_same_day(day, through_a_folder(day, tmp_path))
    cells = pd.read_csv(tmp_path / "units.csv", dtype=str, keep_default_na=False)["unit"]
    assert not cells.str.match(r"[-=+@\d]|MAR1|TRUE").any()


def test_labels_may_repeat(tables, tmp_path):
    day = ucml.Day.from_frames(**tables).with_outage(branch="tie", unit="coal", periods=[1])
    day = replace(day, labels=["02:00", "02:00"])
    assert_same_day(day, through_a_folder(day, tmp_path))


def test_a_table_may_be_a_workbook(tables, tmp_path):
    day = ucml.Day.from_frames(**tables)
    day.save(tmp_path)
    day.to_frames()["units"].to_excel(tmp_path / "Units.xlsx", index=False)
    with pytest.raises(ucml.InputError, match="has both"):
        ucml.load_day(tmp_path)
    (tmp_path / "units.csv").unlink()
    assert_same_day(day, ucml.load_day(tmp_path))


def test_a_table_with_no_figures_and_empty_rows(tables, tmp_path):
    ucml.Day.from_frames(**tables).save(tmp_path)
    (tmp_path / "outages.csv").write_text("branch,first_period\n,\ntie,day\n,\n,\n")
    assert ucml.load_day(tmp_path).branch_out.tolist() == [[False], [True]]


def test_a_misnamed_file_is_not_passed_over(tables, tmp_path):
    ucml.Day.from_frames(**tables).save(tmp_path)
    (tmp_path / "outages.csv").rename(tmp_path / "outage.csv")
    with pytest.raises(ucml.InputError, match=r"did you mean outages\.csv"):
        ucml.load_day(tmp_path)


def test_saving_spares_files_that_are_no_day(tables, tmp_path):
    (tmp_path / "loads.csv").write_text("mine")
    with pytest.raises(ucml.InputError, match=r"already holds loads\.csv"):
        ucml.Day.from_frames(**tables).save(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
