"""How a command ends."""

import os
import sys
from collections.abc import Callable

from ucml.errors import InfeasibleError, InputError, UcmlError, printable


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
        print(f"ucml: error: {printable(str(error)) or 'out of memory'}", file=sys.stderr)
    return 1
