"""Angle limits as flow limits, and the warning without them."""

import re

import numpy as np
import pandas as pd
import pytest

import ucml
from ucml.cli.main import main
from ucml.formats import grid_arrays

MW_PER_DEGREE = 1000 * np.pi / 180


@pytest.fixture
def two_buses(tmp_path):
    """A unit at 10 feeds 150 MW over a line of 1,000 MW per radian, beside a unit at 50."""

    def load(angles, ends="1 2", x=0.1, shift=0, rating=140, **options):
        path = tmp_path / "pair.m"
        path.write_text(
            "mpc.baseMVA = 100;\nmpc.bus = [1 3 0 0 0; 2 1 150 0 0];\n"
            "mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];\n"
            f"mpc.branch = [{ends} 0 {x} 0 {rating} 0 0 0 {shift} 1 {angles}];\n"
            "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 50 0];\n"
        )
        return ucml.load_case(path, **options)

    return load


@pytest.mark.parametrize(
    ("angles", "line", "sent"),
    [
        ("-5 5", {}, 5 * MW_PER_DEGREE),
        ("-30 30", {}, 140),
        ("0 0", {}, 140),
        ("-360 360", {}, 140),
        ("", {}, 140),
        ("-5 0", {}, 0),
        ("0 5", {"ends": "2 1"}, 0),
        ("-2 5", {"ends": "2 1"}, 2 * MW_PER_DEGREE),
        ("-2 5", {"x": -0.1}, 2 * MW_PER_DEGREE),
        ("-5 5", {"shift": 3}, 2 * MW_PER_DEGREE),
        ("1 5", {}, 5 * MW_PER_DEGREE),
        ("-360 5", {"rating": 0}, 5 * MW_PER_DEGREE),
        ("-5 360", {"rating": 0}, 150),
    ],
)
def test_the_flow_that_the_angles_allow(two_buses, angles, line, sent):
    grid, cost = two_buses(angles, **line, angle_limits=True), 10 * sent + 50 * (150 - sent)
    for strategy in ("lp_first", "lazy", "full"):
        assert ucml.solve(grid, strategy=strategy).cost == pytest.approx(cost)
    kept = [ucml.screen(grid, method=method).limits for method in ("fast", "lfgs", "eovl")]
    assert len({tuple(sorted(limits.keys)) for limits in kept}) == 1
    assert sent == 150 or pytest.approx(sent) in kept[0].rating.tolist()
    assert ucml.solve_day(ucml.load_day(grid, [grid.load] * 2)).cost == pytest.approx(2 * cost)


def test_a_least_angle_forces_a_flow(two_buses):
    grid = two_buses("-5 -1", ends="2 1", angle_limits=True)
    assert ucml.solve(grid, [0, 10]).status == "infeasible"


def test_a_schedule_that_breaks_a_limit_gets_a_warning(two_buses):
    with pytest.warns(ucml.UcmlWarning, match="branch 1 reaches 8.0 degrees where 5.0 are allowed"):
        assert ucml.solve(two_buses("-5 5")).cost == pytest.approx(1900)
    assert ucml.solve(two_buses("-5 5"), [0, 80]).cost == pytest.approx(800)


@pytest.mark.parametrize(
    ("angles", "line", "message"),
    [("5 -5", {}, "above its angmax"), ("NaN 5", {}, "nan"), ("1 5", {"x": 0}, "no reactance")],
)
def test_limits_that_no_flow_meets_are_refused_on_request(two_buses, angles, line, message):
    two_buses(angles, **line)
    with pytest.raises(ucml.InputError, match=f"line 4, branch row 1: .*{message}"):
        two_buses(angles, **line, angle_limits=True)


def test_a_stored_grid_keeps_them(two_buses):
    grid = two_buses("-2 5", angle_limits=True)
    stored = grid_arrays.from_arrays(grid_arrays.to_arrays(grid))
    assert stored.flow_limits[:, 0] == pytest.approx(MW_PER_DEGREE * np.array([5, 2]))
    assert "angle_limits" in grid_arrays.first_difference(stored, two_buses("-2 5"))
    assert "angle max" in grid_arrays.first_difference(stored, two_buses("-2 6", angle_limits=True))


def test_the_command_line_warns_once_or_enforces(two_buses, tmp_path, capsys):
    two_buses("-5 5")
    (tmp_path / "loads.csv").write_text("hour,2\n1,100\n2,150\n3,120\n")
    keys = [f"case={tmp_path / 'pair.m'}", f"loads={tmp_path / 'loads.csv'}", "workers=1"]
    assert main(["solve", *keys, f"out={tmp_path / 'a'}"]) == 0
    assert re.findall(r"reaches (\S+) degrees", capsys.readouterr().err) == ["8.0"]
    assert main(["solve", *keys, "angle_limits=true", f"out={tmp_path / 'b'}"]) == 0
    flows = pd.read_csv(tmp_path / "b" / "flows.csv")
    assert flows.flow_mw.tolist() == pytest.approx([5 * MW_PER_DEGREE] * 3)
