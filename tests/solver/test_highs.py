"""HiGHS's traps, with the bad statuses injected."""

import subprocess
import sys
import time

import highspy
import numpy as np
import pytest

import ucml
from tests.random_days import random_day
from ucml.solver.highs import Model, objective_scale

Status = highspy.HighsModelStatus


def small_model(integer=False):
    """Minimise -x - 2y with x + y <= 2.5 in [0, 2]: -4.5, or -4 in integers."""
    model = Model(np.array([-1.0, -2.0]), np.zeros(2), np.full(2, 2.0), np.full(2, integer))
    model.add_rows(np.ones((1, 2)), -np.inf, 2.5)
    return model


@pytest.fixture
def inject(monkeypatch):
    def inject(statuses):
        queue, honest = iter(statuses), highspy.Highs.getModelStatus
        monkeypatch.setattr(highspy.Highs, "getModelStatus", lambda h: next(queue, honest(h)))

    return inject


@pytest.mark.parametrize(
    "statuses",
    [[Status.kUnknown], [Status.kInfeasible], [Status.kSolveError], [Status.kUnknown] * 2],
)
def test_a_doubtful_end_of_an_lp_is_tried_again(inject, statuses):
    inject(statuses)
    assert small_model().run().objective == pytest.approx(-4.5)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize("name", Status.__members__)
def test_each_status_is_read_as_what_it_proves(inject, name, integer):
    inject([Status.__members__[name]] * 3)
    proofs = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kObjectiveTarget": "good_enough"}
    stops = dict.fromkeys(("kTimeLimit", "kInterrupt", "kSolutionLimit"), "time_limit")
    assert small_model(integer).run().status == (proofs | stops).get(name, "unknown")


def test_a_run_that_fails_is_not_believed(monkeypatch):
    run = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda h: (run(h), highspy.HighsStatus.kError)[1])
    assert small_model().run().status == "unknown"


@pytest.mark.parametrize(
    "call",
    [
        "addVars",
        "changeColsCost",
        "changeObjectiveOffset",
        "changeColsIntegrality",
        "addRows",
        "changeColsBounds",
        "setOptionValue",
        "setSolution",
        "clearSolver",
    ],
)
def test_no_refusal_passes_unnoticed(monkeypatch, inject, call):
    monkeypatch.setattr(highspy.Highs, call, lambda *_: highspy.HighsStatus.kError)
    inject([Status.kUnknown])
    with pytest.raises(ucml.UcmlError, match="refused"):
        model = small_model(integer=True)
        model.set_bounds(np.array([0]), np.zeros(1), np.ones(1))
        model.run(start=np.zeros(2))


@pytest.mark.parametrize(("least", "status"), [(0, "optimal"), (5, "infeasible")])
def test_a_model_with_no_columns_has_its_rows_and_its_constant(least, status):
    model = Model(np.zeros(0), np.zeros(0), np.zeros(0), offset=3)
    model.add_rows(np.zeros((1, 0)), least, 9)
    outcome = model.run()
    assert (outcome.status, outcome.objective == 3) == (status, status == "optimal")


@pytest.mark.parametrize("start", [[1, 0, 0], [1, 0, 99], [1 - 1e-5, 0, 3], [2, -1, np.nan]])
def test_a_start_is_taken_wherever_its_other_columns_lie(start):
    """With no search allowed, the only point is the start, completed by 3x + 3y + z >= 6."""
    model = Model(np.array([5.0, 1, 1]), np.zeros(3), np.array([1.0, 1, 9]), np.arange(3) < 2)
    model.set_bounds(np.array([2]), np.full(1, 2.0), np.full(1, 9.0))
    model.add_rows(np.array([[3, 3, 1.0]]), 6, np.inf)
    model.prefer_cheap_pivots()
    model.limit_nodes(0)
    x = model.run(start=np.array(start, float), enough=100).x
    assert x[:2] == pytest.approx([1, 0]) and 3 - 1e-6 <= x[2] <= 9


