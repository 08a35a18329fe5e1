"""Read the matrices of a MATPOWER case from a MAT-file, as MATLAB saves with -v6 or -v7.

scipy.io.loadmat is not used: one wrong byte can crash the interpreter inside it, and it unpacks
without limit.
"""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ucml.errors import InputError
from ucml.formats.files import listed
from ucml.formats.matpower.matrices import (
    EXTENSIONS,
    FIELDS,
    MAX_CASE_BYTES,
    CaseFile,
    CaseTable,
    check_rows,
)

_HEADER_BYTES = 128
_COMPRESSED = 15
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_ENCODINGS = {1: "latin-1", 2: "latin-1", 16: "utf-8", 18: "utf-32"}  # the others are UTF-16
_CELL_CLASS, _STRUCT_CLASS, _CHAR_CLASS, _OBJECT_CLASS = 1, 2, 4, 17
_NUMBER_CLASSES = range(6, 16)
_WAY_OUT = "in MATLAB or Octave, load it and run save('case.mat', 'mpc', '-v7')"


class _Element(NamedTuple):
    kind: int
    data: memoryview


class _Variable(NamedTuple):
    name: str
    matlab_class: int
    shape: list[int]
    content: list[_Element]


def read_mat(data: bytes) -> CaseFile:
    if data.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise InputError(f"MAT-files of version 7.3 (HDF5) are not read; {_WAY_OUT}")
    order = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}.get(data[_HEADER_BYTES - 4 : _HEADER_BYTES])
    if order is None:
        raise InputError(f"this is not a MAT-file of version 6 or 7; {_WAY_OUT}")
    try:
        return _case(list(_variables(memoryview(data)[_HEADER_BYTES:], order)), order)
    except InputError:
        raise
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError("the MAT-file is damaged or cut short") from None


def _case(variables: list[_Variable], order: str) -> CaseFile:
    structs = {
        variable.name: _fields(variable, order)
        for variable in variables
        if variable.matlab_class == _STRUCT_CLASS and variable.shape == [1, 1]
    }
    cases = [name for name, fields in structs.items() if "bus" in fields]
    if len(cases) > 1 and "mpc" not in cases:
        raise InputError(f"it holds several cases ({listed(cases)}); save one of them as mpc")
    # Version 1 saves each table as a variable of its own.
    fields = {variable.name: variable for variable in variables}
    if cases:
        fields = structs["mpc" if "mpc" in cases else cases[0]]
    return CaseFile(
        {name: _table(name, fields[name], order) for name in FIELDS if name in fields},
        {name for name in EXTENSIONS if cases and name in fields and all(fields[name].shape)},
        _texts(fields["bus_name"], order) if "bus_name" in fields else [],
    )


def _texts(variable: _Variable, order: str) -> list[str]:
    """The strings of a cell array, or the rows of a character matrix."""
    if variable.matlab_class == _CELL_CLASS:
        cells = (_variable(element, order) for element in variable.content)
        return ["".join(_characters(cell, order)) for cell in cells]
    return _characters(variable, order)


def _characters(variable: _Variable, order: str) -> list[str]:
    if variable.matlab_class != _CHAR_CLASS or not variable.content:
        return []
    kind, data = variable.content[0]
    encoding = _ENCODINGS.get(kind, "utf-16")
    if encoding in ("utf-16", "utf-32"):
        encoding += "-le" if order == "<" else "-be"
    text = bytes(data).decode(encoding, errors="replace")
    rows = min(variable.shape[0], len(text))
    return [text[row::rows].strip() for row in range(rows)]


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # up to four bytes share a word with their type and size
            kind, size, start, padded = kind & 0xFFFF, kind >> 16, start + 4, 4
        else:
            start, padded = start + 8, size if kind == _COMPRESSED else size + -size % 8
        if not kind or size > min(padded, len(data) - start):
            raise ValueError
        yield _Element(kind, data[start : start + size])
        start += padded


def _variables(data: memoryview, order: str) -> Iterator[_Variable]:
    bytes_left = MAX_CASE_BYTES
    for element in _elements(data, order):
        if element.kind == _COMPRESSED:
            stream = zlib.decompressobj()
            unpacked = stream.decompress(element.data, bytes_left + 1)
            if (bytes_left := bytes_left - len(unpacked)) < 0:
                raise InputError(f"it unpacks to over the limit of {MAX_CASE_BYTES / 1e6:.0f} MB")
            if not stream.eof:
                raise ValueError
            (element,) = _elements(memoryview(unpacked), order)
        yield _variable(element, order)


def _variable(element: _Element, order: str) -> _Variable:
    if not element.data:
        return _Variable("", _NUMBER_CLASSES[0], [0, 0], [])
    flags, shape, name, *content = _elements(element.data, order)
    matlab_class = int(np.frombuffer(flags.data, f"{order}u4")[0]) & 0xFF
    if matlab_class == _OBJECT_CLASS:  # a string or a table, which is stored without a shape
        return _Variable("", matlab_class, [1, 1], [])
    sizes = np.frombuffer(shape.data, f"{order}u4").tolist()
    return _Variable(bytes(name.data).decode("latin-1"), matlab_class, sizes, content)


def _fields(variable: _Variable, order: str) -> dict[str, _Variable]:
    length, names, *values = variable.content
    width = int(np.frombuffer(length.data, f"{order}u4")[0])
    text = bytes(names.data).decode("latin-1")
    keys = [text[at : at + width].partition("\0")[0] for at in range(0, len(text), width or 1)]
    return {key: _variable(value, order) for key, value in zip(keys, values, strict=True)}


def _table(name: str, variable: _Variable, order: str) -> CaseTable:
    if not all(variable.shape):
        return CaseTable(name, np.zeros((0, 0)))
    if variable.matlab_class not in _NUMBER_CLASSES or len(variable.shape) != 2:
        raise InputError(f"{name} is not a full matrix of numbers")
    check_rows(name, variable.shape[0])
    real, *imaginary = (np.frombuffer(x.data, order + _NUMBERS[x.kind]) for x in variable.content)
    with np.errstate(invalid="ignore"):
        if any(part.any() for part in imaginary):
            raise InputError(f"{name} holds complex numbers")
        return CaseTable(name, real.astype(float).reshape(variable.shape, order="F"))
