"""Solve one chunk of a dataset's loads. A chunk depends on nothing but its job and its place."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.commitment.goal import checked_goal
from ucml.commitment.period.reduced import ReducedUc
from ucml.commitment.period.rounds import solve_free
from ucml.commitment.solution import RelaxedPeriod, Solution
from ucml.errors import InputError
from ucml.formats.store import Arrays, prefixed
from ucml.instance.grid import Grid
from ucml.instance.limits import Limits, join, no_limits, overloads
from ucml.learning.datasets.sampling import draw
from ucml.learning.settings import Sampler
from ucml.screening.region import TOLERANCE_MW

_FAILURES_TO_JUDGE = 100
_LEAST_FEASIBLE_FRACTION = 0.05


@dataclass(frozen=True)
class Job:
    """What a worker needs to label any chunk."""

    grid: Grid
    sampler: Sampler
    regions: Ints
    seed: int
    mip_gap: float
    time_limit: float | None


def label(job: Job, chunk: tuple[range, Floats | None]) -> Arrays:
    """Solve these samples: the given loads, or else draws, redrawn until they can be solved."""
    samples, given = chunk
    solver = _Solver(job)
    for place, sample in enumerate(samples):
        if given is not None:
            solver.attempt(sample, given[place])
            continue
        random = np.random.default_rng([job.seed, sample])
        while not solver.attempt(sample, draw(job.sampler, job.grid.load, job.regions, random)):
            solver.stop_if_hopeless()
    return solver.arrays()


class _Solver:
    """Solves loads in turn. Each starts with the limits that bound for those before it."""

    def __init__(self, job: Job) -> None:
        self.job, self.grid = job, job.grid
        self.rows: list[dict[str, Any]] = []
        self.failures: list[tuple[int, str, str]] = []
        self.binding: list[Limits] = []
        self.priced: list[RelaxedPeriod] = []
        self.held: list[RelaxedPeriod] = []  # the prices with the statuses held
        self.seen = no_limits()

    def attempt(self, sample: int, load: Floats) -> bool:
        goal = checked_goal(self.job.mip_gap, self.job.time_limit)
        solution = solve_free(ReducedUc(self.grid, load, self.seen), goal)
        if solution.status == "optimal":
            self._record(sample, load, solution)
        else:
            status = "time_limit" if solution.status == "feasible" else solution.status
            self.failures.append((sample, status, solution.reason or "the gap was not closed"))
        return solution.status == "optimal"

    def _record(self, sample: int, load: Floats, solution: Solution) -> None:
        grid = self.grid
        assert solution.flow is not None and solution._find_prices is not None
        self.held.append(solution._find_prices())
        # If the simplex failed, a NaN cost keeps this sample from becoming a supporting plane.
        unpriced = RelaxedPeriod(np.nan, np.zeros(grid.network.islands), no_limits(), np.zeros(0))
        relaxation = solution._relaxation or unpriced
        self.rows.append(
            {
                "sample": sample,
                "load": load,
                "cost": solution.cost,
                "commitment": solution.commitment,
                "dispatch": solution.dispatch,
                "relaxed_cost": relaxation.cost,
                "energy_price": relaxation.energy_price,
                "nodal_price": relaxation.nodal_prices(grid),
                "bound": solution.bound,
                "transfer": solution.transfer,
                "held_energy_price": self.held[-1].energy_price,
            }
        )
        self.binding.append(overloads(grid, solution.flow, -TOLERANCE_MW))
        self.priced.append(relaxation)
        self.seen = join([self.seen, relaxation.limits.without(self.seen)])

    def stop_if_hopeless(self) -> None:
        failed, sampler = len(self.failures), self.job.sampler
        draws = failed + len(self.rows)
        if failed < _FAILURES_TO_JUDGE or len(self.rows) > _LEAST_FEASIBLE_FRACTION * draws:
            return
        status = Counter(status for _, status, _ in self.failures).most_common(1)[0][0]
        reason = next(reason for _, kind, reason in self.failures if kind == status)
        advice = (
            f"Change the load level (sampler.low={sampler.low:g} sampler.high={sampler.high:g}) "
            f"or narrow the spread (sampler.beta={sampler.beta:g})"
            + (", or raise emergency_factor" if len(self.grid.outages) else "")
        )
        if status != "infeasible":
            status, advice = "not solved", "Raise time_limit or mip_gap"
        raise InputError(
            f"{self.grid.name}: {failed} of {draws} sampled loads are {status}; for one, "
            f"{reason}. {advice}"
        )

    def arrays(self) -> Arrays:
        buses = len(self.grid.buses)
        units = len(self.grid.units)
        islands = self.grid.network.islands
        layout: dict[str, tuple[type, tuple[int, ...]]] = {
            "sample": (np.int64, ()),
            "load": (np.float64, (buses,)),
            "cost": (np.float64, ()),
            "commitment": (np.int8, (units,)),
            "dispatch": (np.float64, (units,)),
            "relaxed_cost": (np.float64, ()),
            "energy_price": (np.float64, (islands,)),
            "nodal_price": (np.float32, (buses,)),
            "bound": (np.float64, ()),
            "transfer": (np.float64, (len(self.grid.dc_lines),)),
            "held_energy_price": (np.float64, (islands,)),
        }
        arrays: Arrays = {
            name: np.array([row[name] for row in self.rows], kind).reshape(len(self.rows), *shape)
            for name, (kind, shape) in layout.items()
        }
        arrays["failures"] = np.array(self.failures, dtype=str).reshape(-1, 3)
        binding = _ragged(self.binding, [limits.rating for limits in self.binding])
        for name, found in (("shadow_price", self.priced), ("held_price", self.held)):
            priced = _ragged([each.limits for each in found], [each.shadow_price for each in found])
            arrays |= prefixed(name, priced)
        return arrays | prefixed("binding", binding)


def _ragged(limits: list[Limits], values: list[Floats]) -> Arrays:
    count = np.array([part.size for part in limits], dtype=np.int64)
    return {"count": count, "key": join(limits).keys, "value": np.concatenate([[], *values])}
