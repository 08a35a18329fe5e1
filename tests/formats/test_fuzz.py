"""Damaged files either give a sound result or raise InputError."""

import io
import random
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from ucml.cases import load_case
from ucml.errors import InputError
from ucml.formats.tables.loads import read_loads

pytestmark = pytest.mark.filterwarnings("ignore::ucml.errors.UcmlWarning")

NUMBERS = b"0 1 2 3 4 -1 7 0.5 1e14 -1e14 1e308 1e-320 Inf -Inf NaN 99999999999999999999".split()
PIECES = [*NUMBERS, *(bytes([byte]) for byte in b"[]{}()'\"%;,.=#\n\r\t \0\xff"), b"...", b"bus"]
FRAME = pd.DataFrame({"hour": ["a", "b"], "7": [90, 1080.25], "300": [60.5, -5]})
ROUNDS = [(0, 300), pytest.param(1, 10_000, marks=pytest.mark.slow)]


def damaged(data, seed, rounds):
    rng = random.Random(seed)
    for _ in range(rounds):
        copy = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at, choice = rng.randrange(len(copy) + 1), rng.random()
            if choice < 0.4 and (number := re.search(rb"[0-9.]+", bytes(copy[at:]))):
                copy[at + number.start() : at + number.end()] = rng.choice(NUMBERS)
            elif choice < 0.65:
                copy[at : at + 1] = rng.randbytes(1)
            elif choice < 0.85:
                copy[at:at] = rng.choice(PIECES)
            else:
                del copy[at : at + rng.choice([1, 5, 40, len(copy)])]
        yield bytes(copy)


def survivors(read, files):
    results, refused = [], 0
    for data in files:
        try:
            results.append(read(data))
        except InputError:
            refused += 1
    assert refused
    return results


def saved(save):
    save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(("seed", "rounds"), ROUNDS)
@pytest.mark.parametrize("form", ["m", "curves", "mat", "compressed"])
def test_cases(write, case_text, matrices, form, seed, rounds):
    curves = case_text.replace("3 0 15", "3 0.1 15").replace(
        "2 0 0 2 30 0 0 0 0 0", "1 0 0 3 0 0 50 900 100 2500"
    )
    data, name = (case_text if form == "m" else curves).encode(), "case.m"
    if form in ("mat", "compressed"):
        variables = {"mpc": matrices(curves)}
        data = saved(lambda to: savemat(to, variables, do_compression=form == "compressed"))
        data, name = b"MATLAB 5.0".ljust(116) + data[116:], "case.mat"  # without today's date
    for grid in survivors(lambda x: load_case(write(x, name)), damaged(data, seed, rounds)):
        units = grid.units
        assert np.isfinite(
            np.r_[grid.load, grid.branches.reactance, units.p_min, units.p_max]
        ).all()
        assert (units.p_min <= units.p_max).all() and (grid.branches.rating > 0).all()
        assert grid.costs is None or np.isfinite(grid.costs.at(units.p_max)).all()


@pytest.mark.parametrize(("seed", "rounds"), ROUNDS)
@pytest.mark.parametrize(
    "save",
    [
        lambda to: FRAME.to_csv(to, index=False),
        lambda to: FRAME.to_csv(to, sep=";", decimal=",", encoding="utf-16"),
        lambda to: FRAME.melt("hour", var_name="bus").to_csv(to, sep="\t", index=False),
        lambda to: FRAME.to_excel(to, index=False),
        lambda to: FRAME.to_parquet(to),
        lambda to: np.save(to, np.ones((2, 3))),
    ],
    ids=["wide", "utf-16", "long", "xlsx", "parquet", "npy"],
)
def test_loads(write, grid, save, seed, rounds):
    files = damaged(saved(save), seed, rounds)
    for table in survivors(lambda x: read_loads(write(x, "loads"), grid), files):
        assert table.values.shape == (len(table.labels), 3)
        assert np.isfinite(table.values).all()
