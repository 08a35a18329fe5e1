"""Solvers as a user would run them, on a model file alone. Each gives a cost and values by name."""

import locale
import subprocess
from pathlib import Path

import highspy
import pytest


def optimum_of_file(path):
    """The least cost, each column's value by name, and the rows' names."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    model, x = highs.getLp(), highs.getSolution().col_value
    values = dict(zip(model.col_names_, x, strict=True))
    return highs.getInfo().objective_function_value, values, list(model.row_names_)


def _highs(path):
    return optimum_of_file(path)[:2]


def _scip(path):
    import pyscipopt

    # Its reader restores the locale by a name that may not exist, once a library has set one.
    locale.setlocale(locale.LC_NUMERIC, "C")
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(path)
    model.optimize()
    assert model.getStatus() == "optimal"
    return model.getObjVal(), {column.name: model.getVal(column) for column in model.getVars()}


def _cbc(path):
    from pulp.apis.coin_api import pulp_cbc_path  # PuLP's wheel holds the program

    answer = Path(path + ".solution")
    steps = "ratio", "0", "solve", "printingOptions", "all", "solution", answer
    run = subprocess.run([pulp_cbc_path, path, *steps], capture_output=True, text=True, check=True)
    assert answer.exists(), run.stdout
    head, *lines = answer.read_text().splitlines()
    assert head.startswith("Optimal"), run.stdout
    # The rows come first, so a column wins over a row of the same name.
    return float(head.split()[-1]), {line.split()[-3]: float(line.split()[-2]) for line in lines}


def _glpk(path):
    import swiglpk as glpk

    glpk.glp_term_out(glpk.GLP_OFF)
    model, options = glpk.glp_create_prob(), glpk.glp_iocp()
    if path.endswith(".lp"):
        assert glpk.glp_read_lp(model, None, path) == 0
    else:
        assert glpk.glp_read_mps(model, glpk.GLP_MPS_FILE, None, path) == 0
    glpk.glp_init_iocp(options)
    options.presolve = glpk.GLP_ON
    assert glpk.glp_intopt(model, options) == 0
    assert glpk.glp_mip_status(model) == glpk.GLP_OPT
    columns = range(1, glpk.glp_get_num_cols(model) + 1)
    values = {glpk.glp_get_col_name(model, j): glpk.glp_mip_col_val(model, j) for j in columns}
    return glpk.glp_mip_obj_val(model), values


def _gurobi(path):
    import gurobipy

    options = {"OutputFlag": 0, "MIPGap": 0, "Threads": 1}
    with gurobipy.Env(params=options) as env, gurobipy.read(path, env) as model:
        model.optimize()
        assert model.Status == gurobipy.GRB.OPTIMAL
        return model.ObjVal, {column.VarName: column.X for column in model.getVars()}


def _cplex(path):
    import cplex

    with cplex.Cplex() as model:
        model.set_results_stream(None)
        model.set_log_stream(None)
        model.read(path)
        model.parameters.mip.tolerances.mipgap.set(0)
        model.parameters.threads.set(1)
        model.solve()
        assert "optimal" in model.solution.get_status_string()
        values = zip(model.variables.get_names(), model.solution.get_values(), strict=True)
        return model.solution.get_objective_value(), dict(values)


# `make test-slow` installs the free editions of the last two.
SOLVERS = [
    *(pytest.param(solver, id=solver.__name__[1:]) for solver in (_highs, _scip, _cbc, _glpk)),
    *(pytest.param(s, id=s.__name__[1:], marks=pytest.mark.slow) for s in (_gurobi, _cplex)),
]
every_solver = pytest.mark.parametrize("solver", SOLVERS)
both_formats = pytest.mark.parametrize("suffix", [".lp", ".mps"])
