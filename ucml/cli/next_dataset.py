"""A dataset that is made beside the one it replaces, which stays until the new one is of use."""

import shutil
from pathlib import Path
from typing import Any

from ucml.errors import InputError
from ucml.formats.replacement import together
from ucml.formats.store import MANIFEST, Store, differences
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.generate import sample_files

_NEXT = ".next-dataset"


def folder_for(folder: Path, recipe: dict[str, Any]) -> Path:
    """Where an overwrite makes this dataset: beside ``folder`` if that holds another, whole."""
    try:
        manifest = Store(folder, "dataset").read_manifest()
    except InputError:
        return folder
    is_other = "files" in manifest and differences(manifest["recipe"], recipe)
    return folder.with_name(_NEXT) if is_other else folder


def put_in_place(dataset: Dataset, out: Path) -> Dataset:
    made, folder = dataset.store.folder, out / "dataset"
    if made.name != _NEXT:
        return dataset
    with together(folder) as replacement:
        names = [*dataset.manifest["files"], MANIFEST]
        replacement.drafts |= {folder / name: made / name for name in names}
        # The configs that were saved describe the old dataset.
        replacement.stale += [out / f"config.{command}.yaml" for command in ("run", "generate")]
        replacement.stale += sample_files(folder)
    shutil.rmtree(made)
    return Dataset(folder)
