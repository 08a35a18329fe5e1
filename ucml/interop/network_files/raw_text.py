"""Check a RAW file's frame, and spell it as powerio needs. The records are left to powerio.

In PSS/E a section is known by its place, but powerio goes by the comments, which are optional.
It would also read a file that is cut short, or of an old version, without a word.
"""

import re

from ucml.errors import InputError

_VERSIONS = range(32, 36)
_WAY_OUT = "save it in one of the versions 32 to 35"
_SECTIONS = (
    *("SYSTEM-WIDE", "BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH"),
    *("SYSTEM SWITCHING DEVICE", "TRANSFORMER", "AREA", "TWO-TERMINAL DC", "VSC DC LINE"),
    *("IMPEDANCE CORRECTION", "MULTI-TERMINAL DC", "MULTI-SECTION LINE", "ZONE"),
    *("INTER-AREA TRANSFER", "OWNER", "FACTS DEVICE", "SWITCHED SHUNT", "GNE DEVICE"),
    *("INDUCTION MACHINE", "SUBSTATION"),
)
_END_OF_SECTION = re.compile(r"\s*0\s*,?\s*(/.*)?")
_END_OF_DATA = re.compile(r"\s*Q\s*(/.*)?", re.IGNORECASE)
_METERED_END = re.compile(r"^(\s*\d+[\s,]+)-(?=\d)")
_HEAD_LINES = 3  # the case's figures, and two of free text


def labelled(text: str) -> str:
    """The same file, line for line, with each section's end named."""
    lines = text.split("\n")
    numbers = [k for k, line in enumerate(lines) if not line.lstrip().startswith("@!")]
    while numbers and not lines[numbers[0]].strip():
        del numbers[0]
    version = _version(lines[numbers[0]] if numbers else "")
    records = [k for k in numbers[_HEAD_LINES:] if lines[k].strip()]
    sections = [name for name in _SECTIONS if version >= 34 or not name.startswith("SYSTEM")]
    if version >= 34 and records and re.match(r"\s*[1-9]", lines[records[0]]):
        sections.remove("SYSTEM-WIDE")
    for k in records:
        # A substation has sections of its own.
        if _END_OF_DATA.fullmatch(lines[k]) or len(sections) == 1:
            return "\n".join(lines)
        if _END_OF_SECTION.fullmatch(lines[k]):
            lines[k] = f"0 / END OF {sections.pop(0)} DATA, BEGIN {sections[0]} DATA"
        elif sections[0] == "BRANCH":  # a minus sign marks the metered end
            lines[k] = _METERED_END.sub(r"\1", lines[k])
    if "FACTS DEVICE" in sections:
        raise InputError(
            f"the file is cut short: it ends in its {sections[0].lower()} data, with no line Q"
        )
    return "\n".join(lines)


def _version(header: str) -> int:
    fields = re.split(r"\s*,\s*|\s+", header.partition("/")[0].strip())
    if fields[0] == "1":
        raise InputError("line 1: this file holds changes to another case (IC is 1), not a case")
    if fields[0] != "0":
        raise InputError("line 1: not the head of a PSS/E RAW file, such as '0, 100.0, 33'")
    if len(fields) < 3 or not re.fullmatch(r"\d{1,3}(\.\d*)?", fields[2]):
        raise InputError(f"line 1: the file states no version, as those before 31 do; {_WAY_OUT}")
    if (version := int(float(fields[2]))) not in _VERSIONS:
        raise InputError(f"line 1: PSS/E version {version} is not read; {_WAY_OUT}")
    return version
