"""Write samples as Parquet tables, one sample at a time, with a data card."""

import json
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import parquet

from ucml import progress
from ucml.errors import InputError
from ucml.formats.writing import replacing
from ucml.learning.samples.readers import Reader
from ucml.learning.samples.sample import DaySample, Sample
from ucml.version import VERSION

_CARD, _CARD_END = "README.md", "Written by ucml"
_ROWS_PER_GROUP = 200_000
_TABLES = {
    "samples": "sample, with its cost and the proven bound under it",
    "buses": "sample, period and bus. The price is per MWh, with the statuses held",
    "units": "sample, period and unit. The two costs are per period, at the least and most output",
    "limits": "line limit that binds. Its shadow price is what one more MW would save in an hour",
    "outages": "sample, period and branch that is out of service",
}
_Columns = dict[str, Any]


def write_parquet(samples: Sequence[Sample], split: str, reader: Reader, folder: Path) -> Path:
    """The files appear only once all samples are written."""
    card = folder / _CARD
    if card.exists() and _CARD_END not in card.read_text(errors="replace"):
        raise InputError(f"{card} is not a data card, and would be lost; choose another folder")
    tables: dict[str, _Table] = {}
    with ExitStack() as stack, progress.task("writing samples", len(samples)) as advance:
        for sample in samples:
            for name, columns in _rows(sample, reader.lacks).items():
                rows = pa.table(columns)
                rows = rows.add_column(0, "sample", pa.repeat(sample.name, len(rows)))
                if name not in tables:
                    file = stack.enter_context(replacing(folder / f"{name}.parquet"))
                    tables[name] = _Table(file, rows.schema)
                    stack.callback(tables[name].close)
                tables[name].add(rows)
            advance(1)
    for name in _TABLES.keys() - tables.keys():
        (folder / f"{name}.parquet").unlink(missing_ok=True)  # from an earlier export
    with replacing(card) as file:
        file.write(_card(len(samples), split, reader, tables).encode())
    return folder


class _Table:
    """Small samples are gathered into row groups of a useful size."""

    def __init__(self, file: Any, schema: pa.Schema) -> None:
        self.schema, self.count = schema, 0
        self._writer = parquet.ParquetWriter(file, schema, compression="zstd")
        self._waiting: list[pa.Table] = []
        self._written = 0

    def add(self, rows: pa.Table) -> None:
        self._waiting.append(rows.cast(self.schema))
        self.count += len(rows)
        if self.count - self._written >= _ROWS_PER_GROUP:
            self._flush()

    def close(self) -> None:
        self._flush()
        self._writer.close()

    def _flush(self) -> None:
        if self._waiting:
            self._writer.write_table(pa.concat_tables(self._waiting))
        self._waiting, self._written = [], self.count


def _rows(sample: Sample, lacks: tuple[str, ...]) -> dict[str, _Columns]:
    solution, grid = sample.solution, sample.grid
    facts: _Columns = {"drawn": sample.drawn, "status": solution.status}
    facts |= {"cost": solution.cost, "bound": solution.bound}
    arrays = {name: array for name, array in sample.items() if name not in lacks}
    of_buses = {"load_mw": sample.load, "price": arrays.get("price")}
    of_units = {"on": arrays["commitment"].astype(np.int8), "dispatch_mw": arrays.get("dispatch")}
    tables: dict[str, _Columns] = {"samples": {name: [fact] for name, fact in facts.items()}}
    labels = np.array(sample.day.labels) if isinstance(sample, DaySample) else None
    if labels is not None:
        of_units |= {f"{name}_mw": arrays[name] for name in ("p_min", "p_max")}
        of_units |= {name: arrays[name] for name in ("cost_at_p_min", "cost_at_p_max", "status")}
        of_units["initial_periods"] = np.tile(arrays["initial_periods"], (len(labels), 1))
        period, branch = np.nonzero(arrays["branch_out"])
        tables["outages"] = {"period": labels[period], "branch": grid.branch_ids[branch]}
    tables["buses"] = _long(labels, {"bus": grid.bus_ids}, of_buses)
    at = {"unit": grid.unit_ids, "bus": grid.bus_ids[grid.units.bus]}
    tables["units"] = _long(labels, at, of_units)
    if "limits" not in lacks and (limits := sample.limits) is not None:
        tables["limits"] = {
            name: pa.array(column, pa.string() if column.dtype.kind == "O" else None)
            for name, column in limits.items()
        }
    return tables


def _long(labels: np.ndarray | None, names: _Columns, arrays: _Columns) -> _Columns:
    """A row for each entry of arrays that are shaped (periods, names), or (names,)."""
    if labels is not None:
        count = len(next(iter(names.values())))
        periods = pa.array(labels).take(np.arange(len(labels)).repeat(count))
        again = np.tile(np.arange(count), len(labels))
        names = {"period": periods} | {n: pa.array(ids).take(again) for n, ids in names.items()}
    return names | {name: array.ravel() for name, array in arrays.items() if array is not None}


def _card(count: int, split: str, reader: Reader, tables: dict[str, _Table]) -> str:
    dataset = reader.dataset
    manifest, grid = dataset.manifest, dataset.grid
    lines: Iterable[str] = [
        f"# Solved unit commitment {dataset.horizon}s",
        "",
        f"{count:,} samples of the {split} split. The grid has {len(grid.buses):,} buses, "
        f"{len(grid.branches):,} branches and {len(grid.outages):,} contingencies, with DC flows.",
        "The statuses and costs are those of past schedules, as they were given."
        if "schedules" in manifest["recipe"]
        else "The labels are a solver's, and every schedule passed a power flow on every line.",
        "No schedule costs less than `bound`. Where `drawn` is true, the problem is synthetic.",
        *([f"These labels were not stored: {', '.join(reader.lacks)}."] if reader.lacks else []),
        "",
        "| file | rows | a row per | columns |",
        "|---|---|---|---|",
        *(
            f"| {name}.parquet | {table.count:,} | {words} | {', '.join(table.schema.names)} |"
            for name, words in _TABLES.items()
            if (table := tables.get(name))
        ),
        "",
        "The network, whole cost curves, ramps, reserves and storage are not in these tables. "
        "`ucml.load_dataset` gives them from the dataset's own folder.",
        "",
        "## How it was made",
        "",
        *(f"    {line}" for line in _origin(manifest).splitlines()),
        "",
        f"{_CARD_END} {VERSION} from dataset {dataset.fingerprint[:16]}. The licence and the "
        "credit of the source's data apply to it.",
    ]
    return "\n".join(lines) + "\n"


def _origin(manifest: dict[str, Any]) -> str:
    facts = {name: manifest[name] for name in ("case", "history", "unsolved") if name in manifest}
    return json.dumps(facts | manifest["recipe"], indent=2)
