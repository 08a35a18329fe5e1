"""Progress bars, warnings and figures as the terminal shows them."""

import io
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from math import isfinite
from typing import Any

from tqdm import tqdm

from ucml import progress
from ucml.compiled import cache_root, on_first_compile
from ucml.errors import UcmlWarning, printable

_LOG_EVERY_SECONDS = 10


@contextmanager
def attached() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    with warnings.catch_warnings(), progress.shown_by(_bar if sys.stderr.isatty() else _log):
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", UcmlWarning)
        warnings.showwarning = _warn
        with on_first_compile(_announce_compiling):
            yield


def _announce_compiling() -> None:
    when = "only once" if cache_root() else "each time unless NUMBA_CACHE_DIR is writable"
    tqdm.write(f"compiling for this machine: up to a minute, and {when}", file=sys.stderr)


def say(topic: str, text: str) -> None:
    print(printable(f"{topic:<11} {text}"))


def say_payments(facts: dict[str, Any]) -> None:
    """From the content of day.json."""
    words = {"load_payment": "loads pay", "congestion_rent": "congestion rent"}
    words["make_whole"] = "make-whole"
    known = [f"{said} {facts[key]:,.2f}" for key, said in words.items() if isfinite(facts[key])]
    say("market", ", ".join(known))


def say_omissions(omissions: Sequence[str]) -> None:
    for sentence in omissions:
        say("left out", sentence)


def print_table(rows: list[list[str]]) -> None:
    """The first column to the left, and the rest to the right."""
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for first, *rest in rows:
        print("  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip())


def _warn(message: Any, *_: Any, **__: Any) -> None:
    tqdm.write(f"ucml: warning: {message}", file=sys.stderr)


@contextmanager
def _bar(label: str, total: int) -> Iterator[progress.Advance]:
    shape = "{desc} {percentage:3.0f}%|{bar}| {n}/{total} [{elapsed}<{remaining}]"
    with tqdm(desc=label, total=total, leave=False, delay=0.5, bar_format=shape) as bar:
        yield bar.update


@contextmanager
def _log(label: str, total: int) -> Iterator[progress.Advance]:
    """A file cannot redraw a bar, so it gets a line now and then."""
    done, last = 0, time.monotonic()

    def advance(amount: int) -> None:
        nonlocal done, last
        done += amount
        if time.monotonic() - last > _LOG_EVERY_SECONDS:
            print(f"{label}: {done / total:.0%} ({done}/{total})", file=sys.stderr)
            last = time.monotonic()

    yield advance
