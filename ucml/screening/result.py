"""What screening returns."""

import time
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats, Ints
from ucml.formats.result_columns import html_summary, limit_columns
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits

if TYPE_CHECKING:
    import pandas as pd


class Stage(NamedTuple):
    """What one stage of a method removed, and what that took."""

    name: str
    removed: int  # limits
    lp_count: int
    seconds: float


class Stages:
    """The log that a method keeps as it goes."""

    def __init__(self, limit_count: int) -> None:
        self.done: list[Stage] = []
        self._left = limit_count
        self._since = time.perf_counter()

    def close(self, name: str, left: int, lp_count: int) -> None:
        now = time.perf_counter()
        self.done.append(Stage(name, self._left - left, lp_count, now - self._since))
        self._left, self._since = left, now


@dataclass(frozen=True, eq=False, repr=False)
class Screening:
    """The limits that a unit commitment has to keep.

    A limit is one direction of one branch's flow, with nothing lost or after one outage.

    Attributes
    ----------
    grid : Grid
        The grid that was screened, with its contingencies.
    limits : Limits
        Arrays with an entry per kept limit: ``branch`` and ``outage`` (0-based rows, -1 for no
        outage), ``lodf``, ``sign`` (1 upper, -1 lower) and ``rating`` in MW.
    method : str
    guarantee : {"exact", "conditional"}
        ``"exact"`` if the reduced UC has the same feasible set as the full one, and
        ``"conditional"`` if that rests on a cost bound or on fixed statuses.
    stages : tuple
        Per stage of the method: its ``name``, limits ``removed``, ``lp_count`` and ``seconds``.
    out_of_range : bool
        Whether a `Screener` met a load unlike those that it was trained on.
    infeasible : str
        In a batch of loads, why this one has no dispatch, if that came to light.
    load : float array per bus row, or None
        The MW that were screened; None for a period of a day.
    load_range : float
    commitment : int array per unit row, or None
        The statuses that the result rests on, if any: 1 on, 0 off, -1 free.

    Examples
    --------
    >>> import ucml
    >>> screening = ucml.screen(ucml.load_case("data/five_bus.m"))
    >>> screening.keep_upper
    array([False,  True,  True,  True, False, False])
    >>> screening.keep_lower
    array([False, False, False, False, False, False])
    """

    grid: Grid
    limits: Limits
    method: str
    guarantee: Literal["exact", "conditional"]
    stages: tuple[Stage, ...]
    out_of_range: bool = False
    infeasible: str = ""
    load: Floats | None = None
    load_range: float = 0.0
    commitment: Ints | None = None

    @cached_property
    def keep_upper(self) -> Bools:
        """Per branch row: whether the limit on from -> to flow, with nothing lost, is kept."""
        return self._side(1.0)

    @cached_property
    def keep_lower(self) -> Bools:
        """Per branch row: whether the limit on to -> from flow, with nothing lost, is kept."""
        return self._side(-1.0)

    @property
    def kept(self) -> int:
        """How many limits are kept, those after outages included."""
        return self.limits.size

    @property
    def removed(self) -> int:
        """How many limits were proven unable to bind."""
        return self.grid.limit_count - self.kept

    @property
    def lp_count(self) -> int:
        """How many LPs were solved."""
        return sum(stage.lp_count for stage in self.stages)

    @property
    def seconds(self) -> float:
        """Wall time over all stages."""
        return sum(stage.seconds for stage in self.stages)

    @property
    def skipped_outages(self) -> list[Any]:
        """The requested outages that would split the grid, by branch row or name."""
        return list(self.grid.branch_ids[self.grid.skipped_outages].tolist())

    def to_frame(self) -> "pd.DataFrame":
        """The kept limits as a table, in the names of the user's files.

        Returns
        -------
        pandas.DataFrame
            A row per kept limit: branch, from_bus, to_bus, side, limit_mw and any outage.

        Examples
        --------
        >>> import ucml
        >>> ucml.screen(ucml.load_case("data/five_bus.m")).to_frame().branch.tolist()
        [2, 3, 4]
        """
        import pandas as pd

        return pd.DataFrame(limit_columns(self.grid, self.limits))

    def _side(self, sign: float) -> Bools:
        keep = np.zeros(len(self.grid.branches), dtype=bool)
        keep[self.limits.branch[(self.limits.sign == sign) & (self.limits.outage < 0)]] = True
        return keep

    def __repr__(self) -> str:
        if self.infeasible:
            return f"Screening({self.infeasible})"
        return (
            f"Screening({self.grid.name}: {self.kept:,} of {self.grid.limit_count:,} limits kept, "
            f"{self.guarantee}; {self.method}, {self.lp_count:,} LPs, {self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
