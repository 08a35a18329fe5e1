"""What a `Screener` takes as one load and as a batch, so that type checkers know its result.

An array whose shape a checker does not know is typed as one load.
"""

import os
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from ucml.formats.tables.loads import LoadTable


# pandas ships no types, so its own class names would match every argument.
class _Series(Protocol):
    def to_frame(self) -> Any: ...


class _DataFrame(Protocol):
    def itertuples(self) -> Any: ...


_Vector = np.ndarray[tuple[int], np.dtype[Any]] | Sequence[float] | Mapping[Any, float] | _Series
_Matrix = np.ndarray[tuple[int, int], np.dtype[Any]] | Sequence[_Vector] | _DataFrame
OneLoad = _Vector | None
Batch = _Matrix | LoadTable | str | os.PathLike[str]
