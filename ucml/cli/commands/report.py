"""``ucml report``: compare the runs of a sweep."""

from pathlib import Path

from ucml.cli.schema import Report
from ucml.cli.terminal import say
from ucml.errors import InputError
from ucml.formats.replacement import together
from ucml.reports.sweep import write_sweep_report


def main(config: Report) -> int:
    if config.out is None:
        raise InputError("out= is missing: name a sweep's folder")
    with together(Path(config.out)):
        paths = write_sweep_report(Path(config.out))
    for path in paths:
        say("wrote", str(path))
    return 0
