"""Matplotlib figures as SVG inside a page."""

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from html import escape
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PINK, SKY = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
)
GREY = "#9aa5b1"

_WIDTH_INCHES = 9.0
_LONGEST_LABEL = 48
_STYLE: Any = {
    "svg.fonttype": "none",  # text stays text, which is small and can be searched
    "svg.hashsalt": "ucml",  # the same figures give the same file
    "text.parse_math": False,  # a name may hold dollar signs
    "text.usetex": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": matplotlib.cycler(color=COLOURS),  # type: ignore[attr-defined]
    "legend.frameon": False,
}


class Bar(NamedTuple):
    value: float | None
    is_estimate: bool = False


def chart(description: str, draw: Callable[[Axes], object], height: float = 3.0) -> str:
    """The figure that ``draw`` makes. The description is for those who cannot see it."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser has its own fonts
        figure = Figure((_WIDTH_INCHES, height), layout="constrained")
        draw(figure.add_subplot())
        text = io.StringIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(text, format="svg", metadata=metadata)
    svg = text.getvalue()
    return (
        f'<figure role="img" aria-label="{escape(description)}">{svg[svg.index("<svg") :]}</figure>'
    )


def bars(
    quantity: str,
    groups: Sequence[str],
    series: Mapping[str, Sequence[Bar]],
    show: Callable[[float], str],
    log: bool = False,
) -> str:
    """Level bars with their values: a group per row, and a colour per series."""

    def draw(axes: Axes) -> None:
        thickness = 0.8 / len(series)
        values = [bar.value for row in series.values() for bar in row if bar.value]
        # On a log scale a bar has no zero to start from, which would blow up small differences.
        start = min(values) / 2 if log and values and max(values) > 10 * min(values) else 0.0
        for place, (row, colour) in enumerate(zip(series.values(), COLOURS, strict=False)):
            for group, (value, is_estimate) in enumerate(row):
                if value is not None:
                    y, length = group - 0.4 + (place + 0.5) * thickness, max(value, start) - start
                    style: Any = {"hatch": "///", "edgecolor": "white"} if is_estimate else {}
                    drawn = axes.barh(y, length, 0.9 * thickness, start, color=colour, **style)
                    axes.bar_label(drawn, ["~" * is_estimate + show(value)], padding=3, size=8.5)
        axes.set_yticks(np.arange(len(groups)), [_shortened(group) for group in groups])
        axes.set(ylim=(len(groups) - 0.5, -0.5), xlabel=quantity + ", log scale" * bool(start))
        axes.margins(x=0.12)
        if start:
            axes.set_xscale("log")
        elif not values:
            axes.set_xlim(0, 1)
        label_ticks(axes.xaxis, show)
        if len(series) > 1:
            handles = [Patch(color=colour) for colour in COLOURS[: len(series)]]
            legend_above(axes, handles, list(series))

    rows = len(groups) * (len(series) + 0.6)
    return chart(quantity, draw, 0.7 + 0.3 * (len(series) > 1) + 0.18 * rows)


def label_ticks(axis: Axis, show: Callable[[float], str]) -> None:
    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
    else:
        axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
    axis.set_minor_formatter(NullFormatter())


def legend_above(axes: Axes, handles: Sequence[Any], labels: Sequence[str]) -> None:
    labels = [_shortened(label) for label in labels]
    axes.figure.legend(handles, labels, loc="outside upper center", ncols=min(len(labels), 5))


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[:half]}…{label[-half:]}"
