"""``ucml train``: fit the cost regressor and the unit predictors."""

from collections.abc import Collection

from ucml.cli.pipeline import Run
from ucml.cli.schema import Pipeline
from ucml.learning import model as models


def main(config: Pipeline, typed: Collection[str]) -> int:
    return Run(config, typed, {"train": step}).do("train")


def step(run: Run) -> None:
    config, folder = run.config, run.out / "model"
    if config.overwrite and "calibrate" in run.steps:
        folder = run.out / ".next-model"  # the old one serves until this one is calibrated
    parts = config.regressor, config.classifier, config.seed
    run.model = models.train(run.dataset, folder, *parts, config.overwrite, run.training.lightning)
    if "calibrate" not in run.steps:
        run.drop_stale_evaluation()
    run.horizon.summaries.training(run.model.describe())
