import re
from pathlib import Path

import numpy as np
import pytest

import ucml
from tests.interop.network_files.flows import assert_same_flows

FIVE = Path(__file__).with_name("five.raw")
TEXT = FIVE.read_text()
DC_LINE = """'LINK',1,0.0,25.0,400.0,0.0,0.0,0.0,'I',0.0,20,1.0
1,2,20.0,5.0,0.0,10.0,400.0,0.5,1.0,1.5,0.5,0.00625,0,0,0,'1',0.0
4,2,20.0,5.0,0.0,10.0,110.0,0.5,1.0,1.5,0.5,0.00625,0,0,0,'1',0.0
"""
VSC_LINE = """'VSC',1,0.7,1,1.0
1,1,1,100.0,1.0,0.0,0.0,0.0,100.0,1000.0,1.0,50.0,-50.0,0,100.0
2,2,1,-20.0,1.0,0.0,0.0,0.0,100.0,1000.0,1.0,50.0,-50.0,0,100.0
"""


def with_records(section, records, text=TEXT):
    return text.replace(f"0 / END OF {section}", f"{records}0 / END OF {section}")


def converted(form):
    import powerio

    return powerio.emit(powerio.parse(str(FIVE)), form).text


@pytest.fixture
def case(tmp_path):
    def case(text, suffix=".raw", **options):
        (path := tmp_path / f"case{suffix}").write_text(text)
        return ucml.load_case(path, **options)

    return case


def flows(grid):
    return grid.flows([150, 40, 0], grid.load)


def test_names_loads_limits_and_ratings():
    grid = ucml.load_case(FIVE)
    assert grid.bus_ids.tolist() == [1, 2, 3, 4, 5, -1]
    assert grid.buses.name[:2].tolist() == ["NORTH", "SOUTH"]
    assert (grid.buses.area[1], grid.buses.zone[1]) == ("1", "2")
    assert grid.load.tolist() == [0, 100 + 20 + 10, 0, 60, 0, 0]
    assert grid.unit_ids.tolist() == ["1-1", "3-G2", "3-G3"]
    assert (grid.units.p_min[0], *grid.units.p_max) == (20, 300, 100, 50)
    assert grid.units.in_service.tolist() == [True, True, False]
    windings = [f"2-3-4-1 winding {k}" for k in (1, 2, 3)]
    assert grid.branch_ids.tolist() == ["1-2-1", "1-2-B", "4-5-1", "1-3-T", *windings]
    assert grid.branches.rating.tolist() == [120, 70, 70, 90, 200, 100, 80]
    assert grid.branches.emergency_rating.tolist() == [150, 70, 70, 100, 220, 100, 80]


@pytest.mark.parametrize("ids", ["123", "213", "G12", "3G1", "132"])
def test_machines_keep_their_ids(case, ids):
    record = re.search(r"3,'G2'.*\n", TEXT)[0]
    grid = case(
        with_records("GENERATOR", "".join(record.replace("3,'G2'", f"4,'{k} '") for k in ids))
    )
    assert grid.unit_ids[3:].tolist() == [f"4-{k}" for k in ids]


def test_distributed_generation_lessens_its_load(case):
    text, count = re.subn(
        r"(60\.0.*), 0\.0, 0\.0, 0, ''", r"\1, 15.0, 0.0, 1, ''", converted("psse35")
    )
    assert (count, case(text).load[3]) == (1, 45)


@pytest.mark.parametrize("status", [1, 2, 4])
def test_flows_are_those_of_pypowsybl(case, status):
    """With taps in kV, impedances on their own bases, shifts, and a winding out of service."""
    import pypowsybl

    text = TEXT.replace("'THREE',1", f"'THREE',{status}")
    assert_same_flows(case(text), pypowsybl.network.load_from_string("case.raw", text))


@pytest.mark.parametrize(
    "text",
    [
        re.sub(r" /.*", "", TEXT),
        re.sub(r"0 / END.*", " 0 /next", TEXT),
        TEXT.replace("Five buses\nwith every kind of branch", "0\nQ"),
        TEXT.replace("Five buses\nwith every kind of branch", "\n"),
        TEXT.replace("1,2,'B'", "1,-2,'B'"),
        TEXT.replace(",", " "),
        TEXT.replace("33, 0, 1, 50.0", "32, 0, 1, 50.0"),
        TEXT.removesuffix("Q\n"),
        TEXT[: TEXT.index("0 / END OF AREA")] + "Q\n",
    ],
    ids=[
        "no_comments",
        "other_comments",
        "odd_title",
        "no_title",
        "metered",
        "spaces",
        "v32",
        "no_Q",
        "early_Q",
    ],
)
def test_other_spellings_mean_the_same(case, text):
    grid, usual = case(text), ucml.load_case(FIVE)
    assert flows(grid) == pytest.approx(flows(usual))
    assert grid.branch_ids.tolist() == usual.branch_ids.tolist()


@pytest.mark.parametrize("form", ["psse34", "psse35", "psse-rawx"])
def test_later_versions_mean_the_same(case, form):
    grid, usual = case(converted(form), ".rawx" if "x" in form else ".raw"), ucml.load_case(FIVE)
    assert flows(grid) == pytest.approx(flows(usual))
    assert grid.branches.emergency_rating.tolist() == usual.branches.emergency_rating.tolist()
    assert grid.unit_ids.tolist() == usual.unit_ids.tolist()


