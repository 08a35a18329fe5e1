"""A benchmark's rows in a file of JSON lines, so that a run that is stopped can go on."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np


class StoredRows:
    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._rows = [*map(json.loads, path.read_text().splitlines())] if path.exists() else []

    def __iter__(self) -> Iterator[dict]:
        return iter(self._rows)

    def find(self, **key: object) -> dict | None:
        return next((row for row in self._rows if key.items() <= row.items()), None)

    def add(self, **row: object) -> dict:
        line = json.dumps(row, default=lambda value: value.tolist())
        with self._path.open("a") as file:
            file.write(line + "\n")
        print(line[:400], file=sys.stderr, flush=True)
        self._rows.append(json.loads(line))
        return self._rows[-1]


def geometric_mean(values: list[float]) -> float:
    return float(np.exp(np.log(values).mean()))
