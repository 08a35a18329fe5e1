"""What a day must have in common with a model: the network, but not its units or ratings."""

from dataclasses import replace

import numpy as np

from ucml.errors import InputError
from ucml.formats.grid_arrays import first_difference
from ucml.instance.grid import Grid


def require_same_network(known: Grid, given: Grid, where: object) -> None:
    """Units, ratings, transfer limits and contingencies may change from one day to the next."""
    if (difference := network_difference(known, given)) is not None:
        raise InputError(
            f"{where} is for another network ({known.name}) than {given.name}: {difference}"
        )


def network_difference(known: Grid, given: Grid) -> str | None:
    if has_same_power_flow(known, given):
        return None
    branches = given.branches
    if len(branches) == len(known.branches):
        limits = ("rating", "emergency_rating", "angle_min", "angle_max")
        branches = replace(branches, **{name: getattr(known.branches, name) for name in limits})
    stripped = replace(known, buses=given.buses, branches=branches, ptdf=given.ptdf)
    return first_difference(known, stripped)


def has_same_power_flow(known: Grid, given: Grid) -> bool:
    """Whether one factorisation serves both. It is the usual case, and found quickly."""
    of_branches = ("ids", "from_bus", "to_bus", "reactance", "shift", "in_service", "circuits")
    columns = {"buses": ("ids", "shunt", "in_service"), "branches": of_branches}
    return np.array_equal(known.ptdf, given.ptdf) and all(  # type: ignore[arg-type]
        np.array_equal(*(getattr(getattr(grid, table), name) for grid in (known, given)))
        for table, names in columns.items()
        for name in names
    )
