"""A table's labels, and the ways in which they can be read as times."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ucml.arrays import Floats, Ints
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.tables.times.headings import read_heading
from ucml.formats.tables.times.stamps import DateError, LabelError, like_a_time, look_like_times
from ucml.formats.tables.times.timeline import Column, Timeline, timeline
from ucml.formats.tables.times.zones import HOUR, at_clock_change

_DISPATCH_SECONDS = 300
_ODD_SECONDS = re.compile(r"\d:\d\d:(?!00)\d\d")


class LabelColumns(NamedTuple):
    """The cells that label each sample, and where they came from."""

    source: str
    headings: Sequence[str]
    cells: Sequence[Sequence[str]]  # (samples, headings)
    rows: Sequence[int]  # each sample's first row

    def label(self, sample: int) -> str:
        return " ".join(self.cells[sample]).strip()

    def columns(self) -> list[Column]:
        cells = zip(*self.cells, strict=True)
        return [Column.read(*pair) for pair in zip(self.headings, cells, strict=True)]

    def of(self, samples: Sequence[int]) -> "LabelColumns":
        cells, rows = [self.cells[at] for at in samples], [self.rows[at] for at in samples]
        return self._replace(cells=cells, rows=rows)

    def explain(self, error: LabelError) -> str:
        """The error with its place."""
        rows = " and ".join(str(self.rows[sample]) for sample in error.samples)
        texts = " and ".join(quoted(self.label(sample)) for sample in error.samples)
        return f"{self.source}, row{'s' * (len(error.samples) > 1)} {rows}: {texts} {error}"


def timelines(columns: list[Column]) -> tuple[dict[bool, Timeline], list[LabelError]]:
    """The readings that work, by whether they put the day first, and the faults of the others."""
    text = " ".join(column.texts[0] for column in columns)
    is_dotted = bool(re.search(r"\d\.\d\d?\.", text))
    lines, errors = {}, []
    for day_first in (is_dotted, not is_dotted) if columns else ():
        try:
            if line := timeline(columns, day_first):
                lines[day_first] = line
        except LabelError as error:
            errors.append(error)
        # Dates with dots put the day first, unless they cannot.
        if (is_dotted and lines) or not re.search(r"(?<![\d/.-])\d\d?[/. -]\d", text):
            break
    return lines, errors


def likeliest_fault(errors: list[LabelError]) -> LabelError:
    """A date that one reading cannot parse says less than what the other finds after the dates."""
    return max(errors, key=lambda e: (not isinstance(e, DateError), len(e.samples), -e.size))


def closest_together(lines: dict[bool, Timeline]) -> list[bool]:
    """The readings under which the table spans least time."""
    spans = {day_first: np.ptp(line.seconds) for day_first, line in lines.items()}
    return [day_first for day_first, span in spans.items() if span == min(spans.values())]


def likeliest_orders(labels: LabelColumns) -> list[bool]:
    """Whether the day comes first: one answer, both, or none if the labels are no times."""
    return closest_together(_lines(labels))


def refuse_unread_times(columns: list[Column]) -> None:
    """As plain labels they would keep the file's order, which may be newest first."""
    for column in columns:
        if look_like_times(column.texts):
            cause = "looks like a time, but ucml cannot read it; write it as 2024-01-31 13:00"
            raise LabelError([list(map(like_a_time, column.texts)).index(True)], cause)


def skipped_by_clocks(labels: LabelColumns) -> Ints:
    """The samples whose local time may not exist, since clocks went forward."""
    return _at_clock_change(labels, 1)


def repeated_by_clocks(labels: LabelColumns) -> Ints:
    """The samples whose time may come twice, in a zone that the heading names."""
    is_said = any(read_heading(text).is_prevailing for text in labels.headings)
    return _at_clock_change(labels, -1) if is_said else np.zeros(0, int)


def off_schedule(labels: LabelColumns) -> Ints:
    """The samples at odd seconds between those of a series that has one every five minutes."""
    if any(_ODD_SECONDS.search(cell) for cells in labels.cells for cell in cells):
        for line in _lines(labels).values():
            is_odd = line.seconds % _DISPATCH_SECONDS != 0
            gaps = np.diff(np.unique(line.seconds[~is_odd]))
            if is_odd.mean() < 0.5 and len(gaps) and usual(gaps) == _DISPATCH_SECONDS:
                return np.flatnonzero(is_odd)
    return np.zeros(0, int)


def sample_hours(labels: LabelColumns) -> float:
    """How long each sample lasts, in a table that may have gaps. Plain labels are hours."""
    try:
        columns = labels.columns()
        lines, errors = timelines(columns)
        if not lines:
            if errors:
                raise likeliest_fault(errors)
            refuse_unread_times(columns)
            return 1.0
        line = lines[closest_together(lines)[0]]
        step = usual_step(line, line.seconds)
        times, first = np.unique(line.seconds, return_index=True)
        gaps = np.diff(times)
        nearest = np.minimum(np.r_[np.inf, gaps], np.r_[gaps, np.inf])
        # An hour may stand alone between gaps. Among shorter steps, it could be a longer sample.
        is_odd = (nearest < step) | ((nearest > step) & (step != HOUR) & (line.lengths is None))
        if len(gaps) and (is_odd.any() or (not line.has_unit and step != HOUR)):
            raise LabelError([first[is_odd.argmax()]], "does not show how long it lasts")
    except LabelError as error:
        raise InputError(f"{labels.explain(error)}, so its MWh cannot be turned into MW") from None
    return step / HOUR


def usual_step(line: Timeline, seconds: Floats) -> float:
    if line.lengths is not None:
        return usual(np.ceil(line.lengths / 60) * 60)
    gaps = np.diff(np.unique(seconds))
    return usual(gaps) if len(gaps) else HOUR


def usual(seconds: Floats) -> float:
    """The most frequent value, and of several the least."""
    values, counts = np.unique(seconds, return_counts=True)
    return float(values[counts.argmax()])


def _lines(labels: LabelColumns) -> dict[bool, Timeline]:
    try:
        return timelines(labels.columns())[0]
    except LabelError:
        return {}


def _at_clock_change(labels: LabelColumns, jump: int) -> Ints:
    lines, found = _lines(labels), np.zeros(len(labels.rows), bool)
    for line in (lines[day_first] for day_first in closest_together(lines)):
        if line.is_local and line.wall is not None:
            found |= at_clock_change(np.nan_to_num(line.wall), jump)
    return np.flatnonzero(found)
