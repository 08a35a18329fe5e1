"""A PyPSA network's links, as DC lines."""

from typing import Any

import numpy as np
import pandas as pd

from ucml.instance.tables import DcLines
from ucml.interop.pypsa.components import Component
from ucml.interop.transfers import finite_transfers


def dc_lines_of(network: Any, snapshots: pd.Index) -> DcLines:
    """The links, each of which must have two ports and be the same at all these snapshots."""
    links = Component(network, "Link", snapshots)
    if links.static.empty:
        return DcLines.none()
    for name in ("ramp_limit_start_up", "ramp_limit_shut_down"):
        links.refuse(links.values(name) < 1, f"{name} is not modelled on a link")
    for name in ("p_min_pu", "p_max_pu", "efficiency", "marginal_cost"):
        links.constant(name)
    efficiency, price = links.numbers("efficiency")[0], links.numbers("marginal_cost")[0]
    links.refuse(np.isinf([efficiency, price]), "efficiency or marginal_cost is infinite")
    low, high = (bound[0] for bound in links.bounds())
    links.refuse(low > high, "p_min_pu is above p_max_pu")
    held = links.constant("p_set")
    is_held = links.active & ~np.isnan(held)
    outside = (held < low - 1e-6) | (held > high + 1e-6) | np.isinf(held)
    links.refuse(outside, "p_set is outside the bounds that p_nom, p_min_pu and p_max_pu set")
    low, high = finite_transfers("Link", links.ids, np.where(is_held, held, [low, high]).T).T
    ends = links.buses("bus0"), links.buses("bus1")
    efficiency = np.where(links.active, efficiency, 1.0)
    return DcLines(links.ids, *ends, low, high, efficiency, np.zeros(len(price)), price)
