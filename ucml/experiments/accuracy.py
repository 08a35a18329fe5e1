"""How good the predictions are on the test split."""

from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.learning.cuts import Cuts
from ucml.learning.predictors.neighbours import shortfall_of
from ucml.learning.screener import Screener


def cost_bound_table(cuts: list[Cuts], costs: Floats) -> dict[str, Any]:
    """A load out of range gets no bound, so it counts against ``holds``."""
    bound = _bounds(cuts)
    predicted = np.array([np.nan if c.cost is None else c.cost for c in cuts])
    given = ~np.isnan(bound)
    above = bound_excess(cuts, costs)[given]
    return {
        "out_of_range": np.sum(~given),
        "holds": np.sum(above >= 0) / len(costs),
        "mean_above_optimum": above.mean() if given.any() else None,
        "most_above_optimum": above.max() if given.any() else None,
        # The bound fails where a load's shortfall passes its ε.
        "shortfalls": shortfall_of(costs, predicted)[given],
        "epsilons": shortfall_of(bound, predicted)[given],
    }


def bound_excess(cuts: list[Cuts], costs: Floats) -> Floats:
    """How far each cost bound is above the optimum, relative to it; NaN where there is none."""
    return (_bounds(cuts) - costs) / np.maximum(np.abs(costs), 1e-9)


def _bounds(cuts: list[Cuts]) -> Floats:
    return np.array([np.nan if c.cost_bound is None else c.cost_bound for c in cuts])


def fixed_unit_table(
    screener: Screener,
    cuts: list[Cuts],
    loads: Floats,
    costs: Floats,
    commitment: Ints,
    options: dict[str, Any],
) -> dict[str, Any]:
    """How often some fixed unit differs from the dataset's status, and what holding it costs."""
    held = np.array([c.commitment for c in cuts])
    wrong = np.flatnonzero((held == 1 - commitment).any(axis=1))
    solutions = [screener.solve(loads[n], fix_units=True, **options) for n in wrong]
    loss = (np.array([s.cost for s in solutions]) - costs[wrong]) / np.abs(costs[wrong]).clip(1e-9)
    return {
        "mean_fixed": (held[:, screener.grid.units.in_service] >= 0).sum(axis=1).mean(),
        "loads_with_a_wrong_unit": len(wrong),
        "share_with_a_wrong_unit": len(wrong) / len(loads),
        "released": sum(solution.released for solution in solutions),
        "mean_loss_when_wrong": loss.mean() if len(wrong) else 0.0,
        "worst_loss": loss.max() if len(wrong) else 0.0,
    }
