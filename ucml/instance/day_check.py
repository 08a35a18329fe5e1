"""What every public call does first with a day."""

from typing import Any

from ucml.errors import InputError
from ucml.instance.day import Day


def as_day(value: Any) -> Day:
    if not isinstance(value, Day):
        raise InputError(f"day must be a Day, as from ucml.load_day, not {type(value).__name__}")
    return value
