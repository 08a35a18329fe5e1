"""The default strategy: find the limits that matter, and a schedule, before the whole MILP."""

import numpy as np

from ucml.arrays import Floats
from ucml.commitment.reduced_day import ReducedDay
from ucml.commitment.rounds import Rounds
from ucml.instance.limits import Limits

_WHOLE = 1e-6
_LARGE = 8000  # columns; a smaller LP is solved from cold as quickly
_SURE = 0.7  # a dive turns on at once every status above this


def lp_first(rounds: Rounds, screened: list[Limits]) -> None:
    model = rounds.model
    if len(model.formulation.program.cost) >= _LARGE:
        _warm_up(model, screened)
    root = _relax(rounds, screened, model.lower, model.upper, is_root=True)
    if root is not None:
        _add_nearest(rounds, screened, root)
        _search_near(rounds, root)
        if rounds.x is None:
            _dive(rounds, screened, root)
            if rounds.x is not None and not rounds.is_over:
                _search_near(rounds, root)
    rounds.close_gap(rounds.goal.mip_gap)


def _warm_up(model: ReducedDay, screened: list[Limits]) -> None:
    """Rough solutions find most of the limits, and prices that save most of the pivots."""
    rough = model.estimate()
    if rough is not None and _add_overloaded(model, screened, rough[0]):
        rough = model.estimate()
    if rough is not None:
        model.start_from(rough[1])


def _relax(
    rounds: Rounds, screened: list[Limits], lower: Floats, upper: Floats, is_root: bool = False
) -> Floats | None:
    """Solve the LP within these bounds, adding screened limits until it overloads none."""
    model = rounds.model
    while True:
        outcome = model.relax(lower, upper)
        if is_root:
            rounds.raise_bound(outcome)
        if outcome.status != "optimal" or outcome.x is None:
            return None
        if not _add_overloaded(model, screened, outcome.x):
            return outcome.x


def _add_overloaded(model: ReducedDay, screened: list[Limits], x: Floats) -> int:
    pairs = zip(screened, model.flows(x), strict=True)
    return model.add([_worst_per_branch(limits, flows) for limits, flows in pairs])


def _worst_per_branch(limits: Limits, flows: Floats) -> Limits:
    excess = limits.loading(flows) - limits.rating
    over = np.flatnonzero(excess > 0)
    over = over[np.argsort(-excess[over], kind="stable")]
    return limits.take(over[np.unique(limits.branch[over], return_index=True)[1]])


def _add_nearest(rounds: Rounds, screened: list[Limits], x: Floats) -> None:
    """Add the screened limits with the least slack: a missing one costs a second MILP."""
    model = rounds.model
    pairs = zip(screened, model.flows(x), strict=True)
    slack = [limits.rating - limits.loading(flows) for limits, flows in pairs]
    # At most as many as double the model's entries.
    affordable = int(model.formulation.program.entries / model.entries_per_limit)
    least = np.sort(np.concatenate(slack))[:affordable]
    if len(least):
        model.add(
            [limits.take(mw <= least[-1]) for limits, mw in zip(screened, slack, strict=True)]
        )


def _search_near(rounds: Rounds, root: Floats) -> None:
    """A small MILP: hold the statuses that are whole at the root and agree with any schedule."""
    model = rounds.model
    status = root[model.formulation.binaries]
    best = (root if rounds.x is None else rounds.x)[model.formulation.binaries].round()
    held = np.abs(status - best) <= _WHOLE
    lower, upper = np.where(held, best, model.lower), np.where(held, best, model.upper)
    # Its own bound is above the day's, so it must close more of its gap, unless it gets that near.
    gap = rounds.goal.mip_gap
    enough = rounds.bound + gap * abs(rounds.bound)
    outcome = model.solve(lower, upper, gap / 4, rounds.x, enough)
    if outcome.x is not None:
        rounds.repair(outcome.x)


def _dive(rounds: Rounds, screened: list[Limits], x: Floats | None) -> None:
    """Turn on the statuses nearest to on and solve again, until all are whole."""
    model = rounds.model
    lower, upper = model.lower.copy(), model.upper.copy()
    while x is not None:
        status = x[model.formulation.binaries]
        undecided = np.where((status < 1 - _WHOLE) & (lower < upper), status, 0)
        if undecided.max(initial=0) <= _WHOLE:
            rounds.repair(x)
            return
        chosen = (undecided > 0) & (undecided >= min(_SURE, undecided.max()) - _WHOLE)
        raised = np.where(chosen, 1, lower)
        x = _relax(rounds, screened, raised, upper)
        if x is None:
            upper[undecided.argmax()] = 0
            x = _relax(rounds, screened, lower, upper)
        else:
            lower = raised
