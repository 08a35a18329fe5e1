"""Charts over periods, written straight as SVG. Matplotlib would take longer than the solve."""

import math
import re
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from ucml.arrays import Bools, Floats

INK, ALARM = "#1f2933", "#c81e1e"
_WIDTH, _LEFT, _RIGHT = 900, 165, 885  # every chart has the same time axis
_ROW, _AXIS, _GRID = 13, 20, "#d9dee3"
_LONGEST_LABEL = 26
_TIME = re.compile(r"\d{4}-(\d\d-\d\d)[ T](\d\d:\d\d)")


class Layer(NamedTuple):
    """A band between two step curves, or with no ``low`` a line."""

    name: str
    colour: str
    high: Floats
    low: Floats | None = None


class Row(NamedTuple):
    name: str
    spans: Sequence[tuple[str, Bools]]  # a colour, and the periods that have it


class TimeAxis:
    def __init__(self, labels: Sequence[str], step_minutes: float) -> None:
        self.edges = np.linspace(_LEFT, _RIGHT, len(labels) + 1).round(2)
        hours = (1, 2, 3, 6, 12, 24, 48, 72, 168, 336, 672, 1344)
        steps = [1, *(max(1, round(h * 60 / step_minutes)) for h in hours), len(labels)]
        times = [_TIME.match(label) for label in labels]
        most = 12 if all(times) or max(map(len, labels)) <= 7 else 6
        step = next(step for step in steps if len(labels) <= most * step)
        self._ticks = []
        for t in range(0, len(labels), step):
            text = _shortened(labels[t], 17)
            if time := times[t]:
                is_new_day = time[2] == "00:00" or step * step_minutes >= 1440
                text = time[1] if is_new_day else time[2]
            # A time marks the start of its period, and any other label names the whole of it.
            middle = self.edges[t] if time else self.edges[t : t + 2].mean()
            self._ticks.append((self.edges[t], middle, text))

    def drawn(self, top: float, bottom: float) -> str:
        """Grid lines at the start of some periods, with their labels underneath."""
        lines = "".join(f"M{x:g} {top}V{bottom + 4}" for x, *_ in self._ticks)
        texts = "".join(_text(x, bottom + 16, text, "middle") for _, x, text in self._ticks)
        return f'<path d="{lines}" stroke="{_GRID}"/>{texts}'


