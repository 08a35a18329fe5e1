"""The time that the command has taken, start-up included."""

import time

_started = time.perf_counter()


def restart() -> None:
    global _started
    _started = time.perf_counter()


def seconds_used() -> float:
    return time.perf_counter() - _started
