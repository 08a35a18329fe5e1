"""`ucml.optimize_screened`: PyPSA's own ``optimize``, with what a screening has found."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ucml.arrays import Bools, Floats, Ints
from ucml.commitment.check_flows import OVERLOAD_MW
from ucml.errors import InputError
from ucml.instance.day_check import as_day
from ucml.instance.flow_check import DayLimits, FlowCheck, joined
from ucml.instance.status import FREE
from ucml.interop.extras import require
from ucml.interop.names import unique_names
from ucml.interop.pypsa import checks
from ucml.interop.pypsa.branches import BRANCH_KINDS
from ucml.interop.pypsa.model_rows import NO_LABEL, add_rows, rows_of
from ucml.interop.pypsa.shift_factors import ShiftFactors
from ucml.screening.day_result import DayScreening, kept_limits

_READ_A_START = ("highs", "gurobi")  # through linopy


class ScreenedOutcome(NamedTuple):
    """What `optimize_screened` did. The results are in the network."""

    status: str
    condition: str
    released: bool  # the statuses made the model infeasible, and it was solved without them
    limits_added: int  # those that the check found missing
    within_bound: bool  # if not, a status that the cost bound proved may have cost something


def optimize_screened(network: Any, screening: DayScreening, **kwargs: Any) -> ScreenedOutcome:
    """Optimise a PyPSA network with a screening's statuses held, from its start.

    The model is PyPSA's own, with any ``extra_functionality``. If it is a MILP, the solver is
    spared the flows whose limits were screened out, and they are worked out afterwards. It gets
    the post-outage limits that the screening expects to bind. Its answer is checked on every line
    and after each of the day's outages, and solved again with any limit that it breaks. If it is
    infeasible, the statuses are released.

    Parameters
    ----------
    network : pypsa.Network
        The results are written to it, as by ``network.optimize``.
    screening : DayScreening
        Of ``ucml.load_day(network)``. Its periods choose the snapshots.
    **kwargs
        As for ``network.optimize``. HiGHS and Gurobi are given the start.

    Returns
    -------
    named tuple
        ``status`` and ``condition`` are PyPSA's. ``released`` is true if the statuses were freed.
        ``limits_added`` counts the limits that the check added. ``within_bound`` is false if the
        objective passes the screening's cost bound, on which its proven statuses rest.

    Raises
    ------
    InputError
        If the screening is of another network.

    Examples
    --------
    >>> import pypsa
    >>> import ucml
    >>> network = pypsa.Network()
    >>> _ = network.add("Bus", "a")
    >>> costs = {"marginal_cost": [10, 50], "p_min_pu": 0.5}
    >>> _ = network.add("Generator", ["g", "h"], bus="a", p_nom=200, committable=True, **costs)
    >>> _ = network.add("Load", "town", bus="a", p_set=150)
    >>> screening = ucml.screen_day(ucml.load_day(network), cost_bound=1600)
    >>> outcome = ucml.optimize_screened(network, screening, log_to_console=False)
    >>> outcome.condition, outcome.released, round(network.objective)
    ('optimal', False, 1500)
    """
    checks.require_network(network)
    snapshots, check = _snapshots(network, screening), FlowCheck(as_day(screening.day))
    limits, kept = kept_limits(screening, lazy=True), kept_limits(screening, lazy=False)
    limits = limits.take(limits.limits.outage >= 0)  # PyPSA has the others already
    intact = kept.take(kept.limits.outage < 0)
    is_watched = np.zeros((len(snapshots), len(screening.day.grid.branch_ids)), bool)
    is_watched[intact.period, intact.limits.branch] = True
    added, released = 0, False
    while True:
        status, condition, is_broken = _optimize(
            network, snapshots, screening, limits, is_watched, kwargs
        )
        holds_any = (screening.commitment != screening.day.status).any()
        if "infeasible" in condition and holds_any:
            screening, released = replace(screening.without_statuses(), start=None), True
            continue
        if status != "ok":
            break
        new = _broken(network, check, limits)
        if not (missing := new.size + int(is_broken.sum())):
            break
        limits, is_watched, added = joined([limits, new]), is_watched | is_broken, added + missing
    bound = np.inf if screening.cost_bound is None else screening.cost_bound
    is_within = status == "ok" and bool(network.objective <= bound + 1e-9 * abs(bound))
    return ScreenedOutcome(status, condition, released, added, is_within)


def _snapshots(network: Any, screening: DayScreening) -> pd.Index:
    if not isinstance(screening, DayScreening):
        raise InputError(f"screening must be a DayScreening, not {type(screening).__name__}")
    day, generators = screening.day, network.c["Generator"].static.index
    branches = [(name, kind) for kind in BRANCH_KINDS for name in network.c[kind].static.index]
    ids = unique_names([name for name, _ in branches], [kind for _, kind in branches])
    snapshots = network.snapshots[np.isin([*map(str, network.snapshots)], day.labels)]
    for what, is_same in (
        ("generators", np.isin(generators, day.grid.unit_ids).all()),
        ("lines or transformers", np.array_equal(ids, day.grid.branch_ids)),
        ("snapshots", [*map(str, snapshots)] == day.labels),
    ):
        if not is_same:
            raise InputError(f"the screening is of a day with other {what} than this network's")
    return snapshots


def _optimize(
    network: Any,
    snapshots: pd.Index,
    screening: DayScreening,
    limits: DayLimits,
    is_watched: Bools,
    kwargs: Any,
) -> tuple[str, str, Bools]:
    """PyPSA's status and condition, and where a flow that was not watched breaks its limit."""
    solver = kwargs.get("solver_name") or require("pypsa").options.params.optimize.solver_name
    factors: ShiftFactors | None = None
    with tempfile.TemporaryDirectory() as folder:
        start = Path(folder, "start.sol")
        has_start = screening.start is not None and solver in _READ_A_START

        def extend(network: Any, snapshots: pd.Index) -> None:
            nonlocal factors
            if kwargs.get("extra_functionality") is not None:
                kwargs["extra_functionality"](network, snapshots)
            flows = _by_branch(network, "labels", NO_LABEL)
            _add_cuts(network, screening, limits, flows)
            is_flow = flows != NO_LABEL
            factors = ShiftFactors.put_into(
                network.model, flows[is_flow], flows[is_flow & is_watched]
            )
            if has_start:
                start.write_text(_start_text(network, screening))

        warm = {"warmstart_fn": start} if has_start else {}
        try:
            keys = warm | kwargs | {"extra_functionality": extend}
            status, condition = network.optimize(snapshots, **keys)
        finally:
            if factors is not None:
                factors.take_out()
    if factors is None or status != "ok":
        return status, condition, np.zeros_like(is_watched)
    x, is_broken = factors.completed()
    _write_flows(network, x)
    flows = _by_branch(network, "labels", NO_LABEL)
    return status, condition, is_broken[flows] & (flows != NO_LABEL)


