"""What ``gen.csv`` says of each unit's emissions and forced outages. No schedule depends on it."""

from collections.abc import Sequence

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.rts_gmlc import thermal
from ucml.formats.rts_gmlc.folder import Folder
from ucml.formats.rts_gmlc.source_table import Record

_CO2, _MTTF, _MTTR = "Emissions CO2 Lbs/MMBTU", "MTTF Hr", "MTTR Hr"
_TONNES_PER_POUND = 0.45359237e-3


def read_rates(folder: Folder, records: Sequence[Record]) -> dict[str, Floats]:
    """The fields of a `Day` for which the table has columns. One that is not numbers is left."""
    rates: dict[str, Floats] = {}
    for names, headings, read in (
        (["co2"], [_CO2], _co2),
        (["mttf", "mttr"], [_MTTF, _MTTR], _mean_times),
    ):
        if all(heading in records[0].table for heading in headings):
            try:
                rates.update(zip(names, np.array([*map(read, records)]).T, strict=True))
            except InputError as error:
                folder.doubts.append(f"{error}, so {' and '.join(headings)} is not used")
    return rates


def _co2(record: Record) -> tuple[float, ...]:
    """t per MWh, at the mean heat rate of full output."""
    burns = record.number("HR_avg_0", 0) > 0 and thermal.fuel_price(record) > 0
    pounds = record.number(_CO2, None if burns else 0, least=0)
    if not (pounds and record.number("HR_avg_0", 0)):
        return (0.0,)
    widths = np.diff(thermal.heat_rate_points(record), prepend=0)
    headings = ["HR_avg_0", *(f"HR_incr_{i}" for i in range(1, len(widths)))]
    heat = [record.number(h, least=0) if mw else 0 for h, mw in zip(headings, widths, strict=True)]
    mean = np.average(heat, weights=widths) if widths.any() else 0.0
    return (float(pounds * _TONNES_PER_POUND * mean / 1000),)


def _mean_times(record: Record) -> tuple[float, ...]:
    """Hours to a failure and to its repair. Zero or a blank stands for a unit that never fails."""
    to_failure = record.number(_MTTF, 0, least=0)
    return to_failure or np.inf, record.number(_MTTR, None if to_failure else 0, least=0)
