"""From a command line to one job, or to a sweep of them."""

import json
import os
import sys
from importlib import import_module
from typing import Any

import yaml
from hydra.types import RunMode

from ucml.cli import config, sweep, terminal
from ucml.cli.arguments import Arguments
from ucml.cli.commands import COMMANDS
from ucml.cli.main import exit_status
from ucml.cli.schema import SCHEMAS
from ucml.parallel import exit_with


def start(command: str, words: list[str]) -> int:
    arguments, name = Arguments.parse(words), COMMANDS[command].config
    config.require_known_keys(command, name, arguments.keys)
    with config.composer(arguments) as hydra:
        # An experiment may be a sweep without --multirun, which shows only once it is composed.
        composed = hydra.compose_config(name, arguments.overrides, RunMode.MULTIRUN)
        is_sweep = arguments.multirun or composed.hydra.sweeper.params
        if not is_sweep:
            composed = hydra.compose_config(name, arguments.overrides, RunMode.RUN)
        values = config.resolved(composed, arguments)
        if arguments.show_config:
            print(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), end="")
            return 0
        if is_sweep:
            return sweep.launch(command, hydra, composed, arguments)
    return run_job(command, values, arguments.keys)


def run_job(command: str, values: dict[str, Any], keys: list[str]) -> int:
    settings = config.typed(SCHEMAS[COMMANDS[command].config], values)
    with terminal.attached():
        module = import_module(f"ucml.cli.{COMMANDS[command].module}")
        if COMMANDS[command].module == "pipeline":
            return module.start(command, settings, keys)
        return getattr(module, command.replace("-", "_"))(settings)


if __name__ == "__main__":  # one job of a sweep
    exit_with(os.getppid())
    sys.exit(exit_status(lambda: run_job(**json.load(sys.stdin))))
