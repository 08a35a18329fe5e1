import io

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from ucml.cases import load_case
from ucml.errors import InputError, UcmlWarning
from ucml.formats.matpower import mat_file


@pytest.fixture
def mpc(matrices, case_text):
    return matrices(case_text)


def saved(variables, **options):
    stream = io.BytesIO()
    savemat(stream, variables, **options)
    return stream.getvalue()


@pytest.mark.parametrize("compressed", [False, True])
def test_a_mat_file_gives_the_same_grid(write, mpc, grid, contents, compressed):
    names = np.array(["a", "b", "c"], dtype=object)
    rich = mpc | {"gen": mpc["gen"].astype(np.uint16), "bus_name": names, "order": {"x": []}}
    for variables in ({"mpc": rich, "other": mpc}, {"note": "hello", "results": mpc}, mpc):
        path = write(saved(variables, do_compression=compressed), "case.mat")
        assert contents(load_case(path)) == contents(grid)


def test_user_constraints_get_a_warning(write, mpc):
    with pytest.warns(UcmlWarning, match=r"ignored: mpc\.A"):
        load_case(write(saved({"mpc": mpc | {"A": sparse.eye(2)}}), "case.mat"))


def test_refusals(write, mpc):
    for data, message in [
        (b"MATLAB 7.3 MAT-file".ljust(600), r"version 7\.3 .* '-v7'"),
        (saved(mpc, format="4"), "not a MAT-file of version 6 or 7"),
        (saved({"mpc": mpc})[:-9], "damaged or cut short"),
        (saved({"a": mpc, "b": mpc}), r"several cases \(a, b\)"),
        (saved({"x": 1.0}), "has no baseMVA, bus, gen, branch"),
        (saved({"mpc": mpc | {"bus": "text"}}), "bus is not a full matrix of numbers"),
        (saved({"mpc": mpc | {"gen": mpc["gen"] + 1j}}), "gen holds complex numbers"),
        (saved({"mpc": mpc | {"gen": mpc["gen"] + 1}}), "gen row 1: bus is 13"),
    ]:
        with pytest.raises(InputError, match=f"case.mat: .*{message}"):
            load_case(write(data, "case.mat"))


def test_unpacking_stops_at_the_limit(write, mpc, monkeypatch):
    monkeypatch.setattr(mat_file, "MAX_CASE_BYTES", 10_000)
    data = saved({"mpc": mpc, "filler": np.zeros(2000)}, do_compression=True)
    with pytest.raises(InputError, match="unpacks to over the limit"):
        load_case(write(data, "case.mat"))
