"""`ucml.PriceBound`."""

from typing import Any

import numpy as np
import torch

from ucml.arrays import Floats
from ucml.commitment.day_prices import DayPrices, unpriced
from ucml.errors import InputError
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.learning.days.merit_order import merit_order
from ucml.learning.samples.limit_names import as_limit_frame
from ucml.screening.limit_frames import keys_in

_WILDEST = 1e6  # usual prices; beyond this, rounding could lift a bound past the optimum


class PriceBound:
    """A proven lower bound on a day's cost, as a torch function of prices.

    Each unit answers the prices with its own best schedule. Whatever they are, no schedule of the
    day costs less than the result. So a network can learn to raise it, with no labels.

    Call it with a tensor for ``energy``, and optionally for ``reserve``, ``storage`` and
    ``limits``. All are per MWh. What is left out is priced at zero, as the day's own constraints
    are, and ramps inside a run are ignored. A negative price of a reserve or a limit counts as
    zero, and has no gradient.

    Parameters
    ----------
    day : Day
    limits : DataFrame, optional
        The line limits to price in every period, a row each: branch, side and any outage.

    Attributes
    ----------
    shapes : dict
        Of the four tensors. Each has a row per period, and a column per island, per set of
        reserves that units share, per storage unit, or per row of ``limits``.
    merit_prices : tensor
        The energy prices of the merit order, to start from or to beat.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> bound = ucml.PriceBound(day)
    >>> prices = bound.merit_prices.clone().requires_grad_()
    >>> value = bound(prices)
    >>> value.backward()
    >>> value.item() <= ucml.solve_day(day).cost, prices.grad.shape
    (True, torch.Size([6, 1]))
    """

    def __init__(self, day: Day, limits: Any = None) -> None:
        day = as_day(day)
        self._prices, self._hours = DayPrices.of(day), day.hours
        keys = (
            np.zeros(0, np.int64) if limits is None else keys_in(day.grid, as_limit_frame(limits))
        )
        if len(np.unique(keys)) < len(keys):
            raise InputError(
                "limits has a limit twice; keep one row for each branch, outage and side"
            )
        self._keys, own = keys, self._prices.multipliers
        self.shapes = {name: getattr(own, name).shape for name in ("energy", "reserve", "storage")}
        self.shapes["limits"] = day.periods, len(keys)
        merit = merit_order(day).price[:, None] / day.hours
        self.merit_prices = torch.tensor(merit.repeat(own.energy.shape[1], axis=1))

    def __call__(
        self, energy: Any, *, reserve: Any = None, storage: Any = None, limits: Any = None
    ) -> torch.Tensor:
        """The bound, in double precision."""
        given = {"energy": energy, "reserve": reserve, "storage": storage, "limits": limits}
        wildest = _WILDEST * self._prices.usual_price / self._hours
        prices = [self._checked(name, given[name]).clamp(-wildest, wildest) for name in given]
        return _Bound.apply(self, *prices)

    def _checked(self, name: str, given: Any) -> torch.Tensor:
        shape = self.shapes[name]
        if given is None:
            return torch.zeros(shape, dtype=torch.float64)
        prices = torch.as_tensor(given).to("cpu", torch.float64)
        if shape[1] == 1 and prices.ndim == 1:
            prices = prices[:, None]
        if prices.shape != shape:
            raise InputError(f"{name} has shape {tuple(prices.shape)}, but needs {shape}")
        if prices.isnan().any():
            raise InputError(f"{name} has a price that is not a number")
        return prices

    def _with_slopes(
        self, energy: Floats, reserve: Floats, storage: Floats, limits: Floats
    ) -> tuple[float, list[Floats]]:
        hours, keys = self._hours, self._keys
        period, column = np.indices(limits.shape).reshape(2, -1)
        at = unpriced(period, keys[column])._replace(
            energy=hours * energy,
            reserve=hours * reserve,
            storage=storage,
            dual=hours * limits.ravel(),
        )
        bound, slope = self._prices.bound_and_slope(at)
        of_limits, order = np.zeros(limits.shape), np.argsort(keys)
        of_limits[slope.period, order[np.searchsorted(keys[order], slope.key)]] = slope.dual
        return bound, [
            hours * slope.energy,
            hours * slope.reserve,
            slope.storage,
            hours * of_limits,
        ]


class _Bound(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, bound: PriceBound, *prices: torch.Tensor) -> torch.Tensor:
        value, slopes = bound._with_slopes(*(tensor.detach().numpy() for tensor in prices))
        context.save_for_backward(*map(torch.tensor, slopes))
        return torch.tensor(value, dtype=torch.float64)

    @staticmethod
    def backward(context: Any, *outer: torch.Tensor) -> tuple[torch.Tensor | None, ...]:
        return None, *(outer[0] * slope for slope in context.saved_tensors)
