"""From a command line to one job, or to a sweep of them."""

import json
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


def start(command: str, words: list[str]) -> int:
    arguments, name = Arguments.parse(words), COMMANDS[command].config
    config.require_known_keys(command, name, arguments.overrides)
    with config.composer(arguments) as hydra:
        mode = RunMode.MULTIRUN if arguments.multirun else RunMode.RUN
        composed = hydra.compose_config(name, arguments.overrides, mode)
        values = config.resolved(composed, arguments)
        if arguments.show_config:
            print(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), end="")
            return 0
        if arguments.multirun or composed.hydra.sweeper.params:
            return sweep.launch(command, hydra, composed, arguments)
    return run_job(command, values)


def run_job(command: str, values: dict[str, Any]) -> int:
    settings = config.typed(SCHEMAS[COMMANDS[command].config], values)
    with terminal.attached():
        module = import_module(f"ucml.cli.{COMMANDS[command].module}")
        return getattr(module, command.replace("-", "_"))(settings)


if __name__ == "__main__":  # one job of a sweep
    sys.exit(exit_status(lambda: run_job(**json.load(sys.stdin))))
