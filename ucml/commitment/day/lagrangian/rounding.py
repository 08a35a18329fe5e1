"""Turn the probabilities of a few units' statuses into schedules that keep the units' rules."""

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.day.lagrangian.dual import EXACT
from ucml.commitment.day.lagrangian.pricing import Node
from ucml.commitment.day.lagrangian.unit_data import Prices, Question, Response

_WHOLE = 1e-6
_OUTWEIGHS = 1e6  # a wish is paid this many times any cost of the unit's
_TIE_BREAK = 1e-5
_NEEDED, _DECIDED = 10.0, 100.0  # wishes that outweigh those from rounding


def is_open(on: Floats) -> Bools:
    return (on > _WHOLE) & (on < 1 - _WHOLE)


def undecided(node: Node) -> Ints:
    """The units with some status between off and on, the largest first."""
    units = np.flatnonzero(is_open(node.point.response.on).any(axis=0))
    return units[np.argsort(-node.dual.relaxation.base.units.size[units], kind="stable")]


def rounded(node: Node, chosen: Ints, threshold: float, is_last: bool = False) -> Ints:
    """The node's statuses with these units held. What one loses by rounding, the next makes up.

    If they are the last to be held, they must also leave enough capacity for load and reserve.
    """
    base, on, status = node.dual.relaxation.base, node.point.response.on, node.dual.status
    units, prices, out = base.units, Prices.zeros(*on.shape), Response.zeros(*on.shape)
    missing, tie_break = np.zeros(len(on)), _TIE_BREAK * np.sqrt(np.arange(len(on)) + 2)
    may_move, capacity = is_open(on[:, chosen]), base.day.p_max[:, chosen]
    spare = _spare(node) + (may_move * (1 - on[:, chosen]) * capacity).sum(axis=1)
    weight = _OUTWEIGHS * (
        np.abs(units.cost_at_min).max() + np.abs(units.slopes).max() * units.size.max()
    )
    weight += _OUTWEIGHS * (units.startup_costs.max() + units.shutdown_cost.max()) + 1e-100
    question = Question(prices, status, EXACT, EXACT * units.size)
    for k, g in enumerate(chosen):
        wish = (on[:, g] + missing / units.size[g]).clip(0, 1) - threshold + tie_break
        if is_last:
            wish[spare < capacity[:, k]] = _NEEDED
        prices.status[:, g] = weight * np.where(may_move[:, k], wish, _DECIDED * (on[:, g] - 0.5))
        node.dual.write_responses(question, chosen[k : k + 1], out)
        missing += (on[:, g] - out.on[:, g]) * units.size[g]
        spare -= may_move[:, k] * (1 - out.on[:, g]) * capacity[:, k]
    held = np.array(on.T.round(), np.int64, order="C") if is_last else status.copy()
    held[chosen] = out.on[:, chosen].T.round()
    return held


def _spare(node: Node) -> Floats:
    """About how many MW of capacity each period can lose."""
    base, response, duals = node.dual.relaxation.base, node.point.response, node.point.duals
    part = node.dual.relaxation.part
    needed = base.balance.demand.sum(axis=1) + base.day.spinning_need
    spare = (response.on * base.day.p_max).sum(axis=1) - needed
    if not base.day.spinning_need.any():
        return spare
    gradient = node.point.gradient
    unserved = gradient[part[base.balance]].reshape(base.balance.shape).sum(axis=1)
    surplus = -gradient[part[base.reserves]].reshape(base.reserves.shape) - unserved[:, None]
    is_priced = duals[part[base.reserves]].reshape(surplus.shape) > 0
    surplus, is_priced = surplus[:, ~base.reserves.is_down], is_priced[:, ~base.reserves.is_down]
    tightest = np.where(is_priced, surplus, surplus.max(axis=1, keepdims=True)).min(axis=1)
    return np.minimum(spare, tightest)
