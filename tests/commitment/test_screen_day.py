"""The cuts that a cost bound proves, against a search over every commitment of a tiny day."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import ucml
from tests.random_days import PERIODS, dispatch_lps, random_day
from tests.solvers import optimum_of_file
from ucml.instance.day import Ratings


def largest_flows(lp, cost_bound):
    """Shaped (sides, periods, nothing lost and each outage, branches).

    One MILP holds a copy of the dispatch for each flow.
    """
    cost, lower, upper, integer = np.transpose(lp.columns)
    flows = np.vstack(lp.flows)[:, : len(cost)]
    objectives, copies = np.vstack([flows, -flows]), 2 * len(flows)
    rows = sparse.csr_array(np.vstack([np.array(lp.rows)[:, : len(cost)], cost]))
    rhs = np.tile(np.r_[np.zeros(len(lp.rows)), cost_bound], copies)
    x = milp(
        -objectives.ravel(),
        constraints=LinearConstraint(sparse.block_diag([rows] * copies), ub=rhs),
        integrality=np.tile(integer, copies),
        bounds=Bounds(np.tile(lower, copies), np.tile(upper, copies)),
        options={"mip_rel_gap": 0},
    ).x
    return (objectives * x.reshape(copies, -1)).sum(axis=1).reshape(2, PERIODS, -1, 3)


def kept_by(screening):
    kept = np.zeros((2, PERIODS, 1 + len(screening.day.grid.outages), 3), bool)
    for t, (branch, outage, _, sign, _) in enumerate(p.limits for p in screening.periods):
        kept[(sign < 0).astype(int), t, outage + 1, branch] = True
    return kept


def check(seed, folder):
    """Returns how many limits were dropped beyond exact screening, and statuses proven."""
    day = random_day(seed, soft=seed % 4 > 1)
    every = [(lp.solve(), on, lp) for on, lp in dispatch_lps(day)]
    within = sorted((each for each in every if each[0] < np.inf), key=lambda each: each[0])
    if not within:
        return 0, 0
    # The bound is just the cost of the best, second or third commitment.
    within = within[: 1 + seed % 3]
    cost_bound = within[-1][0] + 1e-6
    largest = np.max([largest_flows(lp, cost_bound) for _, _, lp in within], axis=0)
    # Half the ratings are lowered to just what these schedules reach, so a cut must lose nothing.
    reach = largest.max(axis=0).clip(min=0.1) + 1e-6
    reach = np.where(np.random.default_rng(seed).random((PERIODS, 1, 3)) < 0.5, reach, np.inf)
    normal = np.minimum(day.ratings.normal, reach[:, 0])
    emergency = np.minimum(day.ratings.emergency, reach.max(axis=1))
    grid = day.grid.with_ratings(normal.min(axis=0), emergency.min(axis=0))
    day = replace(day, grid=grid, ratings=Ratings(normal, emergency))

    screening = ucml.screen_day(day, cost_bound)
    kept, status = kept_by(screening), screening.commitment
    rating = np.stack([normal, *[emergency] * len(grid.outages)], axis=1)
    assert kept[largest >= rating - 1e-5].all()
    for _, on, _ in within:
        assert (status == on)[status >= 0].all()
    for method in ("lfgs", "eovl", "vgs"):
        theirs = kept_by(ucml.screen_day(day, cost_bound, method=method))
        assert (theirs >= kept).all() if method == "vgs" else (theirs == kept).all()
    path = folder / ("day.mps" if seed % 5 else "day.lp")
    ucml.write_model(day, screening, path)
    assert optimum_of_file(path)[0] == pytest.approx(within[0][0], rel=1e-6)
    return ucml.screen_day(day).kept - screening.kept, (status != day.status).sum()


def test_no_schedule_within_the_bound_reaches_a_dropped_limit_or_breaks_a_status(tmp_path):
    dropped, proven = np.sum([check(seed, tmp_path) for seed in range(8)], axis=0)
    assert dropped >= 10
    assert proven >= 10


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8, 80))
def test_the_same_on_many_days(seed, tmp_path):
    check(seed, tmp_path)


def test_a_cost_bound_below_every_schedule_is_refused(instance, read):
    day = read(instance)  # the cheap unit serves all 240 MWh at 10
    assert ucml.screen_day(day, 2400).commitment[:, 1].tolist() == [0, 0, 0]
    with pytest.raises(ucml.InfeasibleError, match="no schedule costs 2300 or less"):
        ucml.screen_day(day, 2300)
    with pytest.raises(ucml.InputError, match="cost_bound must be a finite number"):
        ucml.screen_day(day, np.nan)


def test_a_day_with_no_schedule_is_refused(instance, read):
    instance["Buses"]["c"]["Load (MW)"] = [60, 500, 60]
    with pytest.raises(ucml.InfeasibleError, match="has no schedule"):
        ucml.screen_day(read(instance), 1e6)
