import numpy as np
import pytest

import ucml
from tests import oracle
from ucml.instance.limits import all_limits, from_keys, overloads


def balanced_dispatch(grid):
    share = (
        grid.units.p_max
        / grid.network.totals(np.bincount(grid.units.bus, grid.units.p_max, len(grid.buses)))[
            grid.network.island[grid.units.bus]
        ]
    )
    return (
        share * grid.network.totals(grid.withdrawal(grid.load))[grid.network.island[grid.units.bus]]
    )


@pytest.mark.parametrize("seed", range(8))
def test_flows_before_and_after_each_outage_equal_a_power_flow(seed, tmp_path):
    case = oracle.random_case(seed)
    grid = oracle.as_grid(case, tmp_path).with_contingencies("n-1")
    dispatch = balanced_dispatch(grid)
    flows = grid.flows(dispatch, grid.load)
    assert flows == pytest.approx(oracle.flows(case, dispatch), abs=1e-8)
    after = {k: oracle.flows(case, dispatch, outage=k) for k in grid.outages} | {-1: flows}
    limits = all_limits(grid)
    expected = limits.sign * [
        after[k][b] for b, k in zip(limits.branch, limits.outage, strict=True)
    ]
    assert limits.size == grid.limit_count
    assert limits.loading(flows) == pytest.approx(expected, abs=1e-8)
    assert np.allclose(from_keys(grid, limits.keys), limits)
    tripled = limits.loading(3 * flows) > limits.rating + 1e-6
    assert set(overloads(grid, 3 * flows).branch) == set(limits.branch[tripled])


def test_outages_that_split_the_grid_are_skipped_and_listed():
    grid = ucml.load_case("118_ieee")
    screening = ucml.screen(grid, 0.7 * grid.load, contingencies="n-1")
    assert screening.skipped_outages == [7, 9, 113, 133, 134, 176, 177, 183, 184]
    assert (screening.grid.limit_count, screening.kept) == (65_862, 31)
    assert screening.to_frame()["outage"].notna().any()


def test_a_branch_without_reactance_carries_its_share(tmp_path):
    case = oracle.random_case(1)
    case["branch"][2, 3] = 0
    grid = oracle.as_grid(case, tmp_path).with_contingencies([3])
    dispatch = balanced_dispatch(grid)
    flows = grid.flows(dispatch, grid.load)
    case["branch"][2, 3] = 1e-7
    assert flows == pytest.approx(oracle.flows(case, dispatch), abs=1e-3)
    after = flows + grid.network.lodf(grid.outages)[0] * flows[2]
    assert after == pytest.approx(oracle.flows(case, dispatch, outage=2), abs=1e-8)


@pytest.mark.parametrize(
    ("choice", "message"), [([99], "no branch 99"), ("n-2", "must be"), (3, "must be")]
)
def test_bad_contingencies_are_named(five_bus, choice, message):
    with pytest.raises(ucml.InputError, match=message):
        ucml.screen(five_bus, contingencies=choice)
