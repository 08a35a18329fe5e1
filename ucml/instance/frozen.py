"""Copies that nobody can write into, and copies that their owner can."""

from collections.abc import Callable, Iterator
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np


def arrays_in(value: Any) -> Iterator[np.ndarray]:
    """Every array in nested dataclasses and tuples, but not in a field that is left uncompared."""
    if isinstance(value, np.ndarray):
        yield value
    elif is_dataclass(value) or isinstance(value, tuple):
        for part in _parts(value).values():
            yield from arrays_in(part)


def is_frozen(value: Any) -> bool:
    return not any(map(_can_change, arrays_in(value)))


def frozen(value: Any) -> Any:
    """The value itself if it cannot change, and otherwise a copy that cannot."""
    if is_frozen(value):
        return value
    if not isinstance(value, np.ndarray):
        return _rebuilt(value, frozen)
    copy = np.array(distinct(value), order="C")
    copy.flags.writeable = False
    return copy if copy.shape == value.shape else np.broadcast_to(copy, value.shape)


def writable(value: Any) -> Any:
    """A copy of an array or a tuple of arrays. One that repeats a single row stays as it is."""
    if isinstance(value, np.ndarray):
        return value.copy() if distinct(value) is value else value
    return _rebuilt(value, writable) if isinstance(value, tuple) else value


def distinct(array: np.ndarray) -> np.ndarray:
    """An array without the repeats that broadcasting gave it."""
    repeats = [
        step == 0 and size > 1 for step, size in zip(array.strides, array.shape, strict=True)
    ]
    if not any(repeats) or not array.size:
        return array
    return array[tuple(slice(1 if is_repeat else None) for is_repeat in repeats)]


def _can_change(array: Any) -> bool:
    """A read-only view changes with the array behind it."""
    return isinstance(array, np.ndarray) and (array.flags.writeable or _can_change(array.base))


def _parts(value: Any) -> dict[Any, Any]:
    if isinstance(value, tuple):
        return dict(enumerate(value))
    return {field.name: getattr(value, field.name) for field in fields(value) if field.compare}


def _rebuilt(value: Any, change: Callable[[Any], Any]) -> Any:
    parts = {name: change(part) for name, part in _parts(value).items()}
    if not isinstance(value, tuple):
        return replace(value, **parts)
    return getattr(value, "_make", tuple)(parts.values())
