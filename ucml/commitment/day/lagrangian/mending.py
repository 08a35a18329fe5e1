"""Commit a little more where a leaf falls short by a few MW, which its prices are slow to show."""

from dataclasses import replace

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.dispatch import Guess
from ucml.commitment.day.incumbent import Incumbent
from ucml.commitment.day.lagrangian.best_output import NEVER
from ucml.commitment.day.lagrangian.dual import EXACT, unit_prices
from ucml.commitment.day.lagrangian.pricing import Node
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.commitment.day.repair import softly
from ucml.commitment.goal import relative_gap
from ucml.instance.status import FREE, ON

_ATTEMPTS = 4
_WORTH = 0.1  # of the goal's gap: a smaller loss is not mended
_POOR = 0.02  # a gap at which even what the leaf foresaw is mended
_MARGIN = 1.05  # times what is missing is sought
_MOST_UNITS = 8  # in one period
_CROWDING = 0.05  # of the usual price
_RELUCTANCE = 100  # usual prices per MW: a unit is on no longer than it has to be


def offer_mended(
    incumbent: Incumbent, leaf: Node, allowed: Ints, usual_price: float, enough: float = -np.inf
) -> None:
    """Dispatch a leaf's commitment, and while it falls short and costs over ``enough``, mend it."""
    day, (commitment, guess), before = incumbent.day, commitment_of(leaf), np.inf
    for _ in range(_ATTEMPTS):
        if incumbent.has_tried(commitment):
            return
        found = incumbent.offer(commitment, guess)
        if incumbent.is_over or incumbent.cost <= enough:
            return
        if not (found := found or softly(incumbent, commitment, guess)):
            return
        missing = found.shed.sum(axis=1) + found.shortfall.sum(axis=0)
        missing += found.overload.sum(axis=1) * (not day.soft)
        is_foreseen = relative_gap(found.cost, leaf.point.value) < _WORTH * incumbent.goal.mip_gap
        is_foreseen &= relative_gap(found.cost, incumbent.bound) < _POOR
        if not missing.any() or (incumbent.schedule and (is_foreseen or found.cost >= before)):
            return
        before = found.cost
        # The dispatch's prices say where a MW would help.
        spike = (np.nan_to_num(found.price) * day.hours - guess.price).clip(min=0)
        helps = spike[:, day.grid.units.bus] / spike.max(axis=1, keepdims=True).clip(min=1e-300)
        helps[found.shortfall.any(axis=0)] = 1.0
        commitment = _mended(leaf, allowed, commitment, missing, helps, usual_price)


def commitment_of(leaf: Node) -> tuple[Ints, Guess]:
    """A leaf's commitment, and about where its dispatch will end."""
    relaxation, duals, response = leaf.dual.relaxation, leaf.point.duals, leaf.point.response
    own = relaxation.base.constraints
    premium = own.output_prices(relaxation.keys[own], duals[relaxation.part[own]])
    guess = Guess(response.output, relaxation.bus_prices(duals), premium)
    return response.on.round().astype(np.int64), guess


def _mended(
    leaf: Node, allowed: Ints, commitment: Ints, missing: Floats, helps: Floats, usual_price: float
) -> Ints:
    """The commitment with the units added that cover each period's missing MW at least regret.

    ``allowed`` are the day's own statuses. ``helps`` is what a MW of each unit covers. All arrays
    have a row per period.
    """
    dual, commitment, missing = leaf.dual, commitment.copy(), _MARGIN * missing
    prices, size = unit_prices(dual.relaxation, leaf.point.duals), dual.relaxation.base.units.size
    reluctant = prices._replace(status=prices.status - _RELUCTANCE * usual_price * size)

    def response(status: Ints, paid: Prices = prices) -> Response:
        return replace(dual, status=np.ascontiguousarray(status.T)).respond(paid, EXACT)

    now = response(commitment)
    for t in np.argsort(-missing, kind="stable"):
        if missing[t] <= 0:
            continue
        # A unit that is on may still gain from starting earlier, or from stopping later.
        wanted = np.where(commitment == ON, ON, allowed)
        near = slice(max(t - 1, 0), t + 2)
        wanted[near] = np.where((wanted[near] == FREE) & (commitment[t] == ON), ON, wanted[near])
        wanted[t] = np.where(wanted[t] == FREE, ON, wanted[t])
        least = response(wanted, reluctant)
        longer = np.where(least.value < NEVER / 2, least.on.round(), commitment).astype(np.int64)
        then = response(longer)
        gained = helps * (then.output + then.reserve - now.output - now.reserve)
        # Prices do not show that new output pushes out cheaper output than the last MW's.
        crowding = _CROWDING * usual_price * np.abs(then.output - now.output).sum(axis=0)
        regret = (then.value - now.value).clip(min=0) + crowding
        for _ in range(_MOST_UNITS):
            covered = np.minimum(gained, missing.clip(min=0)[:, None]).clip(min=0).sum(axis=0)
            useful = np.flatnonzero(gained[t] > 1e-6)
            if missing[t] <= 0 or not len(useful):
                break
            g = useful[(regret[useful] / covered[useful]).argmin()]
            commitment[:, g], missing, gained[:, g] = longer[:, g], missing - gained[:, g], 0.0
        now = response(commitment)
    return commitment
