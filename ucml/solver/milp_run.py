"""Run a MILP so that its points can be used as they come, and it can be left at any moment.

HiGHS can overrun its time limit by many seconds, and Python sees no Ctrl-C while it runs. So it
runs in a thread of its own. That thread waits while the caller works, so only one is ever busy.
"""

import math
import threading
import time
from collections.abc import Generator
from queue import Empty, SimpleQueue

import numpy as np

from ucml.arrays import Floats
from ucml.solver.highs import Outcome
from ucml.solver.linear import Linear

_REPORT_SECONDS = 0.2
_THREAD = "ucml MILP"


def abandoned_runs() -> list[threading.Thread]:
    """Runs that were left, and have not yet noticed. Python waits for them before it exits."""
    return [thread for thread in threading.enumerate() if thread.name == _THREAD]


def run_milp(
    milp: Linear,
    deadline: float,
    mip_gap: float,
    start: Floats | None,
    nodes: int | None = None,
    is_start_good: bool = False,
) -> Generator[Outcome, None, None]:
    """Yield better points and bounds, with the status ``"unknown"``, and then the outcome."""
    problem, _, broken = milp.restricted(np.ones(len(milp.cost), bool), milp.lower)
    if len(broken) or not len(milp.cost):
        offset, nothing = milp.offset, milp.cost
        yield Outcome("infeasible") if len(broken) else Outcome("optimal", nothing, offset, offset)
        return
    model, bound = problem.model(), -math.inf
    events: SimpleQueue[tuple[Outcome | Exception, bool]] = SimpleQueue()
    resume, is_left = threading.Semaphore(0), threading.Event()

    def on_point(x: Floats) -> None:
        if not is_left.is_set():
            events.put((Outcome("unknown", x, milp.offset + float(milp.cost @ x), bound), False))
            resume.acquire()

    def on_bound(value: float) -> bool:
        nonlocal bound
        # Infeasibility is believed only once the run has ended and been tried again.
        bound = value if value < math.inf else bound
        return is_left.is_set()

    def work() -> None:
        try:
            events.put((model.run(deadline - time.perf_counter(), mip_gap, start), True))
        except Exception as error:
            events.put((error, True))

    if nodes is not None:
        model.limit_nodes(nodes)
    if is_start_good:
        model.trust_start()
    model.follow(on_point, on_bound)
    threading.Thread(target=work, name=_THREAD).start()
    try:
        while (left := deadline - time.perf_counter()) > 0:
            try:
                event, is_last = events.get(timeout=min(left, _REPORT_SECONDS))
            except Empty:
                yield Outcome("unknown", bound=bound)
                continue
            if isinstance(event, Exception):
                raise event
            yield event
            if is_last:
                return
            resume.release()
        yield Outcome("time_limit", bound=bound)
    finally:
        is_left.set()
        resume.release()
