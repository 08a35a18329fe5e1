"""The ensemble of VGS and LFGS: line LPs only for the limits that the box leaves."""

from ucml.instance.limits import Limits
from ucml.screening.full_lp import FullLp
from ucml.screening.lfgs import reached
from ucml.screening.result import Stages
from ucml.screening.vgs import cut_by_box


def eovl(lp: FullLp, stages: Stages) -> Limits:
    candidates = cut_by_box(lp, stages)
    kept = reached(lp, candidates)
    stages.close("line LPs", len(kept), len(candidates))
    return lp.limits.take(kept)
