"""One unit's best output in each period at given prices, supposing that it is on.

A period's limits and prices depend on whether it is the FIRST of a run, the LAST, both or neither.
See "The Lagrangian bound" in docs/formulation.md.
"""

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.day.lagrangian.unit_data import Prices, UnitData
from ucml.compiled import compiled_inline, compiled_inner

FIRST, LAST, KINDS = 1, 2, 4
NEVER = 1e200  # the value of what the rules forbid; finite, so that sums of it stay numbers
VALUE, OUTPUT, REACH, ELASTICITY, LOW, HIGH, PRICE, FIELDS = range(8)
TOLERATED_MW = 1e-7


@compiled_inline
def fill(margin: float, smoothing: float) -> tuple[float, float, float]:
    """Per MW of a segment whose slope is this far under the price: its use, gain and elasticity.

    Each kink is rounded over ``smoothing`` in price, which can only lower a value.
    """
    half_inverse = 0.5 / smoothing
    used = min(max(0.5 + margin * half_inverse, 0.0), 1.0)
    near = smoothing / max(abs(margin), smoothing)
    return (
        used,
        used * (margin + (1.0 - used) * smoothing),
        half_inverse * near * near * near * near,
    )


@compiled_inner
def dispatch(
    units: UnitData, prices: Prices, g: int, kinds: Ints, smoothing: float, out: Floats
) -> None:
    """Fill ``out``, shaped (FIELDS, periods), for a period of the given kind in each column."""
    periods, top = len(kinds), units.mw.shape[1] - 1
    ramp_up, ramp_down = units.ramp_up[g], units.ramp_down[g]
    for t in range(periods):
        least, reach = units.mw[g, 0, t], units.mw[g, top, t]
        low, price, reserve_price = least, prices.energy[t, g], prices.reserve[t, g]
        value = units.cost_at_min[g, t] - prices.status[t, g]
        if kinds[t] & FIRST:
            reach = min(reach, units.startup_limit[g])
        elif t == 0 and units.initial_periods[g] > 0 and not np.isnan(units.initial_mw[g]):
            reach = min(reach, units.initial_mw[g] + ramp_up)
            low = max(low, units.initial_mw[g] - ramp_down)
        high = reach
        if kinds[t] & LAST:
            high = min(high, units.shutdown_limit[g])
            reach = min(reach, units.shutdown_reach[g])
        # Reserve fills what is left under the reach, so output forgoes the reserve's price.
        price -= reserve_price
        value -= reserve_price * reach + price * least
        out[VALUE, t] = value if low <= high + TOLERATED_MW else NEVER
        out[OUTPUT, t], out[REACH, t], out[ELASTICITY, t] = least, reach, 0.0
        out[LOW, t], out[HIGH, t], out[PRICE, t] = low, high, price
    for s in range(units.segments[g]):
        for t in range(periods):
            start, width = units.mw[g, s, t], units.mw[g, s + 1, t] - units.mw[g, s, t]
            forced = min(max(out[LOW, t] - start, 0.0), width)
            free = max(min(out[HIGH, t] - start, width) - forced, 0.0)
            margin = out[PRICE, t] - units.slopes[g, s, t]
            used, gain, rate = fill(margin, smoothing)
            out[VALUE, t] -= forced * margin + free * gain
            out[OUTPUT, t] += forced + free * used
            out[ELASTICITY, t] += free * rate
