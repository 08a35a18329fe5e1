"""``ucml run``: generate, train, calibrate and evaluate in a row."""

from collections.abc import Collection

from ucml.cli.commands import calibrate, evaluate, generate, train
from ucml.cli.pipeline import Run
from ucml.cli.schema import Pipeline


def main(config: Pipeline, typed: Collection[str]) -> int:
    steps = {
        "generate": generate.step,
        "train": train.step,
        "calibrate": calibrate.step,
        "evaluate": evaluate.step,
    }
    return Run(config, typed, steps).do("run")
