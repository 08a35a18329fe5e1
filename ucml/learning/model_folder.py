"""A model's files: its manifest and its arrays, whatever its horizon."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

from ucml.errors import InputError
from ucml.formats import grid_arrays
from ucml.formats.store import Arrays, Store, array_fingerprint, fingerprint
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.predictors import plugins
from ucml.learning.settings import Training


class ModelFolder:
    """Opening it runs none of its parts. ``trust`` names the plug-ins that may run."""

    def __init__(self, folder: str | Path, trust: Collection[str] = ()) -> None:
        self.store, self.trust = Store(Path(folder), "model"), trust
        self.manifest: dict[str, Any] = self.store.read_manifest()
        self.fingerprint = fingerprint(self.manifest["files"])
        self.arrays = {
            part: self.store.read_arrays(*entry) for part, entry in self.manifest["files"].items()
        }

    @cached_property
    def grid(self) -> Grid:
        return grid_arrays.from_arrays(self.arrays["grid"])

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
        name = f"{part}-{array_fingerprint(arrays)[:12]}.npz"
        files[part] = [name, store.write_arrays(name, arrays)]
    store.write_manifest({**manifest, "files": files})
    current = {name for name, _ in files.values()}
    for part in ("grid", "predictors", "calibration"):
        for path in store.folder.glob(f"{part}-{'?' * 12}.npz"):
            if path.name not in current:
                path.unlink()
