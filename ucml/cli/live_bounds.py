"""Show the cost, the bound and the gap while a long solve runs."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ucml import progress
from ucml.commitment.goal import relative_gap

_REDRAW_SECONDS = 0.5
_LOG_SECONDS = 5.0
_ADVICE_SECONDS = 30.0


@contextmanager
def shown(advice: str) -> Iterator[None]:
    """A terminal gets one line that is redrawn. A file gets a new line if the figures moved.

    A solve that runs on is told once what is proven, with this ``advice`` on how to end it sooner.
    """
    latest: list[tuple[float, float]] = []
    ended, started, is_terminal = threading.Event(), time.monotonic(), sys.stderr.isatty()

    def note(cost: float, bound: float) -> None:
        latest[:] = [(cost, bound)]

    # The solver is not slowed by the terminal, and the clock moves while it reports nothing.
    def draw() -> None:
        last, is_advised = "", False
        while not ended.wait(_REDRAW_SECONDS if is_terminal else _LOG_SECONDS):
            figures = in_words(*latest[0]) if latest else ""
            is_late = time.monotonic() - started >= _ADVICE_SECONDS
            if (
                is_late
                and not is_advised
                and latest
                and (gap := relative_gap(*latest[0])) < math.inf
            ):
                proven = f"the best schedule is within {gap:.3%} of the optimum already; {advice}"
                print(
                    f"{'proven':<11} {proven}" + "\x1b[K" * is_terminal, file=sys.stderr, flush=True
                )
                is_advised = True
            line = f"{f'{time.monotonic() - started:,.0f} s':<11} {figures}"
            if figures and is_terminal:
                print(f"{line}\x1b[K", end="\r", file=sys.stderr, flush=True)
            elif figures != last:
                print(line, file=sys.stderr, flush=True)
            last = figures
        if last and is_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    drawing = threading.Thread(target=draw, daemon=True)
    drawing.start()
    try:
        with progress.bounds_sent_to(note):
            yield
    finally:
        ended.set()
        drawing.join()


def in_words(cost: float, bound: float) -> str:
    parts = [f"cost {cost:,.2f}" if math.isfinite(cost) else "no schedule yet"]
    if math.isfinite(bound):
        parts.append(f"bound {bound:,.2f}")
    if math.isfinite(cost - bound) and cost:
        parts.append(f"gap {max(cost - bound, 0) / abs(cost):.4%}")
    return ", ".join(parts)
