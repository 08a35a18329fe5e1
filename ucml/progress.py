"""Long work reports its progress here; whoever owns the terminal decides what to show."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int], object]
Display = Callable[[str, int], AbstractContextManager[Advance]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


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
