"""A grid from a PSS/E, CGMES or UCTE file."""

import warnings
from pathlib import Path

from ucml.errors import InputError, UcmlWarning
from ucml.formats.files import PathLike, decode, read_bytes
from ucml.formats.matpower.matrices import MAX_CASE_BYTES
from ucml.formats.network_kinds import Kind
from ucml.instance.grid import Grid
from ucml.instance.magnitudes import power_fault
from ucml.interop.network_files.elements import Elements, grid_of
from ucml.interop.network_files.powsybl import elements_of
from ucml.interop.network_files.powsybl_files import open_cgmes, open_ucte
from ucml.interop.network_files.psse import read_psse


def read_network_file(source: PathLike, kind: Kind, dc_lines: bool) -> Grid:
    path = Path(source).expanduser()
    try:
        grid = grid_of(path.resolve().stem, _elements(path, kind), dc_lines)
        if fault := power_fault(grid.buses, grid.units):
            raise InputError(fault)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    if not len(grid.rated):
        message = "no branch in service has a rating, so there is no line limit to screen"
        warnings.warn(f"{grid.name}: {message}", UcmlWarning, stacklevel=4)
    return grid


def _elements(path: Path, kind: Kind) -> Elements:
    if kind == "cgmes":
        return elements_of(open_cgmes(path))
    text = decode(read_bytes(path, MAX_CASE_BYTES), path)[0]
    if kind == "ucte":
        return elements_of(open_ucte(text))
    return read_psse(text, is_json=path.suffix.lower() == ".rawx")
