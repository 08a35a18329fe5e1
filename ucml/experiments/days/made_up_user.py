"""Make up a user whose own model has a rule that the days lack: for the demo and the notebook.

    python -m ucml.experiments.days.made_up_user FOLDER

It schedules the days in FOLDER/past, as `month` writes them, into FOLDER/schedules.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ucml.commitment.solve_day import solve_day
from ucml.formats import csv_text
from ucml.formats.writing import write_text
from ucml.instance.day import Day
from ucml.learning.days.history import read_history

_GAP = 3e-3
_SUPPORTING_UNITS, _DAYTIME = 4, range(8, 20)


def write_schedules(folder: str | Path) -> Callable[[Day], Day]:
    """Returns the user's rule, as a function that adds it to a day."""
    history = read_history(str(Path(folder, "past")), None, None, None, soft=True)
    with_rule = _voltage_support(history.readers[0]())
    Path(folder, "schedules").mkdir(exist_ok=True)
    for name, read in zip(history.names, history.readers, strict=True):
        frame = solve_day(with_rule(read()), mip_gap=_GAP).to_frame()
        text = csv_text.line(frame) + csv_text.lines(dict(frame))
        write_text(Path(folder, f"schedules/{name}.csv"), text)
    return with_rule


def _voltage_support(first: Day) -> Callable[[Day], Day]:
    """The units that cost most to keep on run by day all the same, whenever they are in service."""
    can_start = first.rules.min_down <= _DAYTIME.start
    cost = np.where(can_start, first.curve_cost[0, :, 0] / first.p_max[0].clip(min=1), -np.inf)
    names = first.grid.unit_ids[np.argsort(-cost)[:_SUPPORTING_UNITS]]

    def with_rule(day: Day) -> Day:
        on = dict.fromkeys(names[np.isin(names, day.grid.unit_ids)], 1)
        return day.with_constraint("voltage", on=on, lower=len(on), periods=_DAYTIME)

    return with_rule


if __name__ == "__main__":
    write_schedules(sys.argv[1])
