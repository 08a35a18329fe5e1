"""Hand a UCTE file, or the files of a CGMES model, to pypowsybl."""

import io
import logging
import re
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ucml.errors import InputError
from ucml.formats.files import listed, read_bytes
from ucml.formats.network_kinds import cgmes_files
from ucml.formats.omissions import omit
from ucml.interop.extras import require

_MOST_BYTES = _MOST_UNPACKED = 2_000_000_000
_DEEPEST = 2  # operators pack each profile, and then all of them together
_MEMBER = re.compile(r"[^.].*\.(xml|zip)", re.IGNORECASE)
_HEADER_BYTES = 100_000
_PROFILES = {
    rb"Model\.profile>[^<]*(EquipmentCore|CoreEquipment)": "equipment (EQ)",
    rb"Model\.profile>[^<]*SteadyStateHypothesis": "steady-state hypothesis (SSH), with the loads",
}
_NULL_POINTER = "an element names a node, or another element, that is not there"
_AS_ONE = {"iidm.import.cgmes.cgm-with-subnetworks": "false"}
# How the library's log says that it dropped an element.
_LOSS = re.compile(r"Ignored: |Missing node|Invalid: .*(terminal|node)|.*not be equivalent", re.I)


def open_ucte(text: str) -> Any:
    if not text.lstrip().startswith("##C"):
        raise InputError("line 1: a UCTE file begins with ##C and its version")
    if not re.search(r"^##L", text, re.MULTILINE):
        raise InputError("the file is cut short: it has no block of lines (##L)")
    return _opened(lambda library: library.load_from_string("case.uct", text.lstrip()), "")


def open_cgmes(path: Path) -> Any:
    """From a folder or a zip archive."""
    if path.suffix.lower() == ".xml" and not path.is_dir():
        raise InputError("a CGMES model is several files; give the folder or zip that holds them")
    files = _Files()
    for file in cgmes_files(path) if path.is_dir() else [path]:
        files.add(file.name, read_bytes(file, _MOST_BYTES))
    for mark, profile in _PROFILES.items():
        if not any(re.search(mark, data[:_HEADER_BYTES]) for _, data in files.xml):
            raise InputError(f"not a whole CGMES model: no file holds the {profile}")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for place, (name, data) in enumerate(files.xml):
            archive.writestr(f"{place}_{Path(name).stem}.xml", data)
    hint = ". If the model has boundary files (EQ_BD, TP_BD), they must be with it"
    return _opened(lambda library: library.load_from_binary_buffer(packed, _AS_ONE), hint)


class _Files:
    """The XML files of a model, out of their archives."""

    def __init__(self) -> None:
        self.xml: list[tuple[str, bytes]] = []
        self._size = 0

    def add(self, name: str, data: bytes, depth: int = 0) -> None:
        if name.lower().endswith(".xml"):
            self.xml.append((name, data))
            return
        if depth == _DEEPEST:
            raise InputError(f"{name}: archives are packed more than {_DEEPEST} deep")
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                members = [
                    m for m in archive.infolist() if _MEMBER.fullmatch(Path(m.filename).name)
                ]
                self._size += sum(member.file_size for member in members)
                if self._size > _MOST_UNPACKED:
                    raise InputError(f"it unpacks to over the limit of {_MOST_UNPACKED:,} bytes")
                for member in members:
                    self.add(member.filename, archive.read(member), depth + 1)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            raise InputError(f"{name} is not a readable zip archive: {error}") from None


class _Losses(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if _LOSS.match(message := record.getMessage()):
            self.messages.append(message)


def _opened(load: Callable[[Any], Any], hint: str) -> Any:
    log, losses = logging.getLogger("powsybl"), _Losses()
    level, propagate = log.level, log.propagate
    log.addHandler(losses)
    log.propagate = False
    try:
        library = require("pypowsybl")
        log.setLevel(logging.WARNING)
        try:
            network = load(library.network)
        except library.PyPowsyblError as error:
            cause = _NULL_POINTER if "Stack trace" in str(error) else str(error)[:500]
            raise InputError(f"pypowsybl cannot read it: {cause}{hint}") from None
    finally:
        log.removeHandler(losses)
        log.setLevel(level)
        log.propagate = propagate
    if losses.messages:
        omit(f"pypowsybl could not read all of it: {listed(sorted(set(losses.messages)))}")
    return network
