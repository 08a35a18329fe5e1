"""Read the matrices written out in a MATPOWER ``.m`` file. Nothing in it is executed."""

import re
from collections.abc import Iterator

import numpy as np

from ucml.arrays import Floats
from ucml.errors import InputError
from ucml.formats.files import quoted
from ucml.formats.matpower.matrices import EXTENSIONS, FIELDS, CaseFile, CaseTable, check_rows

# Stands for a line end after "...": white space that still counts as a line.
_CONTINUED = "\r"

# A quote straight after a value transposes it, and starts no string.
_STRING_OR_END = re.compile(
    r"""(?<![\w\])}.'])'(?:[^']|'')*+'|"(?:[^"]|"")*+"|(?P<end>[%#]|\.\.\.)"""
)
# What `_code` leaves of a string: its position among the file's strings.
_STRING = re.compile(r"\0(\d++)\0")
_BUS_NAMES = r"bus_name\s*+=\s*+[{\[]((?:\0\d++\0|[\s;,])*+)[}\]]'?"
_BRACKET = re.compile(r"[\[\](){}]")
_BRACKET_OR_END = re.compile(r"[\[\](){};,\n]")
_CLOSER = {"[": "]", "(": ")", "{": "}"}
_ROW = re.compile(r"[^;\s][^;\n]*")
_HEADER = re.compile(r"function\b\s*+(?:\[([\w\s,~]*+)\]|(\w++))\s*+=")
_ASSIGNMENT = re.compile(r"([\w.]++)\s*+(\([^=]*+|\{[^=]*+)?=(?!=)")
_MULTIPLE_ASSIGNMENT = re.compile(r"\[([\w\s,~]*+)\]\s*+=(?!=)")
_HARMLESS = re.compile(r"define_constants|clc|end|endfunction|(disp|fprintf|warning)\s*\(.*", re.S)
_EVAL = re.compile(r"\bf?eval(c|in)?\s*\(")
_KEYWORDS = ("if", "for", "parfor", "while", "switch")
_WAY_OUT = (
    "ucml reads tables of plain numbers and runs no MATLAB code. In MATLAB or Octave, run "
    "savecase('plain.m', loadcase('this_case')) and use plain.m"
)


def read_m(text: str) -> CaseFile:
    case = CaseFile()
    prefix, in_function = "mpc.", False
    strings: list[str] = []
    for line, statement in _statements(_code(text, strings)):
        header = _HEADER.match(statement)
        if statement == "return" or (header and in_function):
            break
        if header:
            # Version 1 returns each table as a variable of its own.
            outputs = re.findall(r"\w+", header[1] or header[2] or "")
            prefix, in_function = f"{outputs[0]}." if len(outputs) == 1 else "", True
        elif names := re.fullmatch(re.escape(prefix) + _BUS_NAMES, statement):
            case.bus_names = [strings[int(at)] for at in _STRING.findall(names[1])]
        elif not _take(case, prefix, line, _STRING.sub("''", statement)):
            code = quoted(" ".join(_STRING.sub("''", statement)[:1000].split()))
            raise InputError(f"line {line}: {code} is code that may change the tables. {_WAY_OUT}")
    return case


def _take(case: CaseFile, prefix: str, line: int, statement: str) -> bool:
    """Add what this statement defines. False if only running it would show its effect."""
    if "eval" in statement and _EVAL.search(statement):
        return False
    guarded = {prefix.rstrip("."), *(prefix + name for name in FIELDS)}
    if match := _MULTIPLE_ASSIGNMENT.match(statement):
        return guarded.isdisjoint(re.findall(r"\w+", match[1]))
    if not (match := _ASSIGNMENT.match(statement)):
        return bool(_HARMLESS.fullmatch(statement))
    target, index, value = match[1], match[2], statement[match.end() :]
    name = target.removeprefix(prefix)
    if target in _KEYWORDS or target.endswith("."):
        return False
    if target not in guarded:
        extension = name.partition(".")[0]
        if target.startswith(prefix) and extension in EXTENSIONS and value.strip("[]{}; \t\n"):
            case.extensions.add(extension)
        return True
    if name not in FIELDS:
        return value.strip() in ("struct", "struct()", "[]") and not index and not case.tables
    opening = value.find("[")
    body = value[opening + 1 : -1] if opening >= 0 else value
    if opening >= 0:
        plain = value.endswith("]") and not value[:opening].strip()
    else:
        plain = name == "baseMVA"
    if plain and not index:
        line += statement.count(_CONTINUED, 0, match.end() + opening + 1)
        case.tables[name] = _table(name, line, body)
    return plain and not index


