"""What screening a day returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from ucml.formats.result_columns import by_period, html_summary, limit_columns
from ucml.instance.day import Day
from ucml.screening.result import Screening

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class DayScreening:
    """The limits that each period has to keep. Dropping the others changes no schedule."""

    day: Day
    periods: tuple[Screening, ...]
    lp_count: int
    seconds: float
    guarantee: Literal["exact"] = "exact"

    @property
    def kept(self) -> int:
        """How many limits are kept, over all periods and outages."""
        return sum(period.kept for period in self.periods)

    @property
    def removed(self) -> int:
        return self.day.limit_count - self.kept

    @property
    def skipped_outages(self) -> list[Any]:
        """The requested outages that would split the grid, by branch row or name."""
        return self.periods[0].skipped_outages

    def to_frame(self) -> "pd.DataFrame":
        """A row per kept limit: period, branch, from_bus, to_bus, side, limit_mw, any outage."""
        parts = [limit_columns(self.day.grid, period.limits) for period in self.periods]
        return by_period(self.day.labels, parts)

    def __repr__(self) -> str:
        return (
            f"DayScreening({self.day.grid.name}: {self.kept:,} of {self.day.limit_count:,} limits "
            f"kept over {self.day.periods} periods, {self.guarantee}; {self.lp_count:,} LPs, "
            f"{self.seconds:.3g} s)"
        )

    def _repr_html_(self) -> str:
        return html_summary(repr(self), self.to_frame())
