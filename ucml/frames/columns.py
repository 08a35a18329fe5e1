"""The tables of a day and their columns. A table's first column names its rows."""

from ucml.formats.tables import unit_table
from ucml.formats.tables.records import (
    AMOUNT,
    LIMIT,
    LOWER,
    NUMBER,
    UPPER,
    Columns,
    Number,
    choice,
    flag,
    text,
)
from ucml.instance.reserves import KINDS

VERSION = 1
BY_BRANCHES, BY_SHIFT_FACTORS, COPPER_PLATE = "branches", "shift factors", "copper plate"
TERMS = ("output", "on", "flow")
_SHARE = Number(0, 1)
_SPAN = {"first_period": text, "last_period": text}

SETTINGS: Columns = {
    "format_version": Number(1),
    "name": text,
    "step_minutes": Number(1 / 60, 1440),
    "network": choice({word: word for word in (BY_BRANCHES, BY_SHIFT_FACTORS, COPPER_PLATE)}),
    "emergency_factor": Number(1e-6),
    "angle_limits": flag,
    "soft": flag,
    "soft_in_source": flag,
    "shed_penalty": LIMIT,
}
COLUMNS: dict[str, Columns] = {
    "buses": {
        "bus": text,
        "base_load_mw": NUMBER,
        "shunt_mw": NUMBER,
        "in_service": flag,
        "name": text,
        "area": text,
        "zone": text,
    },
    "branches": {
        "branch": text,
        "from_bus": text,
        "to_bus": text,
        "reactance_pu": NUMBER,
        "rating_mw": LIMIT,
        "emergency_rating_mw": LIMIT,
        "contingency": flag,
        "in_service": flag,
        "shift_deg": NUMBER,
        "circuits": Number(1, 1000),
        "angle_min_deg": LOWER,
        "angle_max_deg": UPPER,
        "overload_penalty": LIMIT,
    },
    "dc_lines": {
        "dc_line": text,
        "from_bus": text,
        "to_bus": text,
        "min_mw": NUMBER,
        "max_mw": NUMBER,
        "efficiency": AMOUNT,
        "loss_mw": NUMBER,
        "cost_per_mwh": NUMBER,
    },
    # A consumer's output is negative, and so may its limits be.
    "units": {**unit_table.COLUMNS, "startup_limit_mw": UPPER, "shutdown_limit_mw": UPPER},
    "cost_curves": {"unit": text, "mw": NUMBER, "cost_per_h": NUMBER, "period": text},
    "startup_costs": {"unit": text, "off_h": Number(0, 1e12), "cost": AMOUNT},
    "storage": {
        "storage": text,
        "bus": text,
        "max_level_mwh": NUMBER,
        "max_charge_mw": AMOUNT,
        "max_discharge_mw": AMOUNT,
        "charge_efficiency": _SHARE,
        "discharge_efficiency": Number(1e-6, 1),
        "initial_level_mwh": NUMBER,
        "min_level_mwh": NUMBER,
        "final_min_level_mwh": NUMBER,
        "final_max_level_mwh": NUMBER,
        "min_charge_mw": AMOUNT,
        "min_discharge_mw": AMOUNT,
        "charge_cost": NUMBER,
        "discharge_cost": NUMBER,
        "loss_per_h": _SHARE,
        "simultaneous": flag,
    },
    "reserves": {
        "reserve": text,
        "amount_mw": AMOUNT,
        "shortfall_penalty": LIMIT,
        "kind": choice({kind: kind for kind in KINDS}),
        "parent": text,
    },
    "reserve_units": {"reserve": text, "unit": text, "limit_mw": LIMIT, **_SPAN},
    "outages": {"branch": text, "unit": text, **_SPAN},
    "constraints": {
        "constraint": text,
        "lower": LOWER,
        "upper": UPPER,
        "total": flag,
        "penalty": LIMIT,
        **_SPAN,
        "applies": flag,
    },
    "constraint_terms": {
        "constraint": text,
        "term": choice({term: term for term in TERMS}),
        "name": text,
        "weight": NUMBER,
    },
    "omissions": {"omission": text},
}
TABLES = ("settings", *COLUMNS, "loads", "profiles", "shift_factors")
REQUIRED = ("buses", "units", "loads")

_NOT_BY_PERIOD = (
    "storage",
    "bus",
    "initial_level_mwh",
    "final_min_level_mwh",
    "final_max_level_mwh",
)
# The columns that `profiles` may give by period, each with its table.
BY_PERIOD = {
    column: table
    for table, columns in {
        "units": ("p_min_mw", "p_max_mw", "cost_per_mwh", "no_load_cost", "status"),
        "branches": ("rating_mw", "emergency_rating_mw", "overload_penalty"),
        "storage": [column for column in COLUMNS["storage"] if column not in _NOT_BY_PERIOD],
        "reserves": ("amount_mw", "shortfall_penalty"),
        "constraints": ("lower", "upper", "applies"),
        "settings": ("shed_penalty",),
    }.items()
    for column in columns
}


def key_of(table: str) -> str:
    return next(iter(COLUMNS[table]))
