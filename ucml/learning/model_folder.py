"""A model's files: its manifest and its arrays, whatever its horizon."""

import re
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, array_fingerprint, fingerprint
from ucml.formats.writing import plain
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.predictors import plugins
from ucml.learning.settings import Training

# An array of bytes under such a name is a file of its own, which its library can open.
_OWN_FILES = (".safetensors", ".skops")
_PART = re.compile(
    r"(grid|predictors|calibration|regressor|classifier|prices|cost)-\w{12}\.(npz|safetensors|skops)"
)


class ModelFolder:
    """Opening it runs none of its parts. ``trust`` names the plug-ins that may run."""

    def __init__(self, folder: str | Path, trust: Collection[str] = ()) -> None:
        self.store, self.trust = Store(Path(folder), "model"), trust
        self.manifest: dict[str, Any] = self.store.read_manifest()
        self.fingerprint = fingerprint(self.manifest["files"])
        self.arrays: dict[str, Arrays] = {}
        for entry, file in self.manifest["files"].items():
            part, _, key = entry.partition("/")
            if key:
                read = {key: np.frombuffer(self.store.read_bytes(*file), np.uint8)}
            else:
                read = self.store.read_arrays(*file)
            self.arrays[part] = self.arrays.get(part, {}) | read

    @cached_property
    def grid(self) -> Grid:
        return grid_arrays.from_arrays(self.arrays["grid"])

    def recipe(self) -> dict[str, Any]:
        """The training settings in today's form, whichever version stored them."""
        return plain(Training.from_recipe(self.manifest["training"]).recipe())

    def training(self) -> Training:
        """The training settings, unless they name a plug-in that may not run."""
        training = Training.from_recipe(self.manifest["training"])
        for name in training.plugins:
            plugins.require_trusted(name, self.trust, self.store.folder)
        return training

    def calibration_arrays(self) -> Arrays:
        if "calibration" not in self.arrays:
            raise InputError(f"{self.store.folder}: trained but not calibrated; run ucml calibrate")
        return self.arrays["calibration"]

    def require_made_from(self, dataset: Dataset) -> None:
        """Refuse any other dataset, whose test split may hold this model's training loads."""
        if self.manifest["dataset"]["fingerprint"] != dataset.fingerprint:
            raise InputError(
                f"{self.store.folder} was trained on another dataset than {dataset.store.folder}, "
                "so their splits would mix; train again with overwrite=true"
            )


def save(store: Store, manifest: dict[str, Any], **parts: Arrays) -> None:
    """Files are named by their content, so the old model stays whole until the manifest turns."""
    files = dict(manifest["files"])
    for part, arrays in parts.items():
        rest = dict(arrays)
        for key in (key for key in arrays if key.endswith(_OWN_FILES)):
            owner, *_, ending = key.split(".")
            name = f"{owner}-{array_fingerprint({key: rest.pop(key)})[:12]}.{ending}"
            files[f"{part}/{key}"] = [name, store.write_bytes(name, arrays[key].tobytes())]
        name = f"{part}-{array_fingerprint(rest)[:12]}.npz"
        files[part] = [name, store.write_arrays(name, rest)]
    store.write_manifest({**manifest, "files": files})
    current = {name for name, _ in files.values()}
    for path in store.folder.iterdir():
        if _PART.fullmatch(path.name) and path.name not in current:
            path.unlink()
