"""``ucml evaluate``: measure a model on the test split."""

from collections.abc import Collection
from contextlib import nullcontext
from dataclasses import asdict

from ucml.cli.pipeline import Run
from ucml.cli.schema import Pipeline
from ucml.cli.terminal import say
from ucml.experiments.settings import Protocol
from ucml.formats.replacement import together
from ucml.formats.store import differences, fingerprint, refuse_changes
from ucml.formats.writing import write_json


def main(config: Pipeline, typed: Collection[str]) -> int:
    return Run(config, typed, {"evaluate": step}).do("evaluate")


def step(run: Run) -> None:
    horizon = run.horizon  # opening the dataset sets the defaults for days
    config, path = run.config, run.out / "evaluation.json"
    protocol = Protocol(
        config.evaluation, config.method, config.load_range, config.mip_gap, config.time_limit
    )
    run.model.require_made_from(run.dataset)
    figures = None if config.overwrite else run.stored_evaluation()
    # Figures that replace none are kept even if their report then fails.
    with together(run.out) if (run.out / "report.html").exists() else nullcontext():
        if figures is None:
            figures = horizon.evaluate(run.model, run.dataset, protocol)
            write_json(path, {**figures, "checksum": fingerprint(figures)})
        changes = differences(figures["protocol"], asdict(protocol))
        refuse_changes(run.out, "another evaluation", changes)
        horizon.write_report(figures, run.model.grid, run.out / "report.html")
    horizon.summaries.evaluation(figures)
    say("report", str(run.out / "report.html"))
