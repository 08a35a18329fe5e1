"""The parts of an offline HTML page. Each takes plain text, and escapes it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from ucml.formats.writing import write_text

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; background: white;
  max-width: 900px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; margin-bottom: .2em; overflow-wrap: anywhere }
h2 { font-size: 1.2em; margin: 2em 0 .4em; border-bottom: 1px solid #d9dee3 }
.note { color: #5b6670; font-size: .9em }
.verdict { background: #f0f5fa; border-left: 4px solid #0072b2; padding: .4em 1.2em }
.verdict > p { font-size: 1.15em; font-weight: 600 }
li { margin: .3em 0 }
.table { overflow-x: auto; margin: 1em 0 }
table { border-collapse: collapse; font-size: .85em; font-variant-numeric: tabular-nums;
  width: 100% }
th, td { padding: .25em .45em; text-align: right; border-bottom: 1px solid #e4e8ec }
th { vertical-align: bottom; border-bottom-color: #9aa5b1 }
td { white-space: nowrap }
.text { text-align: left }
td.long { white-space: normal; min-width: 16em }
figure { margin: 1em 0; break-inside: avoid }
svg { width: 100%; height: auto }
"""
_LONG_CELL = 45  # characters; a longer one wraps


class Column(NamedTuple):
    key: str
    title: str
    show: Callable[[Any], str] = str  # a column shown with str is text, and is set to the left
    is_estimate: str = ""  # the key whose value, if true, marks this one with a tilde

    def text(self, row: Mapping[str, Any]) -> str:
        value = row.get(self.key)
        return "" if value is None else "~" * bool(row.get(self.is_estimate)) + self.show(value)


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head>"
    )
    body = "\n".join([f"<h1>{escape(title)}</h1>", *parts])
    # A file name that is not valid text must not stop the page from being written.
    write_text(path, f"{head}\n<body>{body}</body></html>\n".encode(errors="replace").decode())


def heading(text: str) -> str:
    return f"<h2>{escape(text)}</h2>"


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def note(text: str) -> str:
    return f'<p class="note">{escape(text)}</p>'


def verdict(headline: str, points: Iterable[str]) -> str:
    items = "".join(f"<li>{escape(point)}</li>" for point in points)
    return f'<div class="verdict">{paragraph(headline)}<ul>{items}</ul></div>'


def table(columns: Sequence[Column], rows: Sequence[Mapping[str, Any]]) -> str:
    """A missing value leaves its cell empty, and a column with no value is left out."""
    columns = [c for c in columns if any(map(c.text, rows))]
    lines = ["".join(_cell("th", column, column.title) for column in columns)]
    lines += ["".join(_cell("td", column, column.text(row)) for column in columns) for row in rows]
    body = "".join(f"<tr>{line}</tr>\n" for line in lines)
    return f'<div class="table"><table>{body}</table></div>'


def _cell(tag: str, column: Column, text: str) -> str:
    style = f' class="text{" long" * (len(text) > _LONG_CELL)}"' if column.show is str else ""
    return f"<{tag}{style}>{escape(text)}</{tag}>"
