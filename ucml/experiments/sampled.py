"""Time the paper's methods where running all their LPs would take too long."""

import time
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats
from ucml.instance.limits import Limits
from ucml.screening import closed_form, small_lp
from ucml.screening.full_lp import FullLp
from ucml.screening.objectives import linear
from ucml.screening.region import Region
from ucml.screening.result import Stage, Stages
from ucml.screening.screen import PAPER_METHODS, kept_limits
from ucml.solver.lp import SOLVED

_RUN = 6  # LPs timed in a row, because each starts warm from its neighbour
_LEAST_LPS = 60  # per stage, however short the time
_GUESS_SECONDS = 2


class Timed(NamedTuple):
    """A screening's kept limits, and its measured or estimated time."""

    limits: Limits
    stages: tuple[Stage, ...]
    timed_lps: int | None  # None if all were; else the seconds are an estimate

    @property
    def seconds(self) -> float:
        return sum(stage.seconds for stage in self.stages)

    @property
    def lp_count(self) -> int:
        return sum(stage.lp_count for stage in self.stages)


def run_within(region: Region, method: str, seconds: float, seconds_per_lp: float) -> Timed:
    """Screen the region. If that would pass ``seconds``, time only a random sample of its LPs.

    The compiled solver then answers the others, so the limits and LP counts are still the method's.
    """
    stages = Stages(region.grid.limit_count)
    fraction = seconds / max(seconds_per_lp * most_lps(region, method), 1e-9)
    if fraction >= 1:
        return Timed(kept_limits(region, method, stages), (*stages.done,), None)
    lp = _SampledLp(region, method, fraction)
    limits, first, estimated = PAPER_METHODS[method](lp, stages), 0, []
    for stage in stages.done:
        ours = [took for at, took in lp.timed.items() if first <= at < first + stage.lp_count]
        each = np.mean(ours or list(lp.timed.values()) or [seconds_per_lp])
        estimated.append(stage._replace(seconds=float(each) * stage.lp_count))
        first += stage.lp_count
    return Timed(limits, (*estimated,), len(lp.timed))


def most_lps(region: Region, method: str) -> int:
    """The LPs that a method may give to HiGHS."""
    if method == "vgs":
        units = region.grid.units
        return 2 * int(np.sum(units.in_service & ((units.p_max != 0) | (units.p_min != 0))))
    return 0 if method == "fast" else region.grid.limit_count


def seconds_per_lp(region: Region) -> float:
    """A first guess, from a few neighbouring limits in the middle of the list."""
    lp, seconds = FullLp(region), []
    for row in lp.rows[len(lp.rows) // 2 :][: 4 * _RUN]:
        started = time.perf_counter()
        lp.largest(row)
        seconds.append(time.perf_counter() - started)
        if sum(seconds[1:]) > _GUESS_SECONDS:
            break
    return float(np.mean(seconds[1:] or seconds or [0.0]))


class _SampledLp(FullLp):
    """Times evenly spaced runs of LPs, from a random start."""

    def __init__(self, region: Region, method: str, fraction: float) -> None:
        super().__init__(region)
        self.timed: dict[int, float] = {}
        self._unit_lps = 0 if method == "lfgs" else most_lps(region, "vgs")
        # EOVL's box leaves perhaps a quarter of the limits.
        line_lps = self.limits.size / (4 if method == "eovl" else 1)
        self._fractions = [
            max(fraction, _LEAST_LPS / max(n, 1)) for n in (self._unit_lps, line_lps)
        ]
        self._credit, self._is_timing = np.random.default_rng(0).random(), False
        self._survivors = closed_form.survivors(region)
        self._survivors_rhs = region.rhs(self._survivors)
        self._small = small_lp.new_small_lp(region, self._survivors)

    def largest(self, objective: Floats) -> float:
        at, started = self.lp_count, time.perf_counter()
        if at % _RUN == 0:
            self._credit += self._fractions[at >= self._unit_lps]
            self._is_timing, self._credit = self._credit >= 1, self._credit % 1
        if not self._is_timing:
            small_lp.keep_tight_rows(self._small)
            curves = linear(-objective, self.region.width)
            if (
                small_lp.minimise(self._small, self._survivors, self._survivors_rhs, curves)
                == SOLVED
            ):
                self.lp_count += 1
                return float(objective @ self._small.lp.x)
        value = super().largest(objective)
        if self._is_timing and at % _RUN:  # the first of a run only warms the model
            self.timed[at] = time.perf_counter() - started
        return value
