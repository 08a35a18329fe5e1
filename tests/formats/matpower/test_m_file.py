import pytest

from ucml.cases import load_case
from ucml.errors import InputError
from ucml.formats.matpower import matrices as case_tables

END = "30 0 0 0 0 0;\n];\n"


@pytest.mark.parametrize(
    "changes",
    [
        (" 0 ", ", 0, "),
        (";\n", "\n"),
        (";\n", "; "),
        (";\n", "; % it's 100% [so ...\n"),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("0.2 0 45", "2E-1 ... the rest; [follows\n +0 45."),
        ("mpc.bus = [", "mpc.bus = ...\n["),
        (" 12 3 ", "% 1 2 3;\n\n\t12\t3\t"),
        ("0.1 0 0 0", "0.1 0 Inf 0"),
        (" 0 1 1 0 110 1 1.1 0.9", ""),
        ("mpc", "s"),
        ("function mpc = triangle", "mpc = struct();"),
        ("function mpc", "function [mpc]"),
        ("mpc =", "[baseMVA, bus, gen, branch, areas, gencost] =", "mpc.", ""),
        ("mpc.version", "mpc.baseMVA = 1;\nmpc.version"),
        (END, END + "%{\n%{\n%}\nmpc.baseMVA = 1;\n%}\n"),
        (END, END + "mpc.bus_name = {\n'a; 5% ]';\n'it''s }'; \"b'}\"\n};\n"),
        (END, END + "define_constants;\nscale = mpc.bus(1, 10)' * 2; [PQ, PV] = idx_bus;\nend\n"),
        (END, END + "return;\nmpc.baseMVA = 1;\n"),
        (END, END + "mpc.dcline = [];\nmpc.storage = [\n];\n"),
    ],
)
def test_other_spellings_give_the_same_grid(edited, grid, contents, changes):
    assert contents(edited(*changes)) == contents(grid)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
def test_encodings(write, case_text, grid, contents, encoding):
    text = case_text.replace("mpc.version", "% Réseau à Zürich\nmpc.version")
    assert contents(load_case(write(text.encode(encoding)))) == contents(grid)


@pytest.mark.parametrize(
    "code",
    [
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;",
        "mpc.gen(mpc.gen(:, 1) == 7, :) = [];",
        "mpc.branch(1, 6) = [5];",
        "mpc.branch = mpc.branch(1:2, :);",
        "mpc.branch = [1 2 3]';",
        "mpc.gen = 2 * [1 2 3];",
        "mpc.baseMVA *= 2;",
        "mpc.('bus') = [];",
        "mpc = scale_load(2, mpc);",
        "[mpc, ok] = runpf(mpc);",
        "x = 1; mpc.bus(1, 3) = x;",
        "x = evalc('mpc.baseMVA = 1');",
        "if false, mpc.baseMVA = 1; end",
        "for(k = 1:2) mpc.bus(k, 3) = 0; end",
        "apply_changes",
    ],
)
def test_code_is_refused_with_its_line_and_the_way_out(edited, code):
    with pytest.raises(InputError, match=r"line 25: .* may change the tables.*savecase"):
        edited(END, END + code)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("60.5", "121/2", "line 7, bus row 3: '121/2' is not a plain number"),
        ("60.5 0", "61 - 0.5", "line 7, bus row 3: '-' is not a plain number"),
        ("60.5", "6_0", "'6_0' is not a plain number"),
        ("60.5", "60,5", "line 7, bus row 3: the row has 14 values, but others have 13"),
        ("0;\n 300 0", "...\n...\n0;\n 300 x", "line 14, gen row 3: 'x'"),
        (END, "30 0", "line 20: .* not closed by the end of the file at line 23"),
        ("0.9;\n];", "0.9;\n);", r"line 8: this \) matches no opening bracket"),
        ("mpc.gencost", "%{\nmpc.gencost", "line 20: the block comment is never closed"),
    ],
)
def test_broken_tables(edited, old, new, message):
    with pytest.raises(InputError, match=message):
        edited(old, new)


def test_too_many_rows(edited, monkeypatch):
    monkeypatch.setattr(case_tables, "MAX_ROWS", 3)
    with pytest.raises(InputError, match="branch table has more than the limit of 3 rows"):
        edited()
