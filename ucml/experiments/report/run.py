"""The report on one run."""

import json
from html import escape
from pathlib import Path
from typing import Any

from ucml.formats.writing import write_text
from ucml.grid.model import Grid


def write_report(figures: dict[str, Any], grid: Grid, path: Path) -> None:
    body = escape(json.dumps(figures["schemes"], indent=1))
    write_text(path, f"<!doctype html><title>{escape(grid.name)}</title><pre>{body}</pre>")
