"""`ucml.load_dataset`."""

import os
import warnings
from pathlib import Path

from ucml.errors import InputError, UcmlWarning
from ucml.formats.store import MANIFEST
from ucml.instance.grid import Grid
from ucml.learning.datasets.dataset import Dataset
from ucml.learning.datasets.splits import SPLITS
from ucml.learning.samples.readers import READERS
from ucml.learning.samples.split import Split


class Splits:
    """A dataset's three splits."""

    def __init__(self, dataset: Dataset) -> None:
        self.reader = reader = READERS[dataset.horizon](dataset)
        self.horizon, self.lacks = dataset.horizon, reader.lacks
        self.train, self.calibration, self.test = (
            Split(reader, name, reader.order[dataset.split[reader.order] == place])
            for place, name in enumerate(SPLITS)
        )

    @property
    def grid(self) -> Grid:
        return self.reader.dataset.grid

    def __repr__(self) -> str:
        sizes = (f"{len(s):,} {s.name}" for s in (self.train, self.calibration, self.test))
        lacks = f"; it lacks {', '.join(self.lacks)}" if self.lacks else ""
        case = self.reader.dataset.manifest["case"]
        return f"Dataset({self.horizon}s of {case}: {', '.join(sizes)}{lacks})"


def load_dataset(path: str | Path) -> Splits:
    """Open the solved days or periods that ``ucml generate`` stored. Samples are read on demand.

    Parameters
    ----------
    path : str or Path
        The ``dataset`` folder, or the run's folder that holds it.

    Returns
    -------
    dataset
        ``train``, ``calibration`` and ``test`` are sequences of samples. Each can be sliced, given
        to a torch ``DataLoader`` or written by ``to_parquet(folder)``, and its ``real`` leaves out
        the draws. A sample has ``name``, ``drawn``, ``day`` (``load`` and ``grid`` for a single
        period), ``solution`` and ``limits``, a table of those that bind with their shadow prices.
        ``lacks`` names the labels missing from an older dataset, or one of your own schedules.

    Examples
    --------
    >>> import ucml
    >>> data = ucml.load_dataset("tests/stored/days_v3/dataset")
    >>> data
    Dataset(days of five_bus: 6 training, 2 calibration, 2 test)
    >>> sample = data.test[0]
    >>> sample.solution.price.shape, ucml.validate_day(sample.day, sample.solution)
    ((6, 5), [])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a dataset's folder, not {path!r}")
    folder = Path(path).expanduser().absolute()
    data = Splits(
        Dataset(folder / "dataset" if (folder / "dataset" / MANIFEST).exists() else folder)
    )
    if data.reader.is_old:
        warnings.warn(
            f"{path} was stored by an older ucml, without these labels: {', '.join(data.lacks)}. "
            "Generate it into a new folder to get them",
            UcmlWarning,
            stacklevel=2,
        )
    return data
