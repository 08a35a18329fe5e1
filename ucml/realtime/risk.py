"""What `ucml.assess_risk` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import bdtr, betaincinv, stdtrit

from ucml.arrays import Floats, as_count
from ucml.commitment.day_solution import DaySolution
from ucml.errors import InputError, printable
from ucml.formats.result_columns import branch_columns, html_summary, named
from ucml.formats.wording import counted, percent
from ucml.instance.day import Day
from ucml.realtime.draws import Draws
from ucml.realtime.tally import PER_DRAW, TOLERANCE_MW, Tally

if TYPE_CHECKING:
    import pandas as pd

_TAIL = 0.025  # of a confidence interval, on each side
_PERCENTILES = (5, 50, 95, 99)


@dataclass(frozen=True, eq=False, repr=False)
class Risk:
    """How one plan fares in many draws.

    A chance is a part of the draws. ``low`` and ``high`` are the ends of a 95% confidence interval,
    which covers the luck of the draws and not a wrong model of the errors.

    Attributes
    ----------
    plan : DaySolution
    seconds : float
    limits_kept : int
        The post-outage limits that the screening kept.

    Examples
    --------
    >>> import ucml
    >>> day = ucml.load_day("data/five_bus.m", "data/five_bus_loads.csv", "data/five_bus_units.csv")
    >>> risk = ucml.assess_risk(ucml.solve_day(day), draws=20)
    >>> worst = risk.to_frame().cost.idxmax()
    >>> round(ucml.redispatch(risk.plan, risk.day(worst)).cost - risk.to_frame().cost[worst])
    0
    """

    plan: DaySolution
    seconds: float
    limits_kept: int
    _draws: Draws
    _tally: Tally

    def day(self, draw: int) -> Day:
        """The draw with this number, from 0, as a Day for `ucml.redispatch`."""
        if as_count(draw, "draw", 0) >= self._draws.count:
            raise InputError(f"draw is {draw}, but they run from 0 to {self._draws.count - 1}")
        return self._draws.day(self.plan.day, int(draw))

    def to_frame(self) -> "pd.DataFrame":
        """A row per draw, whose number is the index.

        The columns are cost, shed_mwh, overload_mwh, spill_mwh, and the counts broken_constraints,
        calls (units on where the plan has them off) and trips.
        """
        frame = _frame(**dict(zip(PER_DRAW, self._tally.draws.T, strict=True)))
        return frame.astype(dict.fromkeys(PER_DRAW[4:], int)).rename_axis("draw")

    def summary_frame(self) -> "pd.DataFrame":
        """The chances, the means and the cost's percentiles, by name: value, low and high."""
        count = self._draws.count
        own = dict(zip(PER_DRAW, self._tally.draws.T, strict=True))
        rows = {}
        for name in ("shed", "overload", "spill"):
            mwh = own[f"{name}_mwh"]
            rows[f"{name}_chance"] = _chance(np.sum(mwh > TOLERANCE_MW), count)
            rows[f"{name}_mwh"] = _mean(mwh.mean(), mwh.var(), count).clip(min=0)
        for name, column in (("broken_constraint", "broken_constraints"), ("call", "calls")):
            rows[f"{name}_chance"] = _chance(np.count_nonzero(own[column]), count)
        rows["cost"] = _mean(own["cost"].mean(), own["cost"].var(), count)
        rows |= {f"cost_p{p}": _percentile(np.sort(own["cost"]), p / 100) for p in _PERCENTILES}
        value, low, high = np.transpose([*rows.values()])
        return _frame(figure=list(rows), value=value, low=low, high=high).set_index("figure")

    def period_frame(self) -> "pd.DataFrame":
        """A row per period: shed_chance, the mean shed_mw, and the chances of the rest."""
        count, (sheds, mw, squares, *others) = self._draws.count, self._tally.periods.T
        mean = _mean(mw / count, (squares / count - (mw / count) ** 2).clip(min=0), count)
        columns = _with_ends("shed_chance", _chance(sheds, count)) | _with_ends(
            "shed_mw", mean.clip(min=0)
        )
        for name, draws in zip(("overload", "spill", "call"), others, strict=True):
            columns |= _with_ends(f"{name}_chance", _chance(draws, count))
        return _frame(period=self.plan.day.labels, **columns)

    def limit_frame(self) -> "pd.DataFrame":
        """A row per branch and outage that ever binds, the worst first.

        After their names come overload_chance, the branch's mean overload_mwh while this limit
        binds, and binding_chance.
        """
        grid, keys, count = self.plan.day.grid, self._tally.limit_keys, self._draws.count
        binds, overloads, mwh = self._tally.limits.T
        frame = _frame(
            **branch_columns(grid, (keys & 0xFFFFFFFF) >> 1),
            outage=named(grid.branch_ids, (keys >> 32) - 1),
            **_with_ends("overload_chance", _chance(overloads, count)),
            overload_mwh=mwh / count,
            **_with_ends("binding_chance", _chance(binds, count)),
        )
        return _worst_first(frame, "overload_mwh", "binding_chance")

    def bus_frame(self) -> "pd.DataFrame":
        """A row per bus that ever sheds, the worst first: shed_chance and the mean shed_mwh."""
        count, (sheds, mwh) = self._draws.count, self._tally.buses.T
        chance = _with_ends("shed_chance", _chance(sheds, count))
        frame = _frame(bus=self.plan.day.grid.bus_ids, **chance, shed_mwh=mwh / count)
        return _worst_first(frame[sheds > 0], "shed_mwh")

    def unit_frame(self) -> "pd.DataFrame":
        """A row per unit that ever trips or is called, the worst first.

        It has trip_chance, then among the draws with that trip shed_chance and the mean shed_mwh,
        and call_chance.
        """
        count, (trips, sheds, mwh, calls) = self._draws.count, self._tally.units.T
        among = np.where(trips > 0, trips, np.nan)
        frame = _frame(
            unit=self.plan.day.grid.unit_ids,
            **_with_ends("trip_chance", _chance(trips, count)),
            **_with_ends("shed_chance", _chance(sheds, among)),
            shed_mwh=mwh / among,
            **_with_ends("call_chance", _chance(calls, count)),
        )
        return _worst_first(frame[trips + calls > 0], "shed_mwh", "call_chance")

    def __repr__(self) -> str:
        figures = self.summary_frame().value
        return printable(
            f"Risk({self.plan.day.grid.name}: load shed in {percent(figures.shed_chance)} of "
            f"{counted(self._draws.count, 'draw')}, overloads in "
            f"{percent(figures.overload_chance)}, mean cost {figures.cost:,.2f}; "
            f"{self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.summary_frame())


def _frame(**columns: Any) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(columns)


def _worst_first(frame: "pd.DataFrame", *by: str) -> "pd.DataFrame":
    return frame.sort_values(list(by), ascending=False, kind="stable", ignore_index=True)


def _with_ends(name: str, figures: Floats) -> dict[str, Floats]:
    return dict(zip((name, f"{name}_low", f"{name}_high"), figures, strict=True))


def _chance(hits: Any, count: Any) -> Floats:
    """With Clopper and Pearson's interval, which holds for rare events too."""
    low = np.where(hits > 0, betaincinv(hits, count - hits + 1, _TAIL), 0.0 * count)
    high = np.where(hits == count, 1.0, betaincinv(hits + 1, count - hits, 1 - _TAIL))
    return np.array([hits / count, low, high])


def _mean(mean: Any, variance: Any, count: int) -> Floats:
    reach = stdtrit(count - 1, 1 - _TAIL) * np.sqrt(variance / max(count - 1, 1))
    return np.array([mean, mean - reach, mean + reach])


def _percentile(ordered: Floats, part: float) -> Floats:
    """Between two of the draws, whatever the distribution; NaN where there are too few to say."""
    below = bdtr(np.arange(len(ordered)), len(ordered), part)
    low, high = np.searchsorted(below, [_TAIL, 1 - _TAIL])
    ends = np.r_[np.nan, ordered, np.nan]
    return np.array([np.quantile(ordered, part), ends[low], ends[high + 1]])
