"""Line-flow-guided screening: one LP per limit, which is (20) in docs/formulation.md."""

import numpy as np

from ucml import progress
from ucml.arrays import Ints
from ucml.instance.limits import Limits
from ucml.screening.full_lp import FullLp
from ucml.screening.region import TOLERANCE_MW
from ucml.screening.result import Stages


def lfgs(lp: FullLp, stages: Stages) -> Limits:
    kept = reached(lp, np.arange(lp.limits.size))
    stages.close("line LPs", len(kept), lp.lp_count)
    return lp.limits.take(kept)


def reached(lp: FullLp, candidates: Ints) -> Ints:
    """Those of the candidates that the flow can reach.

    A limit stays in its own LP and is kept on a tie (the paper's Corollary 1). Leaving it out, as
    Algorithm 1 reads, would drop both of two twin lines.
    """
    kept = []
    # One side at a time: a flow's maximum is a poor start for its minimum.
    ordered = candidates[np.argsort(candidates % 2, kind="stable")]
    with progress.task("line LPs", len(candidates)) as advance:
        for i in ordered:
            if not lp.largest(lp.limits.sign[i] * lp.rows[i // 2]) < lp.rhs[i] - TOLERANCE_MW:
                kept.append(i)
            advance(1)
    return np.sort(np.array(kept, dtype=np.int64))
