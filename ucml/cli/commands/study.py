"""``ucml study``: the paper's study."""

import time
from dataclasses import asdict, replace
from pathlib import Path

from ucml.arrays import as_count, as_number
from ucml.cli.inputs import listed, save_config
from ucml.cli.schema import Study
from ucml.cli.terminal import say
from ucml.experiments.settings import Effort
from ucml.experiments.study import measure
from ucml.experiments.study.output import write_study
from ucml.formats.replacement import together
from ucml.formats.wording import duration
from ucml.formats.writing import locked
from ucml.learning.settings import FEWEST_SAMPLES, DatasetSettings
from ucml.parallel import Workers, cores


def main(config: Study) -> int:
    size = measure.QUICK if config.quick else measure.FULL
    config = replace(config, **{k: v for k, v in size.items() if getattr(config, k) is None})
    samples, fraction = as_count(config.samples, "samples", FEWEST_SAMPLES), measure.HELD_OUT_SHARE
    plan = measure.Plan(
        config.sampler,
        DatasetSettings(samples, as_count(config.seed, "seed", 0), fraction, fraction),
        config.regressor,
        config.classifier,
        config.calibration,
        sorted({as_number(beta, "betas", 0, 1) for beta in listed(config.betas)}),
        Effort(as_count(config.test_loads, "test_loads"), as_number(config.seconds, "seconds", 0)),
        as_count(config.repeats, "repeats"),
    )
    workers = Workers(cores() if config.workers is None else as_count(config.workers, "workers"))
    grids = measure.grids_by_name([str(case) for case in listed(config.cases)])
    folder, results = Path(config.out or "runs/study" + "-quick" * config.quick), {}
    with locked(folder):
        for name, grid in grids.items():
            started = time.perf_counter()
            results[name] = measure.measure(grid, plan, folder / name, workers, config.overwrite)
            with together(folder):  # a case that fails loses none before it
                paths = write_study(results, folder)
                save_config(folder, "study", asdict(config))
            say(name, f"measured in {duration(time.perf_counter() - started)}")
    say("wrote", f"{paths[-1]}, " + ", ".join(path.name for path in paths[:-1]))
    return 0
