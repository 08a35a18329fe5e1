"""HiGHS's traps, with the bad statuses injected."""

import subprocess
import sys
import time

import highspy
import numpy as np
import pytest

import ucml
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
