"""From a sheet to its samples of load, in whichever form it has them."""

import warnings
from dataclasses import replace

import numpy as np

from ucml.arrays import Ints
from ucml.errors import UcmlWarning
from ucml.formats.files import listed, quoted
from ucml.formats.tables.cells import Sheet
from ucml.formats.tables.load_table.aemo_records import demand_table
from ucml.formats.tables.load_table.header import find_layout
from ucml.formats.tables.load_table.layout import Named
from ucml.formats.tables.load_table.long_rows import long_samples
from ucml.formats.tables.load_table.rows import Body, Samples, wide_samples
from ucml.formats.tables.places import Places
from ucml.formats.tables.times.readings import off_schedule, skipped_by_clocks
from ucml.instance.grid import Grid


def samples_in(sheet: Sheet, grid: Grid, named: Named) -> Samples:
    sheet, names = demand_table(sheet), Places(grid)
    body = Body(sheet, find_layout(sheet, names, named), names)
    samples = wide_samples(body) if body.layout.place_column is None else long_samples(body)
    labels = map(samples.labels.label, range(len(samples.values)))
    if sheet.guessed_encoding and (foreign := next((x for x in labels if not x.isascii()), None)):
        warnings.warn(
            f"{sheet.name}: not in Unicode, so read as Windows-1252; if the label "
            f"{quoted(foreign)} looks wrong, save the file as UTF-8",
            UcmlWarning,
            stacklevel=2,
        )
    return _without_skipped_hours(samples)


def _without_skipped_hours(samples: Samples) -> Samples:
    """ENTSO-E has a row with no figures for the time that clocks skip."""
    blank = [sample for sample, fault in samples.faults.items() if fault.is_blank]
    if not blank or len(blank) == len(samples.values):
        return samples
    return _without(samples, np.intersect1d(blank, skipped_by_clocks(samples.labels)))


def on_schedule(samples: Samples) -> Samples:
    """NYISO adds a reading whenever it dispatches between its five-minute runs."""
    if samples.is_energy or not len(extra := off_schedule(samples.labels)):
        return samples
    times = listed([quoted(samples.labels.label(sample)) for sample in extra])
    remark = f"the loads at {times} are not read, since they lie between the five-minute steps"
    return replace(_without(samples, extra), remarks=[*samples.remarks, remark])


def _without(samples: Samples, unwanted: Ints) -> Samples:
    kept = np.setdiff1d(np.arange(len(samples.values)), unwanted).tolist()
    faults = {new: samples.faults[old] for new, old in enumerate(kept) if old in samples.faults}
    labels = samples.labels.of(kept)
    return replace(samples, labels=labels, values=samples.values[kept], faults=faults)
