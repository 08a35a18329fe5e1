"""The second stage of ``fast``: can the flow reach this limit anywhere in the region?

Each LP looks for the point nearest to an interior one at which the limit is reached. Maximising
the flow would push every unit to a bound and run into limits all over the grid; the nearest point
moves a few units close to the line, and meets only the limits around it. A point found is a
witness for every limit it touches. If there is none, the multipliers are the certificate.
"""

from ucml.arrays import Floats, Ints
from ucml.compiled import compiled
from ucml.instance.limits import Limits
from ucml.screening import small_lp
from ucml.screening.column_flows import write_row
from ucml.screening.region import TOLERANCE_MW
from ucml.screening.small_lp import SmallLp
from ucml.solver.lp import EMPTY, SOLVED, Curves

OPEN, KEPT, DROPPED = 0, 1, 2


def decide(
    small: SmallLp,
    limits: Limits,
    rhs: Floats,
    targets: Floats,
    curves: Curves,
    verdict: Ints,
    batch: Ints,
) -> int:
    """Give a verdict on each open limit of the batch; returns the number of LPs solved.

    A limit is reached at its entry in ``targets``, and enforced at its entry in ``rhs``. The two
    differ only where it may be overloaded.
    """
    solved = 0
    while True:
        count, i = _decide_compiled(small, limits, rhs, targets, curves, verdict, batch)
        solved += count
        if i < 0:
            return solved
        # HiGHS goes on from the rows that the simplex had collected.
        status = small_lp.retry_with_highs(small, limits, rhs, curves)
        _judge(small, limits, targets, verdict, i, status)
        if verdict[i] == OPEN:
            verdict[i] = KEPT  # in doubt, keep
        solved += 1


@compiled
def keep_touched(flows: Floats, limits: Limits, targets: Floats, verdict: Ints) -> None:
    """Keep every limit that a point of the region touches, given the flows its columns add."""
    branch, outage, lodf, sign, _ = limits
    for i in range(len(targets)):
        loading = sign[i] * (flows[branch[i]] + lodf[i] * flows[outage[i]])
        if loading >= targets[i] - 1.01 * TOLERANCE_MW:
            verdict[i] = KEPT


@compiled
def _decide_compiled(
    small: SmallLp,
    limits: Limits,
    rhs: Floats,
    targets: Floats,
    curves: Curves,
    verdict: Ints,
    batch: Ints,
) -> tuple[int, int]:
    """The LPs solved, and the limit that the simplex could not settle, or -1 when all are done."""
    solved = 0
    for i in batch:
        if verdict[i] == OPEN:
            small_lp.keep_tight_rows(small)
            _set_target(small, limits, targets, i)
            # The last LP's multipliers often serve for a neighbour, or for the next outage.
            if _is_proven(small):
                verdict[i] = DROPPED
                continue
            status = small_lp.solve(small, limits, rhs, curves, limits.branch[i])
            _judge(small, limits, targets, verdict, i, status)
            solved += 1
            if verdict[i] == OPEN:
                return solved, i
    return solved, -1


@compiled
def _set_target(small: SmallLp, limits: Limits, targets: Floats, i: int) -> None:
    write_row(small.network, limits, i, -1.0, small.lp.rows[small.target_row])
    small.lp.rhs[small.target_row] = TOLERANCE_MW - targets[i]


@compiled
def _judge(
    small: SmallLp, limits: Limits, targets: Floats, verdict: Ints, i: int, status: int
) -> None:
    if status == SOLVED:
        verdict[i] = KEPT
        keep_touched(small.network.flows, limits, targets, verdict)
    elif status == EMPTY and _is_proven(small):
        verdict[i] = DROPPED


@compiled
def _is_proven(small: SmallLp) -> bool:
    """Whether the multipliers show that the flow stays below the target limit."""
    return small.lp.multipliers[small.target_row] > 0 and small_lp.proven_violation(small) > 0
