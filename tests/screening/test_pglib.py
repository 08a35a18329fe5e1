"""pglib-opf cases with linear costs, against the figures of a separate implementation."""

import re

import numpy as np
import pytest

import ucml
from ucml.formats.matpower.case import pglib_names
from ucml.instance.limits import overloads

# Case, load scale, load range, cost bound, optimum, upper and lower limits kept, near ties.
KNOWN = [
    ("39_epri", 1.0, 0.0, None, 136816.1561, 1, 3, 0),
    ("39_epri", 1.0, 0.0, 138184.32, 136816.1561, 1, 1, 0),
    ("39_epri", 1.0, 0.5, None, 136816.1561, 14, 11, 0),
    ("118_ieee", 1.0, 0.0, None, 93132.6793, 7, 9, 0),
    ("118_ieee", 1.0, 0.0, 94064.01, 93132.6793, 3, 3, 0),
    ("118_ieee", 1.0, 0.5, None, 93132.6793, 22, 19, 0),
    ("300_ieee", 1.0, 0.0, None, 517585.5349, 32, 26, 0),
    ("300_ieee", 1.0, 0.0, 522761.39, 517585.5349, 13, 12, 0),
    ("300_ieee", 1.0, 0.5, None, 517585.5349, 68, 57, 1),
    ("500_goc", 1.0, 0.0, None, 366475.8615, 12, 15, 0),
    ("500_goc", 1.0, 0.0, 370140.62, 366475.8615, 5, 0, 0),
    ("500_goc", 1.0, 0.5, None, 366475.8615, 89, 95, 0),
    ("2383wp_k", 1.0, 0.0, None, 1786388.879, 32, 86, 0),
    ("2383wp_k", 1.0, 0.0, 1804252.77, 1786388.879, 8, 23, 0),
    ("2383wp_k", 1.0, 0.5, None, 1786388.879, 238, 388, 0),
    ("1354_pegase", 1.0, 0.0, None, 1072309.1305, 109, 102, 0),
    ("2869_pegase", 1.0, 0.0, None, 2181326.8714, 172, 165, 0),
    ("240_pserc", 0.95, 0.0, None, 2995814.1006, 61, 41, 0),
]


@pytest.mark.parametrize("known", KNOWN, ids=lambda known: "-".join(map(str, known[:4])))
def test_known_answers(known):
    case, scale, load_range, cost_bound, optimum, upper, lower, ties = known
    grid = ucml.load_case(case, costs="linear")
    problem = {"load": scale * grid.load, "load_range": load_range, "cost_bound": cost_bound}
    fast = ucml.screen(grid, **problem)
    assert upper <= fast.keep_upper.sum() <= upper + ties
    assert lower <= fast.keep_lower.sum() <= lower + ties
    assert ucml.solve(grid, problem["load"], fast, 0).cost == pytest.approx(optimum, rel=1e-8)
    assert np.array_equal(ucml.screen(grid, **problem, workers=2).limits.keys, fast.limits.keys)
    if len(grid.buses) <= 118:
        kept = {
            m: set(ucml.screen(grid, method=m, **problem).limits.keys)
            for m in ("lfgs", "eovl", "vgs")
        }
        assert kept["lfgs"] == kept["eovl"] == set(fast.limits.keys) <= kept["vgs"]


def test_the_limits_kept_on_118_buses():
    screening = ucml.screen(ucml.load_case("118_ieee"))
    assert list(np.flatnonzero(screening.keep_upper) + 1) == [38, 108, 116, 119, 128, 141, 163]
    assert list(np.flatnonzero(screening.keep_lower) + 1) == [31, 66, 67, 96, 98, 99, 106, 123, 155]


@pytest.mark.slow
@pytest.mark.parametrize("known", KNOWN[6:12], ids=lambda known: "-".join(map(str, known[:4])))
def test_the_methods_agree_up_to_500_buses(known):
    case, scale, load_range, cost_bound, *_ = known
    grid = ucml.load_case(case, costs="linear")
    fast, lfgs, eovl, vgs = (
        set(ucml.screen(grid, scale * grid.load, method, load_range, cost_bound).limits.keys)
        for method in ("fast", "lfgs", "eovl", "vgs")
    )
    assert fast == lfgs == eovl <= vgs


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::ucml.errors.UcmlWarning")
@pytest.mark.parametrize(
    "case", [n for n in pglib_names() if int(re.search(r"\d+", n)[0]) <= 10_000]
)
def test_every_typical_case_screens_and_solves(case):
    grid = ucml.load_case(case, costs="linear")
    lazy = ucml.solve(grid, strategy="lazy", time_limit=45)
    if lazy.status in ("time_limit", "feasible"):  # LP rounds generate the limits far faster
        print(f"{case}: lazy MILP rounds did not finish")
        lazy = ucml.solve(grid, time_limit=600)
    if lazy.status == "infeasible":
        with pytest.raises(ucml.InfeasibleError, match=r"overloads|capacity"):
            ucml.screen(grid)
        assert lazy.reason
        return
    reduced = ucml.solve(grid, screening=ucml.screen(grid), time_limit=600)
    if case.endswith("8387_pegase"):  # HiGHS's MIP is given the near misses too, and times out
        assert max(lazy.gap, reduced.gap) <= 5e-3
        assert reduced.cost == pytest.approx(lazy.cost, rel=5e-3)
    else:
        assert (lazy.status, reduced.status, reduced.limits_added) == ("optimal", "optimal", 0)
        assert reduced.cost == pytest.approx(lazy.cost, rel=1e-4)
    assert not overloads(grid, reduced.flow).size
