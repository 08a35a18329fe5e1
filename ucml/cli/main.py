"""The ``ucml`` command."""

import os
import sys
from collections.abc import Callable
from difflib import get_close_matches

import ucml
from ucml.cli.commands import COMMANDS, help_for, overview
from ucml.errors import InfeasibleError, InputError, UcmlError


def main(argv: list[str] | None = None) -> int:
    return exit_status(lambda: _dispatch(sys.argv[1:] if argv is None else argv))


def exit_status(work: Callable[[], int]) -> int:
    """Do the work, and turn what can go wrong into a message and a status."""
    try:
        return work()
    except UcmlError as error:
        print(f"ucml: error: {error}", file=sys.stderr)
        return (
            2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 1
        )
    except KeyboardInterrupt:
        print(
            "\nucml: stopped. The same command goes on from whatever was saved.",
            file=sys.stderr,
        )
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (OSError, MemoryError) as error:
        print(f"ucml: error: {str(error) or 'out of memory'}", file=sys.stderr)
    return 1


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