def layers_chart(
    title: str,
    axis: TimeAxis,
    layers: Sequence[Layer],
    height: int,
    span: tuple[float, float] | None = None,
) -> str:
    """Values outside ``span`` are cut off. By default it holds them all, and zero."""
    curves = [c for layer in layers for c in (layer.high, layer.low) if c is not None]
    low, high = span or (min(np.nanmin(curves), 0), max(np.nanmax(curves), 0))
    ticks, top = _round_ticks(low, high, height // 45), 8
    if low < ticks[1] and ticks[1] - low < 0.3 * (ticks[1] - ticks[0]):
        ticks = ticks[1:]  # a small dip below a round figure does not need a whole step
    low, high = min(low, ticks[0]), ticks[-1]

    def place(values: Floats) -> Floats:
        return (top + (high - values.clip(low, high)) / (high - low) * (height - top)).round(1)

    parts = [axis.drawn(top, height), _text(_LEFT - 62, top + 4, title, "end")]
    for tick, y in zip(ticks, place(ticks), strict=True):
        parts.append(f'<path d="M{_LEFT} {y}H{_RIGHT}" stroke="{_GRID}"/>')
        parts.append(_text(_LEFT - 6, y + 4, f"{tick + 0.0:,.10g}", "end"))
    for name, colour, upper, lower in layers:
        path = ""
        for start, stop in _runs(np.isfinite(upper)):
            edges = axis.edges[start : stop + 1]
            path += (
                f"M{edges[0]:g} {place(upper[start]):g}{_steps(edges, place(upper[start:stop]))}"
            )
            if lower is not None:
                path += _steps(edges[::-1], place(lower[start:stop])[::-1]) + "Z"
        paint = f'fill="none" stroke="{colour}" stroke-width="{1.6 if len(upper) < 400 else 0.8}"'
        paint = paint if lower is None else f'fill="{colour}"'
        parts.append(f'<path d="{path}" {paint}><title>{escape(name)}</title></path>')
    keys = dict.fromkeys((layer.name, layer.colour) for layer in layers[::-1])
    return _figure(title, height + _AXIS, parts, keys if len(keys) > 1 else ())


def rows_chart(
    title: str,
    axis: TimeAxis,
    rows: Sequence[Row],
    keys: Iterable[tuple[str, str]] = (),
    height: int | None = None,
) -> str:
    """A labelled bar per row. With a ``height``, the rows are units, squeezed in unlabelled."""
    pitch = _ROW if height is None else height / len(rows)
    bottom = round(pitch * len(rows)) + 2
    parts, edges = [axis.drawn(0, bottom)], [f"{x:g}" for x in axis.edges]
    squeezed: dict[str, list[str]] = {}
    for place, (name, spans) in enumerate(rows):
        y, drawn = f"{1 + (place + 0.5) * pitch:.2f}", ""
        for colour, periods in spans:
            path = "".join(f"M{edges[a]} {y}H{edges[b]}" for a, b in _runs(periods))
            squeezed.setdefault(colour, []).append(path)
            drawn += f'<path d="{path}" stroke="{colour}"/>' * bool(path)
        if height is None:
            label = _text(_LEFT - 6, float(y) + 4, _shortened(name, _LONGEST_LABEL), "end")
            parts.append(f'<g stroke-width="10"><title>{escape(name)}</title>{label}{drawn}</g>')
    if height is not None:
        parts.append(_text(_LEFT - 6, 12, f"{len(rows):,} units", "end"))
        for colour, paths in squeezed.items():
            paint = f'stroke="{colour}" stroke-width="{pitch:.3f}"'
            parts.append(f'<path d="{"".join(paths)}" {paint}/>')
    return _figure(title, bottom + _AXIS, parts, keys)


def _figure(title: str, height: int, parts: list[str], keys: Iterable[tuple[str, str]]) -> str:
    legend = " ".join(
        f'<span style="display: inline-block; margin-right: 1em"><span style="color: {colour}">'
        f"&#9632;</span>&nbsp;{escape(_shortened(name, 48))}</span>"
        for name, colour in keys
    )
    caption = f'<figcaption class="note" style="margin-left: {_LEFT / _WIDTH:.1%}">{legend}'
    return (
        f'<figure><svg viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{escape(title)}" '
        f'font-size="11" fill="{INK}">{"".join(parts)}</svg>'
        f"{(caption + '</figcaption>') * bool(legend)}</figure>"
    )


def _steps(edges: Floats, levels: Floats) -> str:
    """A step curve from the first edge to the last, with no step where the level stays."""
    starts = np.flatnonzero(np.r_[True, levels[1:] != levels[:-1]])
    ends = edges[np.r_[starts[1:], len(levels)]]
    return "".join(map("V{:g}H{:g}".format, levels[starts].tolist(), ends.tolist()))


def _runs(flags: Bools) -> list[list[int]]:
    """The start of each run of True, and the period after it."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def _round_ticks(low: float, high: float, count: int) -> Floats:
    if high - low < 1e-3:
        high = low + 1
    wanted = (high - low) / max(count, 2)
    power = 10.0 ** math.floor(math.log10(wanted))
    step = next(power * factor for factor in (1, 2, 2.5, 5, 10) if power * factor >= wanted)
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return np.linspace(first * step, last * step, last - first + 1).round(9)


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}">{escape(text)}</text>'


def _shortened(text: str, most: int) -> str:
    half = (most - 1) // 2
    return text if len(text) <= most else f"{text[:half]}…{text[-half:]}"
