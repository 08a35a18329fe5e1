"""``ucml report``: compare the runs of a sweep."""

from pathlib import Path

from ucml.cli.schema import Report
from ucml.cli.terminal import say
from ucml.errors import InputError
from ucml.experiments.report.sweep import write_sweep_report


def main(config: Report) -> int:
    if config.out is None:
        raise InputError("out= is missing: name a sweep's folder")
    for path in write_sweep_report(Path(config.out)):
        say("wrote", str(path))
    return 0
