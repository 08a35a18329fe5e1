import numpy as np
import pytest

import ucml
from tests import oracle
from ucml.commitment.goal import checked_goal
from ucml.commitment.period import budget, rounds
from ucml.commitment.period.reduced import ReducedUc
from ucml.instance.limits import no_limits


@pytest.mark.parametrize("seed", range(30))
def test_every_strategy_finds_the_optimum_of_enumeration(seed, tmp_path):
    case = oracle.random_case(seed, units=5)
    outages = [0, 2] if seed % 5 == 0 else []
    grid = oracle.as_grid(case, tmp_path).with_contingencies([k + 1 for k in outages])
    optimum = oracle.Lp(case, outages).optimum()
    solutions = [ucml.solve(grid, mip_gap=0, strategy=s) for s in ("lp_first", "lazy", "full")]
    if optimum == np.inf:
        assert all(s.status == "infeasible" and s.reason and s.dispatch is None for s in solutions)
        return
    reduced = [
        ucml.solve(grid, None, ucml.screen(grid), 0, strategy=s) for s in ("lp_first", "lazy")
    ]
    assert [solution.limits_added for solution in reduced] == [0, 0]
    rating = np.where(
        case["branch"][:, oracle.RATE_A] > 0, case["branch"][:, oracle.RATE_A], np.inf
    )
    for solution in solutions + reduced:
        assert (solution.status, solution.guarantee) == ("optimal", "optimal")
        assert solution.cost == pytest.approx(optimum, rel=1e-7)
        assert solution.bound == pytest.approx(optimum, rel=1e-6)
        assert solution.flow == pytest.approx(oracle.flows(case, solution.dispatch), abs=1e-6)
        assert (np.abs(solution.flow) <= rating + 1e-6).all()
        on = solution.commitment
        assert (on * case["gen"][:, oracle.PMIN] <= solution.dispatch).all()
        assert (solution.dispatch <= on * case["gen"][:, oracle.PMAX]).all()


def two_buses(limit=80.0, p_min=0.0):
    return ucml.Grid.from_ptdf(
        [[1, 0]], [limit], [0, 1, 1], [0, p_min, 0], [200, 60, 5], [10, 30, 99], [0, 100]
    )


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
def test_by_hand(strategy):
    solution = ucml.solve(two_buses(p_min=25), strategy=strategy)
    assert solution.cost == pytest.approx(75 * 10 + 25 * 30)
    # The third unit costs nothing to keep on, and counts as off because it produces nothing.
    assert list(solution.commitment) == [1, 1, 0]
    assert solution.to_frame()["dispatch_mw"].tolist() == pytest.approx([75, 25, 0])
    assert solution.flow_frame()["flow_mw"].tolist() == pytest.approx([75])


def test_a_screening_for_another_load_is_repaired():
    grid = two_buses()
    solution = ucml.solve(grid, screening=ucml.screen(grid, [0, 10]))
    assert (solution.cost, solution.limits_added) == (pytest.approx(1400), 1)


@pytest.mark.parametrize(("limit", "cost"), [(0, 1000), (90, 1200)])
def test_a_screening_for_other_ratings_does_not_impose_them(limit, cost):
    assert ucml.solve(two_buses(limit), None, ucml.screen(two_buses())).cost == pytest.approx(cost)


def test_a_screening_brings_its_contingencies(five_bus):
    outages = {"contingencies": "n-1", "emergency_factor": 0.85}
    secure = ucml.solve(five_bus, **outages)
    assert secure.cost > ucml.solve(five_bus).cost
    inherited = ucml.solve(five_bus, screening=ucml.screen(five_bus, **outages))
    assert inherited.cost == pytest.approx(secure.cost)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
@pytest.mark.parametrize(
    ("grid", "load", "reason"),
    [
        (ucml.Grid.from_ptdf([[1, 0]], [9], [], [], [], [], [0, 7]), None, "capacity by 7 MW"),
        (two_buses(), [0, 300], "short of capacity by 35 MW"),
        (two_buses(), [0, 150], "overloads branch 1 (upper limit, 80 MW) by at least 5 MW"),
        (two_buses(10, p_min=50), [0, 30], "at or above its minimum output"),
    ],
)
def test_an_infeasible_load_says_why(strategy, grid, load, reason):
    solution = ucml.solve(grid, load, strategy=strategy)
    assert solution.status == "infeasible"
    assert reason in solution.reason


def test_118_buses_are_not_secure_at_their_own_load():
    solution = ucml.solve(ucml.load_case("118_ieee"), contingencies="n-1")
    assert solution.status == "infeasible"
    assert "after the outage of branch" in solution.reason


def only_nodes(monkeypatch, nodes):
    """One short stage of the search, and then HiGHS."""
    monkeypatch.setattr(budget, "_FIRST_WORK", 1)
    monkeypatch.setattr(budget, "_MOST_WORK", 1)
    monkeypatch.setattr(budget, "_LEAST_NODES", nodes)


def test_highs_closes_what_the_search_leaves(monkeypatch, tmp_path):
    only_nodes(monkeypatch, 3)
    for seed in (1, 2, 4, 7, 8):
        case = oracle.random_case(seed, units=5)
        cost = ucml.solve(oracle.as_grid(case, tmp_path), mip_gap=0).cost
        assert np.nan_to_num(cost, nan=np.inf) == pytest.approx(oracle.Lp(case).optimum())


def test_no_time_gives_no_unchecked_schedule():
    grid = ucml.load_case("500_goc")
    solution = ucml.solve(grid, strategy="lazy", time_limit=0)
    assert (solution.status, solution.dispatch) == ("time_limit", None)


@pytest.mark.parametrize(
    ("held", "status", "cost", "gap"),
    [([-1, 1, -1], "feasible", 1100, 200 / 1100), ([0, 0, -1], "optimal", 900, 0)],
)
def test_held_statuses_bound_their_loss_or_are_released(held, status, cost, gap):
    uc = ReducedUc(two_buses(0, p_min=10), np.array([0.0, 90.0]), no_limits())
    solution = rounds.solve_held(uc, checked_goal(0, None), np.array(held))
    assert (solution.status, solution.released) == (status, status == "optimal")
    assert (solution.cost, solution.gap) == pytest.approx((cost, gap))


def test_a_time_limit_gives_the_best_checked_schedule_and_its_gap(monkeypatch):
    grid = ucml.load_case("793_goc")
    optimum = ucml.solve(grid).cost
    only_nodes(monkeypatch, 30)
    clock = [0.0]
    monkeypatch.setattr(rounds.time, "perf_counter", lambda: clock[0])
    monkeypatch.setattr(rounds, "Milp", lambda *_: clock.insert(0, 99.0))  # time runs out here
    solution = ucml.solve(grid, time_limit=1)
    assert (solution.status, solution.guarantee) == ("feasible", "feasible")
    assert solution.cost * (1 - solution.gap) <= optimum <= solution.cost * (1 + 1e-4)
    assert (np.abs(solution.flow) <= grid.branches.rating + 1e-6).all()
