"""Columns as CSV text, against Python's own writing of each figure."""

import csv
import math

import numpy as np
import pytest

from ucml.formats import csv_text

EDGES = [0, -0.0, 1, -1, 1e-4, 9.9999e-5, 4e-10, -6e-10, 1e6, 999999.9999999996, 1e22, 100.5, 0.05]


@pytest.mark.parametrize("count", [5, 20_000])
def test_a_figure_is_written_as_python_writes_it_to_nine_places(count):
    rng = np.random.default_rng(count)
    scale = 10.0 ** rng.integers(0, 10, count)
    figures = np.rint(rng.normal(size=count) * 10.0 ** rng.integers(-6, 9, count) * scale) / scale
    figures = np.r_[figures, rng.normal(size=count), EDGES, np.nan, np.inf, -np.inf]
    expected = [repr(x + 0.0) if math.isfinite(x) else "" for x in figures.round(9).tolist()]
    assert csv_text.lines({"mw": figures}).splitlines() == expected


def test_names_that_repeat_are_read_back_in_their_rows():
    names = np.array(["a,b", "=1+1", None, 7, 'say "x"'] * 2, object)
    rows = list(csv.reader(csv_text.lines({"name": names, "row": np.arange(10)}).splitlines()))
    assert [row[0] for row in rows] == ["a,b", "'=1+1", "", "7", 'say "x"'] * 2
    assert [int(row[1]) for row in rows] == list(range(10))