def _code(text: str, strings: list[str]) -> str:
    """The text without comments, on the same lines. Its strings are moved to ``strings``."""
    pieces: list[str] = []
    blocks: list[int] = []
    for number, line in enumerate(text.split("\n"), 1):
        if "{" in line and line.strip() in ("%{", "#{"):
            blocks.append(number)
        if blocks:
            if line.strip() in ("%}", "#}"):
                blocks.pop()
            pieces.append("\n")
        elif "'" in line or '"' in line or "#" in line or "..." in line:
            pieces.append(_code_of_line(line, strings))
        else:
            pieces.append(line.partition("%")[0] + "\n")
    if blocks:
        raise InputError(f"line {blocks[0]}: the block comment is never closed with %}}")
    return "".join(pieces)


def _code_of_line(line: str, strings: list[str]) -> str:
    pieces, start = [], 0
    for match in _STRING_OR_END.finditer(line):
        pieces.append(line[start : match.start()])
        if match["end"]:
            return "".join(pieces) + (_CONTINUED if match["end"] == "..." else "\n")
        quote = match[0][0]
        pieces.append(f"\0{len(strings)}\0")
        strings.append(match[0][1:-1].replace(2 * quote, quote).strip())
        start = match.end()
    return "".join([*pieces, line[start:]]) + "\n"


def _line_ends(code: str, start: int, end: int) -> int:
    return code.count("\n", start, end) + code.count(_CONTINUED, start, end)


def _statements(code: str) -> Iterator[tuple[int, str]]:
    """Each statement, with the line that it starts on."""
    code += "\n"
    first = re.compile(r"[^\s;,]")
    line, start, position = 1, 0, 0
    while match := first.search(code, position):
        line += _line_ends(code, start, match.start())
        start = position = match.start()
        closers: list[str] = []
        while mark := (_BRACKET if closers else _BRACKET_OR_END).search(code, position):
            position = mark.end()
            if mark[0] in ";,\n":
                break
            if mark[0] in _CLOSER:
                closers.append(_CLOSER[mark[0]])
            elif not closers or closers.pop() != mark[0]:
                line += _line_ends(code, start, position)
                raise InputError(f"line {line}: this {mark[0]} matches no opening bracket")
        else:
            opening = _STRING.sub("''", code[start : start + 200]).partition("\n")[0]
            last = line + _line_ends(code, start, len(code.rstrip()))
            raise InputError(
                f"line {line}: {quoted(opening.strip())} is not closed by the end of the file at "
                f"line {last}: the file is cut short, or a {closers[0]} is missing"
            )
        yield line, code[start : position - 1].rstrip()


def _table(name: str, line: int, body: str) -> CaseTable:
    body = body.replace(",", " ")
    rows: list[str] = []
    lines: list[int] = []
    start = 0
    for match in _ROW.finditer(body):
        line += _line_ends(body, start, match.start())
        start = match.start()
        rows.append(match[0].replace(_CONTINUED, " "))
        lines.append(line)
        check_rows(name, len(rows))
    if not rows:
        return CaseTable(name, np.zeros((0, 0)))
    if (values := _numbers(rows)) is None:
        raise _first_fault(CaseTable(name, np.zeros((0, 0)), lines), rows)
    return CaseTable(name, values, lines)


def _numbers(rows: list[str]) -> Floats | None:
    try:
        return np.loadtxt(rows, comments=None, ndmin=2)
    except ValueError:
        return None


def _first_fault(table: CaseTable, rows: list[str]) -> InputError:
    for row, text in enumerate(rows):
        if _numbers([text]) is None:
            word = next((word for word in text.split() if _numbers([word]) is None), text)
            return table.error(row, f"{quoted(word)} is not a plain number. {_WAY_OUT}")
    widths = np.array([len(text.split()) for text in rows])
    usual = np.bincount(widths).argmax()
    row = int((widths != usual).argmax())
    return table.error(row, f"the row has {widths[row]} values, but others have {usual}")
