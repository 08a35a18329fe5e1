"""What a period and a day both read from PyPSA's generators."""

import numpy as np

from ucml.arrays import Bools, Floats
from ucml.interop.pypsa.components import Component


def is_committable(generators: Component) -> Bools:
    return generators.static.committable.to_numpy(bool)


def signs(generators: Component) -> Floats:
    """MW injected per unit of each generator's ``p``."""
    sign = generators.numbers("sign")[0]
    generators.refuse((sign == 0) | np.isinf(sign), "sign is zero or infinite")
    return np.where(generators.active, sign, 1.0)


def cost_coefficients(generators: Component) -> Floats:
    """The cost per hour when on, per MW injected and per MW squared: (3, snapshots, generators)."""
    sign = signs(generators)
    return np.array(
        [
            generators.numbers("stand_by_cost") * is_committable(generators),
            generators.numbers("marginal_cost") / sign,
            generators.numbers("marginal_cost_quadratic") / sign**2,
        ]
    )
