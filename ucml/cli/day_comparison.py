"""The end of a sweep of ``ucml day``: its runs side by side, as from `ucml.compare`."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from ucml.cli.terminal import print_table, say
from ucml.formats import csv_text
from ucml.formats.writing import write_text
from ucml.reports.day.compare import FAULTS, side_by_side

_SHOWN = {
    "cost": ",.2f",
    "cost_change": "+,.2f",
    "gap": ".4%",
    "mean_price": ",.2f",
    "co2_t": ",.1f",
}


def compare_jobs(folder: Path, records: list[dict[str, Any]]) -> None:
    """The first job is the base case."""
    table = side_by_side({_name(record): _facts(folder, record) for record in records})
    frame = table.reset_index().assign(folder=[record["name"] for record in records])
    write_text(folder / "comparison.csv", csv_text.line(frame) + csv_text.lines(dict(frame)))
    styles = {
        name: ",.4g" if name == FAULTS[-1] else ",.1f" for name in FAULTS if table[name].any()
    }
    styles |= {name: style for name, style in _SHOWN.items() if table[name].notna().any()}
    rows = [["case", "status", *styles]]
    for name, row in table.iterrows():
        cells = (
            "" if pd.isna(row[key]) else f"{row[key]:{style}}" for key, style in styles.items()
        )
        rows.append([str(name), row["status"], *cells])
    print_table(rows)
    say("wrote", str(folder / "comparison.csv"))


def _name(record: dict[str, Any]) -> str:
    return " ".join(f"{key}={value}" for key, value in record["overrides"].items()) or "job"


def _facts(folder: Path, record: dict[str, Any]) -> dict[str, Any]:
    """The folder of a job that failed may hold an earlier run's figures."""
    if record["status"] not in (0, 3):
        return {"status": "failed"}
    return json.loads((folder / record["name"] / "day.json").read_bytes())
