"""The container of datasets and models: a versioned manifest, and arrays under checksums.

The manifest is written last and in one step, so a folder always reads as its last whole state.
"""

import hashlib
import io
import json
import zipfile
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ucml.errors import InputError
from ucml.formats.writing import plain, replacing, write_json

Arrays = dict[str, np.ndarray]
MANIFEST = "manifest.json"
VERSIONS = {"dataset": 3, "model": 3, "day": 1, "evaluation": 1}


@dataclass(frozen=True)
class Store:
    folder: Path
    kind: str  # a key of VERSIONS

    def exists(self) -> bool:
        return (self.folder / MANIFEST).exists()

    def write_manifest(self, content: Mapping[str, Any]) -> None:
        body = plain({"format": f"ucml-{self.kind}", "version": VERSIONS[self.kind], **content})
        write_json(self.folder / MANIFEST, {**body, "checksum": fingerprint(body)})

    def read_manifest(self) -> dict[str, Any]:
        path = self.folder / MANIFEST
        if not path.exists():
            missing = f"it has no {MANIFEST}" if self.folder.is_dir() else "no such folder"
            raise InputError(f"{self.folder}: not a ucml {self.kind}: {missing}")
        try:
            body = json.loads(_read(path))
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}: damaged or cut short: {error}") from None
        if not isinstance(body, dict) or body.get("format") != f"ucml-{self.kind}":
            raise InputError(f"{path}: not the manifest of a ucml {self.kind}")
        version = body.get("version")
        if isinstance(version, int) and version > VERSIONS[self.kind]:
            raise InputError(
                f"{path}: {self.kind} format version {version} is newer than this ucml reads "
                f"({VERSIONS[self.kind]}); upgrade ucml"
            )
        if body.pop("checksum", None) != fingerprint(body):
            raise InputError(f"{path}: altered since it was written: its checksum does not match")
        return body

    def write_arrays(self, name: str, arrays: Arrays, is_packed: bool = False) -> str:
        """Returns the file's checksum."""
        with replacing(self.folder / name) as file:
            (np.savez_compressed if is_packed else np.savez)(file, allow_pickle=False, **arrays)
        return self.checksum(name)

    def write_bytes(self, name: str, content: bytes) -> str:
        """Returns the file's checksum."""
        with replacing(self.folder / name) as file:
            file.write(content)
        return self.checksum(name)

    def read_bytes(self, name: str, checksum: str | None) -> bytes:
        content = _read(path := self.folder / Path(name).name)
        if checksum is not None and hashlib.sha256(content).hexdigest() != checksum:
            raise InputError(f"{path}: altered or cut short: its checksum does not match")
        return content

    def checksum(self, name: str) -> str:
        return hashlib.sha256(_read(self.folder / name)).hexdigest()

    def read_arrays(
        self, name: str, checksum: str | None, only: Collection[str] | None = None
    ) -> Arrays:
        """Without a checksum, the zip file's own CRCs are the check."""
        path, content = self.folder / Path(name).name, self.read_bytes(name, checksum)
        try:
            with np.load(io.BytesIO(content), allow_pickle=False) as file:
                return {key: file[key] for key in (file.files if only is None else only)}
        except (zipfile.BadZipFile, ValueError, KeyError, EOFError, OSError) as error:
            raise InputError(f"{path}: damaged: {error}") from None


def fingerprint(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def array_fingerprint(arrays: Mapping[str, np.ndarray]) -> str:
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def prefixed(prefix: str, arrays: Mapping[str, Any]) -> Arrays:
    return {f"{prefix}.{name}": np.asarray(value) for name, value in arrays.items()}


def section(prefix: str, arrays: Arrays) -> Arrays:
    """The inverse of `prefixed`."""
    start = prefix + "."
    return {name.removeprefix(start): a for name, a in arrays.items() if name.startswith(start)}


def differences(stored: Any, wanted: Any, key: str = "") -> list[str]:
    """Each setting that differs between two nested dicts, in words."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        return [
            line
            for name in {**stored, **wanted}
            for line in differences(stored.get(name), wanted.get(name), f"{key}.{name}".strip("."))
        ]
    return [] if stored == wanted else [f"{key} was {stored} and is now {wanted}"]


def refuse_changes(folder: Path, what: str, changes: list[str]) -> None:
    if changes:
        raise InputError(
            f"{folder} holds {what}: {'; '.join(changes)}. "
            "Choose another out=, or add overwrite=true"
        )


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot read: {error.strerror}") from None
