"""A starting schedule for a written model, in files that the solvers read.

HiGHS, SCIP and Gurobi share MIPLIB's format, and CPLEX has its own. Every column gets a value,
because SCIP takes a missing one for zero.
"""

import math
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.formats.writing import write_text
from ucml.solver.linear import Linear
from ucml.solver.milp_run import run_milp
from ucml.solver.program import put

_GAP = 1e-4  # only the storage units' modes are left to choose


def start_paths(model: Path) -> dict[str, Path]:
    """They are not named ``.sol`` alone, which is where solvers put their answer."""
    return {ending: model.with_suffix(f".start.{ending}") for ending in ("sol", "mst")}


def completed(milp: Linear, on: Ints, commitment: Ints) -> Floats | None:
    """The cheapest point with these statuses in the columns ``on``, if there is one."""
    lower, upper = milp.lower.copy(), milp.upper.copy()
    for bounds in (lower, upper):
        put(bounds, on, commitment)
    *_, outcome = run_milp(milp._replace(lower=lower, upper=upper), math.inf, _GAP, None)
    return None if outcome.x is None else np.where(milp.integer, outcome.x.round(), outcome.x)


def write_start(model: Path, names: list[str], x: Floats, cost: float) -> None:
    paths, pairs = start_paths(model), list(zip(names, (x + 0.0).tolist(), strict=True))
    write_text(paths["sol"], f"=obj= {cost}\n" + "".join(f"{n} {v}\n" for n, v in pairs))
    variables = "".join(f'  <variable name={quoteattr(n)} value="{v}"/>\n' for n, v in pairs)
    write_text(
        paths["mst"],
        '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n<CPLEXSolution version="1.2">\n'
        f' <header solutionName="ucml"/>\n <variables>\n{variables} </variables>\n'
        "</CPLEXSolution>\n",
    )
