"""The tables of constraints and of their terms."""

import warnings
from typing import Any

import numpy as np

from ucml.errors import UcmlWarning
from ucml.frames.columns import TERMS
from ucml.frames.source import Source
from ucml.frames.target import Target
from ucml.instance.constraints import Constraint
from ucml.instance.day import Day

_SIDES = {"lower": -np.inf, "upper": np.inf}


def write_constraints(day: Day, out: Target) -> None:
    rows, terms = [], []
    for each in day.constraints:
        row: dict[str, Any] = {"constraint": each.name, "total": bool(each.total)}
        row["penalty"] = float(each.penalty) if each.penalty < np.inf else np.nan
        if len(spans := list(out.spans(each.periods))) == 1:
            row |= spans[0]
        else:
            (row["applies"],) = out.flags_by_period([each.name], "applies", each.periods[:, None])
        for side, none in _SIDES.items():
            bounds = getattr(each, side)
            if not each.total:  # a bound outside its periods means nothing
                bounds = np.where(each.periods, bounds, bounds[each.periods.argmax()])
            (row[side],) = out.by_period([each.name], side, bounds[:, None], none)
        rows.append(row)
        for term in TERMS:
            ids = day.grid.branch_ids if term == "flow" else day.grid.unit_ids
            weights = getattr(each, term)
            terms += [
                {"constraint": each.name, "term": term, "name": ids[k], "weight": weights[k]}
                for k in np.flatnonzero(weights)
            ]
        if not any(getattr(each, term).any() for term in TERMS):
            name = day.grid.unit_ids[0]
            terms.append({"constraint": each.name, "term": "on", "name": name, "weight": 0.0})
    out.add_rows("constraints", rows)
    out.add_rows("constraint_terms", terms)


def read_constraints(source: Source) -> tuple[Constraint, ...]:
    records, weights = source.records("constraints"), _weights(source)
    applies = source.by_period("constraints", "applies", 1) > 0
    sides = [source.by_period("constraints", side, none) for side, none in _SIDES.items()]
    constraints = []
    for c, (name, record) in enumerate(zip(source.rows("constraints"), records, strict=True)):
        periods, total = applies[:, c] & source.span(record), record.values.get("total", False)
        lower, upper = (side[:, c] for side in sides)
        if c not in weights:
            raise record.error("constraint", "has no rows in constraint_terms")
        if total and any(c in source.profiles[side] for side in _SIDES):
            raise record.error("total", "a total has one pair of bounds, and no profile of them")
        if total:
            lower, upper = lower[:1], upper[:1]
        else:
            lower, upper = np.where(periods, lower, -np.inf), np.where(periods, upper, np.inf)
        if (lower > upper).any():
            raise record.error("lower", "is above upper")
        if periods.any() and np.isinf([lower, upper]).all():
            cause = "is empty, and so is lower: the constraint has no effect"
            warnings.warn(str(record.error("upper", cause)), UcmlWarning, stacklevel=4)
        output, on, flow = (np.nan_to_num(weights[c][term]) for term in TERMS)
        penalty = record.values.get("penalty", np.inf)
        constraints.append(
            Constraint(name, periods, output, on, flow, lower, upper, total, penalty)
        )
    return tuple(constraints)


def _weights(source: Source) -> dict[int, dict[str, np.ndarray]]:
    """By constraint and term; NaN where none is given."""
    tables = {term: "branches" if term == "flow" else "units" for term in TERMS}
    weights: dict[int, dict[str, np.ndarray]] = {}
    for record in source.records("constraint_terms"):
        if (c := source.row(record, "constraint", "constraints")) not in weights:
            weights[c] = {t: np.full(len(source.rows(tables[t])), np.nan) for t in TERMS}
        row = source.row(record, "name", tables[term := record.required("term")])
        if not np.isnan(weights[c][term][row]):
            raise record.error("name", "this term has an earlier row")
        weights[c][term][row] = record.values.get("weight", 1.0)
    return weights
