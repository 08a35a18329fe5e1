"""Numbers as people read them."""

import numpy as np


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds:,.{int(seconds < 100)}f} s"


def counted(count: float, noun: str) -> str:
    ending = "es" if noun in ("bus", "branch") else "s"
    return f"{count:,.0f} {noun}{ending * (count != 1)}"


def amount(value: float) -> str:
    """A count, or a mean of counts."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.1f}".removesuffix(".0")


def percent(fraction: float) -> str:
    """A near miss is not rounded to all or to nothing."""
    if abs(fraction) < 1e-6:
        return "under 0.0001%" if fraction > 1e-9 else "0%"
    if abs(fraction) < 0.01:
        return f"{fraction * 100:.2g}%"
    return "over 99.9%" if 0.9995 <= fraction < 1 else f"{fraction:.1%}".replace(".0%", "%")


def fine_percent(fraction: float) -> str:
    """Three digits, for errors that can be far smaller than a hundredth of a per cent."""
    rounded = round(100 * fraction, 10) + 0.0
    return np.format_float_positional(rounded, 3, fractional=False, trim="-") + "%"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}" if ratio >= 100 else f"{ratio:.{1 + (ratio < 10)}f}"
