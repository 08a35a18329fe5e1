"""Shorten a machine's first solve: a second process compiles the kernels that it needs later.

The solve then finds those kernels in the cache. If the process fails, it compiles them itself.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from ucml.commitment.day.lagrangian.base import Base
from ucml.commitment.day.lagrangian.curvature import curvature
from ucml.commitment.day.lagrangian.direction import Curvature, best_step
from ucml.commitment.day.lagrangian.kinks import Kinks, Planes
from ucml.commitment.day.lagrangian.relaxation import Relaxation
from ucml.commitment.day.lagrangian.unit_data import Prices, Response
from ucml.commitment.day.working_limits import WorkingLimits
from ucml.compiled import cache_root, on_first_compile
from ucml.instance.day import Day
from ucml.instance.day_check import as_day
from ucml.instance.worst_flows import worst_flows
from ucml.parallel import in_background

_PERIODS = 2  # are enough to show the kernels their types


@contextmanager
def compiling_ahead(day: Day, workers: int) -> Iterator[None]:
    """The process is started only if this block has to compile."""

    def start() -> None:
        with suppress(OSError):
            short = day.first(min(day.periods, _PERIODS))
            stack.enter_context(in_background(run_later_kernels, short))

    with ExitStack() as stack:
        if workers > 1 and cache_root():
            stack.enter_context(on_first_compile(start))
        yield


def run_later_kernels(day: Day) -> None:
    """Those that come after the units' first response, on figures that mean nothing."""
    day, one = as_day(day), np.ones(1, np.int64)
    best_step(Curvature(0 * one, one, np.ones(1), np.zeros((1, 0))), np.ones((4, 1)), 1, 1.0)
    limits = WorkingLimits(day)
    base, shape = Base(limits.pool, limits.check), day.status.shape
    relaxation, response, size = Relaxation(base, {}), Response.zeros(*shape), base.units.size
    kinks = Kinks.at(Prices.zeros(*shape), response, Planes.none(day.periods), size, base.by_size)
    curvature(relaxation, response, size, kinks, np.ones(len(relaxation.columns.cost)))
    if limits.check.has_limits:
        flows = limits.check.flows(-day.withdrawal)
        limits.pool.places(limits.check.violated(flows, 0.0).worst(flows, 1))
        worst_flows(day, flows)
