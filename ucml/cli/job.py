"""Run one command with its composed config. A sweep runs this module as a process per job."""

import json
import os
import sys
from importlib import import_module
from typing import Any

from ucml.cli import clock, config, terminal
from ucml.cli.catalog import COMMANDS
from ucml.cli.exit_status import exit_status
from ucml.cli.own_classes import look_for_code, with_arguments_gathered
from ucml.cli.schema import SCHEMAS
from ucml.parallel import exit_with


def run_job(command: str, values: dict[str, Any], keys: list[str], config_dirs: list[str]) -> int:
    """``keys`` are those typed on the command line."""
    look_for_code(values, config_dirs)
    settings = config.typed(SCHEMAS[COMMANDS[command].config], with_arguments_gathered(values))
    with terminal.attached():
        module = import_module(f"ucml.cli.commands.{command.replace('-', '_')}")
        if COMMANDS[command].config == "pipeline":
            return module.main(settings, keys)
        return module.main(settings)


if __name__ == "__main__":
    clock.restart()
    exit_with(os.getppid())
    sys.exit(exit_status(lambda: run_job(**json.load(sys.stdin))))
