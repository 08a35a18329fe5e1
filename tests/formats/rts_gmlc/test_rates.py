from dataclasses import replace

import numpy as np
import pytest

import ucml
from tests.systems import write_system
from ucml.formats import day_arrays

pytestmark = pytest.mark.filterwarnings("ignore:.*left out:ucml.errors.UcmlWarning")


def with_rates(folder, coal="200,1000,40"):
    path = folder / "SourceData/gen.csv"
    more = ["Emissions CO2 Lbs/MMBTU,MTTF Hr,MTTR Hr", coal, "120,500,10", *["0,0,0"] * 5]
    path.write_text("\n".join(map(",".join, zip(path.read_text().splitlines(), more, strict=True))))
    return folder


def test_rates_by_hand_and_stored(tmp_path):
    day = ucml.load_day(with_rates(write_system(tmp_path)))
    # Coal burns 50 * 12 + 50 * 8 + 100 * 9 MMBTU for 200 MWh, and gas 15 * 15 + 135 * 10 for 150.
    tonnes = np.array([9.5 * 200, 10.5 * 120, 0, 0, 0, 0]) / 2204.6226
    for each in (day, day_arrays.from_arrays(day_arrays.to_arrays(day))):
        assert each.co2 == pytest.approx(tonnes)
        assert each.mttf.tolist() == [1000, 500, *[np.inf] * 4]
        assert each.mttr[:2].tolist() == [40, 10]


def test_a_rate_that_is_no_number_is_named_and_the_day_still_opens(tmp_path):
    with pytest.warns(ucml.UcmlWarning, match="row 2, 'Emissions CO2.*is not used"):
        day = ucml.load_day(with_rates(write_system(tmp_path), "Unit-specific,1000,40"))
    assert (day.co2, day.mttf[0]) == (None, 1000)


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ({"co2": [1, 2]}, "day.co2 has shape"),
        ({"co2": [np.nan] * 6}, "day.co2 is nan for unit coal"),
        ({"mttf": [1] * 6}, "both or neither"),
        ({"mttf": [0] * 6, "mttr": [1] * 6}, "day.mttf is 0 for unit coal"),
    ],
)
def test_wrong_rates_are_refused(tmp_path, rates, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.solve_day(replace(ucml.load_day(write_system(tmp_path)), **rates))


def test_rates_do_not_stop_a_run_from_resuming(tmp_path):
    day = ucml.load_day(write_system(tmp_path / "grove"), hours=2)
    first = ucml.solve_days(day, out=tmp_path / "run")
    again = ucml.solve_days(replace(day, co2=np.ones(6)), out=tmp_path / "run")
    assert again.schedule.seconds == first.schedule.seconds
