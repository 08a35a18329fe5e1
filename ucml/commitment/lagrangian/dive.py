"""From prices to a commitment: hold the largest undecided units, find prices again, and repeat."""

import numpy as np

from ucml.arrays import Ints
from ucml.commitment.lagrangian.dual import EXACT
from ucml.commitment.lagrangian.pricing import Priced, Pricing
from ucml.commitment.lagrangian.schedules import respond
from ucml.commitment.lagrangian.unit_data import Prices, Response, UnitData

K = dict(s=0.01, part=0.3, steps=6, tol=5e-6, jump=0.15, rounds=2, log=0, th=0.5)


def dive(
    pricing: Pricing, root: Priced, status: Ints, allowance: float, cutoff: float
) -> Priced | None:
    units, node, part = pricing.base.units, root, K["part"]
    is_settled = False

    def child(chosen: Ints, threshold: float) -> Priced:
        held = node.dual.status.copy()
        held[chosen] = _rounded(units, node, chosen, threshold)
        return pricing.solve(node, held, K["s"], K["tol"], K["steps"], K["rounds"], cutoff)

    node = pricing.solve(node, status, K["s"], K["tol"], K["steps"], K["rounds"], cutoff)
    while node.point.value <= cutoff and pricing.goal.seconds_left > 0:
        on = node.point.response.on.T
        doubt = np.minimum(on, 1 - on)
        weight = doubt.max(axis=1)
        undecided = np.flatnonzero(weight > 1e-6)
        if not len(undecided):
            if is_settled:
                return node
            node = pricing.solve(node, node.dual.status, K["s"], K["tol"] / 100, 20, 6, cutoff)
            is_settled = True
            continue
        is_settled = False
        order = undecided[np.argsort(-units.size[undecided], kind="stable")]
        count = np.count_nonzero(units.size[order].cumsum() <= part * units.size[order].sum())
        chosen = order[: max(count, 1, len(order) // 8)]
        best = child(chosen, K["th"])
        jump = K["jump"] * allowance
        while best.point.value - node.point.value > jump and len(chosen) > 1:
            chosen = chosen[: (len(chosen) + 2) // 3]
            best = child(chosen, K["th"])
        if best.point.value - node.point.value > jump:
            tried = [best.dual.status[chosen]]
            for threshold in (0.001, 0.999, 0.25, 0.75):
                rounded = _rounded(units, node, chosen, threshold)
                if not any((rounded == t).all() for t in tried):
                    tried.append(rounded)
                    best = min(best, child(chosen, threshold), key=lambda p: p.point.value)
        if K["log"]:
            print(
                len(order), len(chosen), units.size[chosen[0]].round(), f"{best.point.value:,.0f}"
            )
        node = best
    return None


def _rounded(units: UnitData, node: Priced, chosen: Ints, threshold: float) -> Ints:
    """Whole schedules for these units. What one loses by rounding, the next makes up."""
    on, status = node.point.response.on, node.dual.status
    periods, count = on.shape
    prices, out, missing = Prices.zeros(periods, count), Response.empty(periods, count), 0.0
    for g in chosen:
        is_open = (on[:, g] > 1e-6) & (on[:, g] < 1 - 1e-6)
        wish = on[:, g] + is_open * missing / units.size[g] - threshold
        prices.status[:, g] = 1e13 * np.where(
            is_open, wish + 1e-5 * np.sqrt(np.arange(periods) + 2), 100 * (on[:, g] - 0.5)
        )
        respond(units, prices, status, EXACT, np.array([g]), out)
        missing = missing + (on[:, g] - out.on[:, g]) * units.size[g]
    return out.on[:, chosen].T.round().astype(np.int64)