def _add_cuts(network: Any, screening: DayScreening, limits: DayLimits, flows: Ints) -> None:
    model, on = network.model, _unit_labels(network, screening, "status")
    is_held = (on != NO_LABEL) & (screening.commitment != FREE)
    labels, held = on[is_held][:, None], screening.commitment[is_held]
    add_rows(model, "held-status", rows_of(labels, np.ones(labels.shape)), "==", held)
    period, (branch, outage, lodf, sign, rating) = limits
    rows = rows_of(flows[period, [branch, outage]].T, np.column_stack([sign, sign * lodf]))
    add_rows(model, "post-outage", rows, "<=", rating)


def _write_flows(network: Any, x: Floats) -> None:
    """Into the model and the network, whose ends of a line may hold its losses as well."""
    for kind in BRANCH_KINDS:
        if f"{kind}-s" in network.model.variables:
            flow, results = network.model.variables[f"{kind}-s"], network.c[kind].dynamic
            labels, before = flow.labels, flow.solution
            flow.solution = labels.copy(data=x[labels.values]).where(labels != NO_LABEL)
            change = (flow.solution - before).fillna(0).transpose("snapshot", "name").to_pandas()
            results["p0"].loc[change.index, change.columns] += change
            results["p1"].loc[change.index, change.columns] -= change


def _table(variable: Any, part: str, names: Any, missing: float) -> np.ndarray:
    """A variable's labels or solution, shaped (snapshots, names)."""
    array = getattr(variable, part).reindex(name=list(names), fill_value=missing)
    return np.asarray(array.transpose("snapshot", "name"))


def _unit_labels(network: Any, screening: DayScreening, kind: str) -> Ints:
    variables, day = network.model.variables, screening.day
    if f"Generator-{kind}" not in variables:
        return np.full(day.status.shape, NO_LABEL)
    return _table(variables[f"Generator-{kind}"], "labels", day.grid.unit_ids, NO_LABEL)


def _by_branch(network: Any, part: str, missing: float) -> np.ndarray:
    model, parts = network.model, []
    for kind in BRANCH_KINDS:
        names = network.c[kind].static.index
        if f"{kind}-s" in model.variables:
            parts.append(_table(model.variables[f"{kind}-s"], part, names, missing))
        else:
            parts.append(np.full((len(model.parameters.snapshots), len(names)), missing))
    return np.hstack(parts)


def _start_text(network: Any, screening: DayScreening) -> str:
    """The binaries in MIPLIB's format. The solver finds the rest by an LP."""
    assert screening.start is not None
    on = screening.start
    change = np.diff(on, axis=0, prepend=[screening.day.rules.initial_periods > 0])
    lines = ["=obj= 0\n"]
    for kind, values in (("status", on), ("start_up", change > 0), ("shut_down", change < 0)):
        labels = _unit_labels(network, screening, kind)
        pairs = zip(labels[labels >= 0].tolist(), values[labels >= 0].tolist(), strict=True)
        lines += [f"x{label} {int(value)}\n" for label, value in pairs]
    return "".join(lines)


def _broken(network: Any, check: FlowCheck, known: DayLimits) -> DayLimits:
    """A limit that the model has already is the solver's to meet, within its own tolerance."""
    found = check.violated(np.nan_to_num(_by_branch(network, "solution", 0.0)), OVERLOAD_MW)
    have = set(zip(known.period.tolist(), known.limits.keys.tolist(), strict=True))
    pairs = zip(found.period.tolist(), found.limits.keys.tolist(), strict=True)
    return found.take(
        np.array([pair not in have for pair in pairs], bool) & (found.limits.outage >= 0)
    )
