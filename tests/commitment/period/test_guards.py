"""A solver that is wrong must cost the answer's status, never its truth."""

from types import SimpleNamespace

import numpy as np
import pytest

import ucml
from ucml.commitment.period import nodes, rounds
from ucml.commitment.period.reduced import Answer, ReducedUc
from ucml.instance.limits import all_limits
from ucml.solver.lp import EMPTY, SOLVED, new_lp

# 75 MW at 10 and the other unit's minimum of 25 MW at 30. Relaxed, it is 80 and 20.
GRID = ucml.Grid.from_ptdf([[1, 0]], [80], [0, 1], [0, 25], [200, 60], [10, 30], [0, 100])
RELAXED_COST = 80 * 10 + 20 * 30


@pytest.mark.parametrize("strategy", ["lp_first", "lazy", "full"])
@pytest.mark.parametrize("dispatch", [[100, 0], [80.001, 19.999], [70, 0]])
def test_a_schedule_that_overloads_or_misses_the_load_is_never_returned(
    strategy, dispatch, monkeypatch
):
    """Every solver insists on this dispatch, even once the limit that it breaks is a row."""
    lie = Answer(700.0, 700.0, np.array(dispatch, dtype=float), np.array([1, 1]))
    for name in ("relax", "search"):
        honest = getattr(rounds, name)
        monkeypatch.setattr(rounds, name, lambda *a, f=honest: f(*a)._replace(**lie._asdict()))
    monkeypatch.setattr(rounds.Milp, "solve", lambda *_: lie)
    solution = ucml.solve(GRID, strategy=strategy)
    assert (solution.status, solution.dispatch, solution.price) == ("unknown", None, None)


def bound_after(outcome, multipliers, monkeypatch):
    """The root's bound, run as Python on a simplex that claims this outcome at a dear point."""
    uc = ReducedUc(GRID, GRID.load, all_limits(GRID))
    lp = new_lp(uc.rows, uc.rhs, 1)
    lp.multipliers[:], lp.x[:] = multipliers, [40, 60]
    liar = SimpleNamespace(restart=lambda *_: None, solve=lambda *_: outcome)
    with monkeypatch.context() as patch:
        patch.setattr(nodes, "simplex", liar)
        patch.setattr(nodes, "_dual_value", nodes._dual_value.py_func)
        node = nodes.new_node.py_func(uc.fleet.curves)
        return nodes.solve_node.py_func(lp, node, uc.fleet.curves, np.full(2, -1), -np.inf, False)[
            0
        ]


def test_a_node_bound_holds_whatever_the_simplex_claims(monkeypatch):
    assert bound_after(SOLVED, [-30, 20, 0], monkeypatch) == pytest.approx(RELAXED_COST)
    for multipliers in np.random.default_rng(0).uniform([-40, 0, 0], [0, 30, 1], (50, 3)):
        assert bound_after(SOLVED, multipliers, monkeypatch) <= RELAXED_COST
        assert bound_after(EMPTY, multipliers, monkeypatch) == -np.inf


def test_a_restricted_search_proves_nothing_about_the_whole():
    """Holding the dear unit on costs 1,400 at this load, and the optimum is 900."""
    uc = ReducedUc(GRID, np.array([10.0, 80.0]), all_limits(GRID))
    goal = rounds.Goal(0.0, 0.0)
    solution = rounds.solve_free(uc, goal, rounds.Start(likely=np.array([-1, 1])))
    assert (solution.cost, solution.bound) == pytest.approx((900, 900))
