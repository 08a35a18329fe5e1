"""``ucml calibrate``: set epsilon and the unit filter, and learn certificates."""

from collections.abc import Collection

from ucml.cli import next_dataset
from ucml.cli.pipeline import Run
from ucml.cli.schema import Pipeline
from ucml.learning import model as models


def main(config: Pipeline, typed: Collection[str]) -> int:
    return Run(config, typed, {"calibrate": step}).do("calibrate")


def step(run: Run) -> None:
    settings, overwrite = run.config.calibration, run.config.overwrite
    model = models.calibrate(run.model, run.dataset, settings, run.workers.count, overwrite)
    run.dataset = next_dataset.put_in_place(run.dataset, run.out)
    run.model = models.move(model, run.out / "model")
    run.drop_stale_evaluation()
    run.horizon.summaries.calibration(run.model.describe())
