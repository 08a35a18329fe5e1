"""The paper's schemes S1 to S7, each followed by the MILP on the limits that it keeps."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ucml import progress
from ucml.arrays import Floats, Ints
from ucml.commitment.goal import checked_goal
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.rounds import solve_held
from ucml.commitment.solution import Solution
from ucml.errors import InfeasibleError
from ucml.experiments import sampled
from ucml.experiments.sampled import Timed
from ucml.experiments.settings import Protocol
from ucml.experiments.timing import Timings, fits_whole, worst_excess
from ucml.learning.screener import Screener
from ucml.screening.emptiness import has_point
from ucml.screening.region import Region
from ucml.screening.screen import merges_columns


class Scheme(NamedTuple):
    """A screening method, and what narrows its region."""

    method: str | None  # None: the protocol's
    load_range: bool = False
    cost_cut: bool = False
    commitment_cut: bool = False


SCHEMES = {
    "S1": Scheme("vgs"),
    "S2": Scheme("lfgs"),
    "S3": Scheme("eovl"),
    "fast": Scheme("fast"),
    "S4": Scheme(None, load_range=True),
    "S5": Scheme(None, cost_cut=True),
    "S6": Scheme(None, commitment_cut=True),
    "S7": Scheme(None, cost_cut=True, commitment_cut=True),
}


@dataclass(frozen=True, eq=False)
class Trial:
    """Runs the schemes on the same test loads."""

    screener: Screener
    loads: Floats
    before: Timings  # the UC with no screening
    load_box: tuple[Floats, Floats]  # of S4: its centre, and MW either way
    protocol: Protocol

    def table(self) -> dict[str, Any]:
        rows = {}
        with progress.task("schemes", len(SCHEMES)) as advance:
            for name, scheme in SCHEMES.items():
                rows[name] = self.row(scheme)
                advance(1)
        return rows

    def row(self, scheme: Scheme) -> dict[str, Any]:
        """Means over the loads, but the worst solution gap."""
        grid, method = self.screener.grid, scheme.method or self.protocol.method
        facts = {**scheme._asdict(), "method": method}
        if method != "fast" and not fits_whole(grid):
            return {**facts, "skipped": "a row for every limit is too large a model"}
        count = len(self.before.seconds) if method == "fast" else self._slow_loads
        once = self._screen(method, *self.load_box, None, None) if scheme.load_range else None
        runs, solutions, empty = [], [], 0
        for load in self.loads[: len(self.before.seconds) if once else count]:
            cuts = self.screener.predict(load)
            bound = cuts.cost_bound if scheme.cost_cut else None
            held = cuts.commitment if scheme.commitment_cut else np.full(len(grid.units), -1)
            try:
                run = once or self._screen(method, load, 0.0, bound, held)
            except InfeasibleError:
                run, empty = self._screen(method, load, 0.0, None, None), empty + 1
            runs.append(run)
            solutions.append(self._solve(load, run, held))
        kept, lps = np.mean([r.limits.size for r in runs]), np.mean([r.lp_count for r in runs])
        stages = zip(*(run.stages for run in runs), strict=False)
        return {
            **facts,
            "loads": len(runs),
            "kept": kept,
            "removed": grid.limit_count - kept,
            "removed_share": 1 - kept / grid.limit_count if grid.limit_count else 1.0,
            "lp_count": lps,
            "r": (grid.limit_count - kept) / lps if lps else None,
            "screening_seconds": np.mean([run.seconds for run in runs]),
            "estimated_from_lps": runs[0].timed_lps,
            "stages": [_mean_stage(stage) for stage in stages],
            "uc_seconds_before": self.before.seconds[: len(runs)].mean(),
            "uc_seconds_after": np.mean([solution.seconds for solution in solutions]),
            "solution_gap": worst_excess(np.array([s.cost for s in solutions]), self.before.values),
            "loads_repaired": sum(solution.limits_added > 0 for solution in solutions),
            "loads_emptied_by_cuts": empty,
        }

    @cached_property
    def _seconds_per_lp(self) -> float:
        return sampled.seconds_per_lp(Region.build(self.screener.grid, self.loads[0]))

    @cached_property
    def _slow_loads(self) -> int:
        """The paper's methods all get the loads that LFGS has time for."""
        each = max(self._seconds_per_lp * self.screener.grid.limit_count, 1e-9)
        return int(np.clip(self.protocol.effort.seconds // each, 1, len(self.before.seconds)))

    def _screen(
        self, method: str, load: Floats, swing: Any, bound: float | None, held: Ints | None
    ) -> Timed:
        grid = self.screener.grid
        status = None if held is None else grid.checked_commitment(held)
        region = Region.build(grid, load, swing, bound, status, merges_columns(method))
        if method == "fast":
            return sampled.run_within(region, method, 1.0, 0.0)
        has_point(region)
        each = sampled.seconds_per_lp(region) if np.any(swing) else self._seconds_per_lp
        return sampled.run_within(region, method, self.protocol.effort.seconds, each)

    def _solve(self, load: Floats, run: Timed, held: Ints) -> Solution:
        goal = checked_goal(self.protocol.mip_gap, self.protocol.time_limit, "lazy")
        uc = ReducedUc(self.screener.grid, load, run.limits)
        return solve_held(uc, goal, uc.fleet.by_column(held))


def _mean_stage(stages: tuple[Any, ...]) -> dict[str, Any]:
    figures = ("removed", "lp_count", "seconds")
    means = {figure: np.mean([getattr(stage, figure) for stage in stages]) for figure in figures}
    return {"name": stages[0].name, **means}
