"""From a command line to one job, or to a sweep of them."""

import yaml
from hydra.types import RunMode

from ucml.cli import config, sweep
from ucml.cli.arguments import Arguments
from ucml.cli.catalog import COMMANDS
from ucml.cli.job import run_job


def start(command: str, words: list[str]) -> int:
    arguments, name = Arguments.parse(words), COMMANDS[command].config
    config.require_known_keys(command, name, arguments.keys)
    name = arguments.config_name or name
    with config.composer(COMMANDS[command].config, arguments) as hydra:
        # An experiment may be a sweep without --multirun, which shows only once it is composed.
        is_sweep = arguments.multirun
        if is_sweep or any(key.startswith(("experiment", "hydra")) for key in arguments.keys):
            composed = hydra.compose_config(name, arguments.overrides, RunMode.MULTIRUN)
            is_sweep = is_sweep or bool(composed.hydra.sweeper.params)
        if not is_sweep:
            composed = hydra.compose_config(name, arguments.overrides, RunMode.RUN)
        values = config.resolved(composed, arguments)
        if arguments.show_config:
            print(yaml.safe_dump(values, sort_keys=False, allow_unicode=True), end="")
            return 0
        if is_sweep and "n_trials" in composed.hydra.sweeper:
            from ucml.cli import search  # Optuna is an extra

            return search.launch(command, hydra, composed, arguments)
        if is_sweep:
            return sweep.launch(command, hydra, composed, arguments)
    return run_job(command, values, arguments.keys, arguments.config_dirs)
