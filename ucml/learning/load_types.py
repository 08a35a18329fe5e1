"""What a `Screener` takes as one load and as a batch, so that type checkers know its result."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ucml.arrays import Floats
from ucml.formats.tables.loads import LoadTable


class _Frame(Protocol):
    """A pandas DataFrame. pandas ships no types, so its own name would match every argument."""

    @property
    def columns(self) -> Any: ...


_Matrix = np.ndarray[tuple[int, int], np.dtype[Any]]
Batch = str | os.PathLike[str] | LoadTable | _Frame | _Matrix | Sequence[Sequence[float] | Floats]
OneLoad = ArrayLike | Mapping[Any, float] | None
