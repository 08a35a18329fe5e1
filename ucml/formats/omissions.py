"""What a source holds and the model leaves out: warned of at once, and kept with what is read."""

import warnings
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from ucml.errors import UcmlWarning
from ucml.instance.day import Day
from ucml.instance.grid import Grid

_Arguments = ParamSpec("_Arguments")
_Read = TypeVar("_Read", Day, Grid)
_recorded: ContextVar[list[str] | None] = ContextVar("omissions", default=None)


def omit(message: str, sentences: Sequence[str] = ()) -> None:
    """Warn, and record the message, or the ``sentences`` of which it is the short form."""
    warnings.warn(message, UcmlWarning, stacklevel=3)
    if (recorded := _recorded.get()) is not None:
        recorded += sentences or [message.removesuffix(".") + "."]


def records_omissions(reader: Callable[_Arguments, _Read]) -> Callable[_Arguments, _Read]:
    """Put whatever `omit` is told during a reading into the ``omissions`` of its result."""

    @wraps(reader)
    def read(*arguments: _Arguments.args, **keys: _Arguments.kwargs) -> _Read:
        recorded: list[str] = []
        token = _recorded.set(recorded)
        try:
            result: Any = reader(*arguments, **keys)
        finally:
            _recorded.reset(token)
        if isinstance(result, Day) and result.grid.omissions:
            # A day has one list, so that its grid compares equal to the same grid once stored.
            recorded[:0] = result.grid.omissions
            result = replace(result, grid=replace(result.grid, omissions=()))
        if not recorded:
            return result
        return replace(result, omissions=tuple(dict.fromkeys([*result.omissions, *recorded])))

    return read
