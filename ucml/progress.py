"""Long work reports its progress here; whoever owns the terminal decides what to show."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], object]
Display = Callable[[str, int], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)
# Not a context variable, because a solver may report from a thread of its own.
_bounds_listeners: list[Callable[[float, float], object]] = []


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the tasks started inside this block to ``display(label, total)``."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def task(label: str, total: int) -> Iterator[Advance]:
    """Yield a function to call with each amount done. Tasks inside a task stay silent."""
    display = _display.get()
    if display is None:
        yield lambda done: None
        return
    with display(label, total) as advance, shown_by(None):
        yield advance


def report_bounds(cost: float, bound: float) -> None:
    """A solver calls this as its best cost and its lower bound move. Either may be infinite."""
    for listener in _bounds_listeners:
        listener(cost, bound)


@contextmanager
def bounds_sent_to(listener: Callable[[float, float], object]) -> Iterator[None]:
    """Pass what solvers report inside this block to ``listener(cost, bound)``."""
    _bounds_listeners.append(listener)
    try:
        yield
    finally:
        _bounds_listeners.remove(listener)
