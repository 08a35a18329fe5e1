"""A user's own commitment: dispatched as it is, or given as a start."""

import numpy as np
import pandas as pd
import pytest

import ucml
from tests.random_days import commitments, open_day

BOTH = np.ones((3, 2), int)  # costs 30 MWh of the dear unit's minimum more than the cheap alone


def test_the_gap_bounds_what_a_commitment_loses(instance, read):
    solution = ucml.dispatch(day := read(instance), BOTH)
    assert (solution.status, solution.cost) == ("feasible", pytest.approx(2400 + 30 * 20))
    assert solution.bound == pytest.approx(2400, rel=1e-3) and solution.bound <= 2400 + 1e-6
    assert solution.commitment.tolist() == BOTH.tolist() and not ucml.validate_day(day, solution)
    assert solution.price == pytest.approx(np.full((3, 3), 10))


def test_frames_and_unknown_statuses(instance, read):
    day = read(instance)
    wide = pd.DataFrame({"dear": [0, 1, 1]}, index=["3", "2", "1"])
    solution = ucml.dispatch(day, wide)
    assert solution.commitment.tolist() == [[1, 1], [1, 1], [1, 0]]
    for same in (solution, solution.to_frame()[::-1], pd.DataFrame(solution.commitment)):
        assert ucml.dispatch(day, same).cost == pytest.approx(2400 + 20 * 20)


@pytest.mark.parametrize(
    ("rule", "dear", "words"),
    [
        ({"Minimum uptime (h)": 3}, [1, 1, 0], "period 3: unit dear stops after 2 periods on"),
        ({"Minimum uptime (h)": 3}, [1, -1, 0], "period 3: unit dear stops after 2 periods on"),
        ({"Minimum downtime (h)": 2}, [1, 0, 1], "period 3: unit dear starts after 1 periods off"),
        ({"Must run?": True}, [1, 0, 1], "period 2: unit dear is off but must run"),
        (
            {"Initial status (h)": 1, "Initial power (MW)": 70, "Ramp down limit (MW)": 20}
            | {"Shutdown limit (MW)": 30},
            [1, 0, 0],
            "period 2: unit dear stops from 50 MW or more, above its shut-down limit of 30 MW",
        ),
    ],
)
def test_a_broken_rule_is_named(instance, read, rule, dear, words):
    instance["Generators"]["dear"] |= rule
    day, status = read(instance), np.c_[np.ones(3), dear]
    solution = ucml.dispatch(day, status)
    assert solution.status == "infeasible" and words in solution.reason
    with pytest.warns(ucml.UcmlWarning, match=words):
        assert ucml.solve_day(day, start=status).cost == pytest.approx(ucml.solve_day(day).cost)


@pytest.mark.filterwarnings("ignore:.*hard here")
def test_a_broken_constraint_or_a_lack_of_capacity_is_named(instance, read):
    day = read(instance).with_constraint("voltage", on={"dear": 1}, lower=1, periods=[1])
    assert "constraint voltage" in ucml.dispatch(day, [[1, 0]] * 3).reason
    assert "period 3" in ucml.dispatch(day, [[1, 1], [1, 1], [0, 0]]).reason


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (np.ones((2, 2)), r"shape \(2, 2\), but needs \(3, 2\)"),
        (BOTH / 2, "is 0.5 for unit cheap in period 1"),
        (pd.DataFrame({"deer": [1, 1, 1]}), "no unit 'deer'; did you mean 'dear'"),
    ],
)
def test_bad_commitments_are_refused(instance, read, given, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.dispatch(read(instance), given)


@pytest.mark.parametrize("seed", range(8))
def test_costs_agree_with_a_plain_lp_and_a_start_never_changes_the_optimum(seed):
    day = open_day(seed, soft=seed % 2 == 0)
    costs = list(commitments(day))
    optimum = min((cost for _, cost in costs), default=np.inf)
    for on, cost in costs[:: len(costs) // 4 + 1]:
        solution = ucml.dispatch(day, on)
        if cost == np.inf:
            assert solution.status == "infeasible"
            continue
        assert solution.cost == pytest.approx(cost, rel=2e-4) and solution.bound <= optimum + 1e-6
        for strategy in ("lp_first", "lazy"):
            started = ucml.solve_day(day, mip_gap=0, start=on, strategy=strategy)
            assert started.cost == pytest.approx(optimum)
