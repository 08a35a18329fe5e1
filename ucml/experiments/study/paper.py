"""The figures that the paper states (He, Pan, Chen and Tsang, arXiv 2507.09280).

Each is a value per system, by its number of buses.
"""

from typing import Any

BUSES = (39, 118, 300, 500, 2383)


def _per_system(*values: Any) -> dict[int, Any]:
    return dict(zip(BUSES, values, strict=True))


UNITS = _per_system(10, 54, 69, 90, 200)
BRANCHES = _per_system(46, 186, 411, 597, 2896)

# Times as fast as LFGS. The rest is only drawn.
SCREENING_SPEEDUP = {"S1": {2383: 12.21}, "S3": {500: 8.81}}
SCREENING_TIME_SAVED = {"S7": {2383: 0.4707}}

_SAVED_BY_EXACT_SET = _per_system(0.1244, 0.2165, 0.3636, 0.4547, 0.8021)
UC_TIME_SAVED = {
    "S1": _per_system(0.0273, 0.0843, 0.2253, 0.3454, 0.3182),
    "S2": _SAVED_BY_EXACT_SET,
    "S3": _SAVED_BY_EXACT_SET,
}
UC_SPEEDUP_BY_BETA = {
    0.5: _per_system(2.03, 2.13, 2.13, 2.06, 7.24),
    1.0: _per_system(1.98, 1.91, 2.15, 2.11, 6.89),
}

EPSILON = _per_system(0.005, 0.005, 0.005, 0.01, 0.01)
LOWEST_ERROR = _per_system(*["from -0.5% to -0.1%"] * 3, *["from -1% to -0.5%"] * 2)
MOST_ABOVE_OPTIMUM = _per_system(*["under 1.5%"] * 5)

K = _per_system(5, 5, 5, 3, 3)
PREDICTED_UNITS = _per_system(6, 5, 7, 13, 15)
FIXED_UNITS = _per_system(4, 45, 58, 74, 175)

# What it gives only as a range over its five systems.
VGS_REMOVED = "58.51% to 91.22%"
R_OVER_LFGS = "up to 9.46"
S5_TIME_SAVED = "4.24% to 37.81%"
S5_MORE_REMOVED = "2.60% to 13.52%"
S7_TIME_SAVED = "over 10%"
