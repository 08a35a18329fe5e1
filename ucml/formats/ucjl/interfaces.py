"""The interfaces of a UnitCommitment.jl file: limits on weighted sums of flows."""

from collections.abc import Iterator

import numpy as np

from ucml.formats.ucjl.json_file import JsonObject
from ucml.formats.ucjl.lines import BRANCHES, NO_LIMIT, PENALTY
from ucml.formats.ucjl.version import hard_if_negative
from ucml.instance.constraints import Constraint
from ucml.instance.day import OVERLOAD_PENALTY, Day

INTERFACES = "Interfaces"
# A constraint has one penalty, so an interface has one for each of its own. The first bears its
# name, and the others add this and a number.
OTHER_PENALTY = ", penalty "
_LOWER, _UPPER = "Net flow lower limit (MW)", "Net flow upper limit (MW)"


def read_interfaces(file: JsonObject, day: Day) -> Iterator[Constraint]:
    """Like a line's limit, an interface is hard unless the day is soft."""
    branches, periods, no_units = file.positions(BRANCHES), day.periods, 0.0 * day.status[0]
    for name, entry in file.objects(INTERFACES).items():
        entry.allow_only((BRANCHES, _LOWER, _UPPER, PENALTY))
        weights, flow = entry.object(BRANCHES, {}), np.zeros(len(branches))
        for branch in weights.content:
            flow[entry.position(BRANCHES, branch, branches, BRANCHES)] = weights.number(branch)
        lower, upper = entry.series(_LOWER, periods, -np.inf), entry.series(_UPPER, periods, np.inf)
        if (crossed := lower > upper).any():
            raise entry.error(_LOWER, f"is above the upper limit in period {crossed.argmax() + 1}")
        lower[lower <= -NO_LIMIT], upper[upper >= NO_LIMIT] = -np.inf, np.inf
        penalty = hard_if_negative(entry.series(PENALTY, periods, OVERLOAD_PENALTY)) / day.hours
        penalty[:] = penalty if day.soft else np.inf
        for count, price in enumerate(dict.fromkeys(penalty.tolist()), 1):
            own, called = penalty == price, name + f"{OTHER_PENALTY}{count}" * (count > 1)
            bounds = np.where(own, lower, -np.inf), np.where(own, upper, np.inf)
            yield Constraint(called, own, no_units, no_units, flow, *bounds, penalty=price)
