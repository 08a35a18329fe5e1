"""Write a MILP as an MPS or LP file, through HiGHS."""

import shutil
import tempfile
from pathlib import Path
from typing import IO

import highspy
import numpy as np

from ucml.errors import UcmlError
from ucml.solver.linear import Linear

SUFFIXES = (".mps", ".lp")


def write_milp(
    milp: Linear, columns: list[str], rows: list[str], suffix: str, file: IO[bytes]
) -> None:
    """The names must be distinct, and legal in both formats."""
    lp, matrix = highspy.HighsLp(), milp.matrix.tocsc()
    matrix.eliminate_zeros()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = milp.cost, milp.lower, milp.upper
    lp.row_lower_, lp.row_upper_, lp.offset_ = milp.row_lower, milp.row_upper, milp.offset
    lp.a_matrix_.start_ = matrix.indptr.astype(np.int32)
    lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indices.astype(np.int32), matrix.data
    kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
    lp.integrality_ = [kinds[is_integer] for is_integer in milp.integer.tolist()]
    lp.model_name_, lp.col_names_, lp.row_names_ = "unit_commitment", columns, rows
    highs, failed = highspy.Highs(), highspy.HighsStatus.kError
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("small_matrix_value", 1e-12)
    if highs.passModel(lp) == failed:
        raise UcmlError("HiGHS refused the model: some figure in it is too large or not finite")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "model" + suffix)
        # HiGHS does not notice a full disk, so the file's last word is checked.
        if highs.writeModel(str(draft)) == failed or not _is_whole(draft):
            raise OSError(f"the draft in {tempfile.gettempdir()} could not be written whole")
        with draft.open("rb") as source:
            shutil.copyfileobj(source, file)


def _is_whole(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 16, 0))
        return file.read().split()[-1:] in ([b"ENDATA"], [b"end"])
