import numpy as np
import pandas as pd
import pytest

import ucml
from tests import oracle
from ucml.screening import reachability, small_lp
from ucml.screening.knapsack import largest_each
from ucml.screening.region import Box
from ucml.solver.lp import EMPTY, FAILED


@pytest.mark.parametrize("seed", range(32))
def test_every_method_keeps_the_limits_that_can_be_reached(seed, tmp_path):
    """Every mix of load range, cost cut, commitment cut and contingencies, twice."""
    has_range, has_bound, has_status, has_outages = (seed >> bit & 1 for bit in range(4))
    case = oracle.random_case(100 + seed)
    grid = oracle.as_grid(case, tmp_path)
    outages, status = [0, 2] * has_outages, [-1, 1, -1 + seed % 3, -1] if has_status else None
    plain = oracle.Lp(case, outages, 0.3 * has_range)
    relaxed = plain.least(plain.cost, status)
    problem = {
        "load_range": 0.3 * has_range,
        "cost_bound": 1.25 * relaxed if has_bound and relaxed < np.inf else None,
        "commitment": status,
        "contingencies": [k + 1 for k in outages],
    }
    if relaxed == np.inf:
        with pytest.raises(ucml.InfeasibleError):
            ucml.screen(grid, **problem)
        return
    must, may = oracle.Lp(case, outages, 0.3 * has_range, problem["cost_bound"]).verdicts(status)
    for method in ("fast", "lfgs", "eovl", "vgs"):
        screening = ucml.screen(grid, method=method, **problem)
        assert must <= oracle.kept_by(screening)
        assert method == "vgs" or oracle.kept_by(screening) <= may
        assert screening.guarantee == ("conditional" if has_bound or has_status else "exact")
        assert sum(stage.removed for stage in screening.stages) == screening.removed


def two_buses(limits, load=100.0):
    """A cheap unit feeds the load over twin lines; a dear one stands beside it."""
    return ucml.Grid.from_ptdf(
        [[0.5, 0], [0.5, 0]], limits, [0, 1], [0, 0], [200, 60], [10, 30], [0, load]
    )


@pytest.mark.parametrize("method", ["fast", "lfgs", "eovl", "vgs"])
def test_both_of_two_twin_lines_are_kept(method):
    screening = ucml.screen(two_buses([40, 40]), method=method)
    assert screening.keep_upper.all()
    assert not screening.keep_lower.any()


@pytest.mark.parametrize(
    ("load", "cuts", "message"),
    [
        (300, {}, "the load is infeasible: short of capacity by 40 MW"),
        (150, {}, r"the load is infeasible: every dispatch overloads branch 1 .* by at least 5 MW"),
        (150, {"cost_bound": 1.0}, "the load is infeasible"),
        (100, {"commitment": [1, 0]}, "the commitment leaves no feasible dispatch"),
        (100, {"cost_bound": 1399.0}, "the cost bound 1399 is below"),
        (100, {"cost_bound": 1.0, "commitment": [0, 1]}, "the commitment leaves"),
    ],
)
@pytest.mark.parametrize("method", ["fast", "eovl"])
def test_an_empty_region_says_what_emptied_it(method, load, cuts, message):
    with pytest.raises(ucml.InfeasibleError, match=message):
        ucml.screen(two_buses([40, 45], load), method=method, **cuts)


def test_a_cost_bound_equal_to_the_optimum_leaves_it_inside():
    assert list(ucml.screen(two_buses([40, 45]), cost_bound=1400.0).keep_upper) == [True, False]


@pytest.mark.parametrize("method", ["fast", "lfgs", "eovl", "vgs"])
def test_grids_with_nothing_to_choose_or_nothing_to_limit(method):
    assert ucml.screen(two_buses([0, 0]), method=method).kept == 0
    assert ucml.screen(two_buses([40, 40], 0.0), method=method, commitment=[0, 0]).kept == 0


@pytest.mark.parametrize("lie", [FAILED, EMPTY])
def test_highs_takes_over_when_the_simplex_fails_or_claims_without_proof(lie, monkeypatch):
    grid = ucml.load_case("118_ieee")
    right = ucml.screen(grid).limits.keys
    monkeypatch.setattr(small_lp, "solve", lambda *_: lie)
    monkeypatch.setattr(reachability, "_decide_compiled", reachability._decide_compiled.py_func)
    assert np.array_equal(ucml.screen(grid).limits.keys, right)


def test_the_knapsack_equals_filling_in_order():
    random = np.random.default_rng(0)
    for _ in range(200):
        row, width = random.integers(-3, 4, 9) / 3, random.uniform(0.1, 50, 9)
        demand = random.choice([0, 1, random.random()]) * width.sum()
        order = np.argsort(-row)
        filled = np.clip(demand - (width[order].cumsum() - width[order]), 0, width[order])
        box = Box(width, np.array([0, 9]), np.array([demand]))
        [largest] = largest_each(row[None], 1.0, box, np.array([-np.inf]))
        assert largest == pytest.approx(row[order] @ filled, abs=1e-7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "best"}, "method must be one of"),
        ({"load_range": -0.1}, "load_range must be at least 0"),
        ({"cost_bound": float("nan")}, "cost_bound must be a finite number"),
        ({"commitment": [1, 0]}, "has 4 unit rows"),
        ({"commitment": [1, 0, 2, 0]}, "commitment is 2 for unit 3"),
        ({"workers": 0}, "workers must be a whole number"),
    ],
)
def test_bad_arguments_are_named(five_bus, arguments, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.screen(five_bus, **arguments)


def test_a_commitment_by_unit_is_matched_by_name(five_bus):
    assert list(five_bus.checked_commitment(pd.Series({4: 0, 2: 1}))) == [-1, 1, -1, 0]
    assert list(five_bus.checked_commitment(pd.Series([1, 0, -1, 1]))) == [1, 0, -1, 1]
    with pytest.raises(ucml.InputError, match="no unit 9"):
        ucml.screen(five_bus, commitment={9: 1})