def test_bounds_that_cross_are_infeasible_with_a_start_too():
    model = Model(np.ones(2), np.array([0.0, 2]), np.ones(2), np.array([True, False]))
    assert model.run(start=np.ones(2)).status == "infeasible"


def test_every_start_of_a_days_solve_is_accepted(monkeypatch, solved):
    """These days have storage, whose level has a lower bound above zero."""
    answers, give = [], highspy.Highs.setSolution

    def spy(*arguments):
        answers.append(give(*arguments))
        return answers[-1]

    monkeypatch.setattr(highspy.Highs, "setSolution", spy)
    for seed in (14, 19, 26, 27, 29):
        for strategy in ("lp_first", "lazy"):
            solved(random_day(seed, soft=True), strategy=strategy)
    assert set(answers) == {highspy.HighsStatus.kOk}


def test_a_mip_that_presolve_calls_infeasible_is_tried_without(inject):
    inject([Status.kInfeasible])
    assert small_model(integer=True).run().objective == pytest.approx(-4)


def test_no_limit_is_dropped_on_an_lp_that_never_ends_optimal(inject, five_bus):
    inject([Status.kUnknown] * 1000)
    assert ucml.screen(five_bus, method="lfgs").kept == 12


def test_a_mip_that_never_ends_gives_no_schedule(inject, five_bus):
    inject([Status.kUnknown] * 1000)
    solution = ucml.solve(five_bus, strategy="lazy")
    assert (solution.status, solution.dispatch, solution.guarantee) == ("unknown", None, None)


@pytest.mark.parametrize("integer", [False, True])
def test_the_time_limit_is_per_run(integer):
    random = np.random.default_rng(0)
    model = Model(np.zeros(40), np.zeros(40), np.ones(40), np.arange(40) < 3 * integer)
    model.add_rows(random.normal(size=(60, 40)), -np.inf, 1.0)
    started = time.process_time()
    while time.process_time() - started < 1.0:
        model.set_cost(random.normal(size=40))
        before = time.perf_counter()
        status = model.run(time_limit=0.5).status
        # On a busy machine a run may really take that long, and then it is right to stop.
        assert status == "optimal" or time.perf_counter() - before >= 0.5


def test_tiny_entries_count():
    model = Model(np.array([-1.0]), np.zeros(1), np.full(1, 1e11))
    model.add_rows(np.array([[1e-10]]), -np.inf, 2.0)
    assert model.run().x[0] == pytest.approx(2e10)


def test_another_library_may_have_started_highs_with_more_threads():
    script = """
import highspy, numpy as np
from ucml.solver.highs import Model
theirs = highspy.Highs(); theirs.silent(); theirs.setOptionValue("threads", 2)
theirs.addVar(0, 1); theirs.run()
for integer in (True, False):
    ours = Model(-np.ones(2), np.zeros(2), np.full(2, 3.0), np.full(2, integer))
    ours.add_rows(np.ones((1, 2)), 0, 4)
    print(ours.run().objective)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["-4.0", "-4.0"], result.stderr


def test_rounding_errors_in_an_objective_do_not_set_its_scale():
    assert objective_scale(np.array([2.0, 1e-17, -1e-16, 3e-17])) == 1
    assert objective_scale(np.array([2.0, 4.0, 8.0]) * 2.0**-30) == 2.0**33


def test_the_users_own_highs_may_have_more_threads_after_ours():
    script = """
import highspy, numpy as np
from ucml.solver.highs import Model
for integer in (True, False):
    ours = Model(-np.ones(2), np.zeros(2), np.full(2, 3.0), np.full(2, integer))
    ours.add_rows(np.ones((1, 2)), 0, 4)
    ours.run()
theirs = highspy.Highs(); theirs.silent(); theirs.setOptionValue("threads", 2)
theirs.addVar(0, 1); theirs.changeColCost(0, -1)
print(theirs.run() == highspy.HighsStatus.kOk, theirs.getObjectiveValue())
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.split() == ["True", "-1.0"], result.stderr
