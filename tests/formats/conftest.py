from pathlib import Path

import numpy as np
import pytest

from ucml.cases import load_case

# Bus numbers are sparse and out of order. Unit 2 and branch 4 are out of service.
CASE = """\
function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 50;
mpc.bus = [
 12 3 0 0 0 0 1 1 0 110 1 1.1 0.9;
 7 1 90 0 4 0 1 1 0 110 1 1.1 0.9;
 300 2 60.5 0 0 0 1 1 0 110 1 1.1 0.9;
];
mpc.gen = [
 12 0 0 0 0 1 100 1 200 20;
 7 0 0 0 0 1 100 0 70 0;
 300 0 0 0 0 1 100 1 100 0;
];
mpc.branch = [
 12 7 0 0.1 0 80 95 0 0 0 1 -360 360;
 7 300 0 0.2 0 45 0 0 0.5 0 1 -360 360;
 12 300 0 0.1 0 0 0 0 0 0 1 -360 360;
 12 7 0 0.3 0 10 0 0 0 0 0 -360 360;
];
mpc.gencost = [
 2 0 0 3 0 15 40 0 0 0;
 2 0 0 2 1 0 0 0 0 0;
 2 0 0 2 30 0 0 0 0 0;
];
"""


@pytest.fixture
def case_text():
    return CASE


@pytest.fixture
def write(tmp_path):
    def write(content, name="triangle.m") -> Path:
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def edited(write):
    """Load the triangle after replacing each old text with the new one that follows it."""

    def edited(*changes, costs="file"):
        text = CASE
        for old, new in zip(changes[::2], changes[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        return load_case(write(text), costs)

    return edited


@pytest.fixture
def grid(edited):
    return edited()


@pytest.fixture
def contents():
    """A grid's tables as plain values, for comparing."""

    def contents(grid):
        tables = grid.buses, grid.branches, grid.units, grid.cost_curves()
        texts = ("name", "area", "zone")
        return [{k: v.tolist() for k, v in t.columns().items() if k not in texts} for t in tables]

    return contents


@pytest.fixture
def matrices():
    """The tables of a tidily written case, read without ucml's parser."""

    def matrices(text):
        lines = [line.partition("%")[0].strip() for line in text.splitlines()]
        mpc = {}
        for at, line in enumerate(lines):
            name, _, value = (part.strip() for part in line.removeprefix("mpc.").partition("="))
            if name == "baseMVA":
                mpc[name] = float(value.rstrip(";"))
            elif name in ("bus", "gen", "branch", "gencost") and value == "[":
                rows = lines[at + 1 : lines.index("];", at)]
                mpc[name] = np.array([row.rstrip(";").split() for row in rows if row], dtype=float)
        return mpc

    return matrices
