"""The ``ucml`` command."""

import atexit
import gc
import os
import sys
from difflib import get_close_matches

import ucml
from ucml.cli import clock
from ucml.cli.catalog import COMMANDS, help_for, overview
from ucml.cli.exit_status import exit_status
from ucml.errors import InputError

_COLLECT_EVERY = 500_000  # new objects; imports make many, and leave hardly any to collect


def main(argv: list[str] | None = None) -> int:
    clock.restart()
    if argv is None:
        gc.set_threshold(_COLLECT_EVERY)
    atexit.register(gc.freeze)  # the last collection would only delay the exit
    status = exit_status(lambda: _dispatch(sys.argv[1:] if argv is None else argv))
    milp_run = sys.modules.get("ucml.solver.milp_run")
    if argv is None and milp_run and milp_run.abandoned_runs():
        # All files are written, and HiGHS may take many seconds to notice that it should stop.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    return status


def _dispatch(argv: list[str]) -> int:
    if not argv:
        print(overview(), file=sys.stderr)
        return 2
    name, *arguments = argv
    if name in ("--help", "-h", "help", "--version"):
        print(f"ucml {ucml.__version__}" if name == "--version" else overview())
        return 0
    if name not in COMMANDS:
        near = get_close_matches(name, COMMANDS, 1)
        hint = f"did you mean {near[0]}?" if near else f"choose from {', '.join(COMMANDS)}"
        raise InputError(f"there is no command {name!r}; {hint}")
    if {"--help", "-h"} & set(arguments):
        print(help_for(name))
        return 0
    from ucml.cli import launch

    return launch.start(name, arguments)
