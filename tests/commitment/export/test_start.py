"""Each solver reads the start that goes with a written model, and takes it for a schedule."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

import ucml

START_COST = 240 * 10 + 3 * 10 * 20  # the dear unit idles at its minimum all day


@pytest.fixture
def written(instance, read, tmp_path):
    day = read(instance)
    ucml.write_model(
        day, replace(ucml.screen_day(day), start=np.ones((3, 2), int)), tmp_path / "d.mps"
    )
    return {ending: str(tmp_path / f"d.{ending}") for ending in ("mps", "start.sol", "start.mst")}


def cost_in_highs(model, start):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(str(model))
    assert highs.readSolution(str(start), 0) == highspy.HighsStatus.kOk
    return np.dot(highs.getLp().col_cost_, highs.getSolution().col_value)


def test_highs(written):
    assert cost_in_highs(written["mps"], written["start.sol"]) == pytest.approx(START_COST)


def test_scip(written):
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(written["mps"])
    start = model.readSolFile(written["start.sol"])
    assert model.checkSol(start, original=True)
    assert model.getSolObjVal(start) == pytest.approx(START_COST)


@pytest.mark.slow
def test_gurobi(written):
    import gurobipy

    options = {"OutputFlag": 0, "SolutionLimit": 1, "Presolve": 0, "Heuristics": 0}
    with gurobipy.Env(params=options) as env, gurobipy.read(written["mps"], env) as model:
        model.read(written["start.sol"])
        model.optimize()
        assert model.ObjVal == pytest.approx(START_COST)


@pytest.mark.slow
def test_cplex(written):
    import cplex

    with cplex.Cplex() as model:
        model.set_results_stream(None)
        model.read(written["mps"])
        model.MIP_starts.read(written["start.mst"])
        [(start, _)] = model.MIP_starts.get_starts()
        assert np.dot(np.take(model.objective.get_linear(), start.ind), start.val) == pytest.approx(
            START_COST
        )


def test_a_start_is_found_for_a_day_and_for_a_period(instance, read, tmp_path):
    day, path, start = read(instance), tmp_path / "d.lp", tmp_path / "d.start.sol"
    ucml.write_model(day, ucml.screen_day(day), path)
    assert cost_in_highs(path, start) == pytest.approx(240 * 10)
    grid = ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 30], [200, 200], [10, 30], [0, 100])
    ucml.write_model(grid, ucml.screen(grid), path)
    assert cost_in_highs(path, start) == pytest.approx(70 * 10 + 30 * 30)


def test_a_model_with_no_schedule_leaves_no_old_start(written, instance, read, tmp_path):
    day = read(instance).with_constraint("odd", on={"cheap": 1, "dear": 1}, upper=0)
    ucml.write_model(day, ucml.screen_day(day), written["mps"])
    assert list(tmp_path.glob("d.start.*")) == []