def test_a_closed_switch_makes_one_bus_of_two(case):
    def switched(status):
        record = f"2,4,'S',0.0001,50.0{',0.0' * 11},{status},1,1,2,'TIE'\n"
        return case(with_records("SYSTEM SWITCHING", record, converted("psse35")))

    assert switched(0).bus_ids.tolist() == [1, 2, 3, 4, 5, -1]
    with pytest.warns(ucml.UcmlWarning, match="its rating is not held"):
        grid = switched(1)
    assert (grid.bus_ids.tolist(), grid.load[1]) == ([1, 2, 3, 5, -1], 190)


def test_a_dc_line_keeps_its_schedule_or_is_controlled(case):
    text = with_records("TWO-TERMINAL", DC_LINE, with_records("FIXED SHUNT", "2,'2',1,5.0,0.0\n"))
    with pytest.warns(ucml.UcmlWarning, match="'LINK': held at its scheduled transfer"):
        assert case(text).buses.shunt.tolist() == [25, 5, 0, -25, 0, 0]
    grid = case(text, dc_lines=True)
    assert (grid.dc_lines.p_min[0], grid.dc_lines.p_max[0], grid.buses.shunt.sum()) == (0, 25, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_records("VSC", VSC_LINE), "the section VSC DC LINE .* is left out"),
        (
            with_records("IMPEDANCE", "1,-30.0,1.5,30.0,1.5\n").replace(",33,0,", ",33,1,", 1),
            "'1-3-T': its impedance correction table is not applied",
        ),
        (
            with_records("IMPEDANCE", "1,0.5,1.5,1.5,1.5\n").replace(
                ",33,0,0.0,0.0,0.0\n0.97", ",33,1,0.0,0.0,0.0\n0.97"
            ),
            "'2-3-4-1': its impedance correction table is not applied",
        ),
        (
            TEXT.replace("'DEAD',110.0,4", "'DEAD',110.0,1"),
            "bus 5: no AC path leads to a generator",
        ),
    ],
    ids=["vsc", "correction", "correction of three windings", "island"],
)
def test_what_is_left_out_is_named_and_kept(case, text, message):
    with pytest.warns(ucml.UcmlWarning, match=message):
        grid = case(text)
    assert len(grid.omissions) == 1 and flows(grid) == pytest.approx(flows(ucml.load_case(FIVE)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace(" 33,", " 30,", 1), "line 1: PSS/E version 30 is not read"),
        (TEXT.replace(", 33, 0, 1, 50.0", ""), "line 1: the file states no version"),
        ("1" + TEXT[1:], "holds changes to another case"),
        ("bus,load\n1,2\n", "not the head of a PSS/E RAW file"),
        (TEXT[: TEXT.index("1,2,'B'")], "cut short: it ends in its branch data"),
        (TEXT.replace("1,2,'B'", "1,9,'B'"), "unknown bus 9"),
        (TEXT.replace("300.0,20.0", "10.0,20.0"), "generator '1-1': its minimum is above"),
        (TEXT.replace("120.0,150.0", "-120.0,150.0"), "branch '1-2-1': a rating is not positive"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_that_cannot_be_read_safely_is_refused(case, text, message):
    with pytest.raises(ucml.InputError, match=f"case.raw: .*{message}"):
        case(text)


def test_it_is_screened_as_the_same_matpower_case_is(ucml_command):
    """The reactances are worked out by hand from the file's bases and taps."""
    branches = [
        (1, 2, 0.1, 120, 0),
        (1, 2, 0.2, 70, 0),
        (1, 3, 0.15 * 1.05 * 0.95, 90, 5),
        (2, 6, 0.05 * 1.02, 200, 0),
        (3, 6, 0.1 * 0.97, 100, -2),
        (4, 6, 0.15, 80, 0),
    ]
    loads = {1: 0, 2: 130, 3: 0, 4: 60, 6: 0}
    Path("same.m").write_text(
        "mpc.baseMVA = 100;\nmpc.bus = [\n"
        + "".join(f"{bus} 1 {mw} 0 0 0 1 1 0 220 1 1.1 0.9;\n" for bus, mw in loads.items())
        + "];\nmpc.gen = [1 0 0 0 0 1 100 1 300 20; 3 0 0 0 0 1 100 1 100 0];\nmpc.branch = [\n"
        + "".join(f"{a} {b} 0 {x} 0 {mw} 0 0 0 {s} 1 -360 360;\n" for a, b, x, mw, s in branches)
        + "];\n"
    )
    ours, same = ucml.load_case(FIVE), ucml.load_case("same.m")
    live = ours.branches.in_service
    assert flows(ours)[live] == pytest.approx(same.flows([150, 40], same.load))
    kept = [ucml.screen(grid, 1.25 * grid.load) for grid in (ours, same)]
    assert kept[0].kept and np.array_equal(kept[0].keep_upper[live], kept[1].keep_upper)
    ucml_command("screen", f"case={FIVE}", "contingencies=[1-2-1]", "emergency_factor=1.5", "out=s")
    assert "1,1-2-B,1,2,upper,105.0,1-2-1" in Path("s/limits.csv").read_text()
    assert "no costs" in ucml_command("solve", f"case={FIVE}", status=2)
