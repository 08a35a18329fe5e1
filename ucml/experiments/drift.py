"""Whether the cost bound holds on the test loads as often as calibration promised."""

from typing import Any

import numpy as np
from scipy.special import bdtrc

from ucml.arrays import Bools, Floats

_MOST_PARTS, _LEAST_LOADS = 8, 50
_CHANCE = 0.01  # of any false alarm, were the loads independent
# Hours in a row fail together, so a small lapse says less than its count suggests.
_LEAST_LAPSE = 0.01


def coverage_in_parts(
    excess: Floats, expected: float, labels: list[str] | None
) -> list[dict[str, Any]]:
    """A row for each stretch of time, or one for all the loads if they have no labels.

    ``excess`` is how far each load's bound is above its optimum, earliest first: negative where it
    fails, and NaN where the load was out of range and got none.
    """
    count = 1 if labels is None else int(np.clip(len(excess) // _LEAST_LOADS, 1, _MOST_PARTS))
    rows = []
    for part in np.array_split(np.arange(len(excess)), count):
        given = excess[part][~np.isnan(excess[part])]
        holds = excess[part] >= 0
        rows.append(
            {
                "first": labels and labels[part[0]],
                "last": labels and labels[part[-1]],
                "loads": len(part),
                "holds": holds.mean(),
                "out_of_range": len(part) - len(given),
                "mean_above_optimum": given.mean() if len(given) else None,
                "drifts": _is_too_low(holds, expected, _CHANCE / count),
            }
        )
    return rows


def _is_too_low(holds: Bools, expected: float, chance: float) -> bool:
    at_least_as_many = bdtrc(np.sum(~holds) - 1, len(holds), 1 - expected)
    return bool(holds.mean() < expected - _LEAST_LAPSE and at_least_as_many < chance)
