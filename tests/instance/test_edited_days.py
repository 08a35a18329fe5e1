"""Every call takes a day as it is now, and a result keeps it as it was."""

import json
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest

import ucml

PLAIN = 2400  # 240 MWh from the cheap unit, at 10


@pytest.fixture
def day(instance, read):
    """Line ac takes two thirds of what the cheap unit sends. The dear one costs 30 per MWh."""
    instance["Transmission lines"]["ac"]["Normal flow limit (MW)"] = [100, 120, 100]
    instance["Transmission lines"]["bc"]["Emergency flow limit (MW)"] = 500
    instance["Contingencies"] = {"c": {"Affected lines": ["ab"]}}
    return read(instance, soft=True)


def with_grid(day, table, **columns):
    changed = replace(getattr(day.grid, table), **columns)
    return replace(day, grid=replace(day.grid, **{table: changed}))


def double_load(day):
    day.load[0] *= 2


def double_costs(day):
    day.curve_cost[:, 0] *= 2


def halve_ratings(day):
    day.ratings.normal[:] /= 2


def hold_off(day):
    day.status[:, 0] = 0


@pytest.mark.parametrize("copied", [lambda day: day, deepcopy])
@pytest.mark.parametrize(
    ("edit", "cost"),
    [(double_load, 3000), (double_costs, 4800), (halve_ratings, 2100 + 900), (hold_off, 7200)],
)
def test_a_write_after_a_solve_is_honoured(day, solved, copied, edit, cost):
    first, screening = solved(day), ucml.screen_day(day)
    assert (first.cost, day.limit_count) == (pytest.approx(PLAIN), 12)
    edit(day := copied(day))
    assert solved(day).cost == pytest.approx(cost)
    assert ucml.validate_day(day, first)
    assert ucml.validate_day(first.day, first) == []
    with pytest.raises(ucml.InputError, match="the screening is for another day"):
        ucml.write_model(day, screening, "never.lp")


def test_a_deep_copy_may_be_edited_anywhere(day, solved):
    day = deepcopy(solved(day).day)
    assert solved(day).cost == pytest.approx(PLAIN)
    day.rules.startup_costs[0] = 7
    assert solved(day).cost == pytest.approx(PLAIN + 7)


def test_a_result_keeps_the_day_as_it_was(day, solved):
    view = day.load.view()
    view.flags.writeable = False
    solution = solved(replace(day, load=view))
    day.load[:] = 0
    day.labels[0] = "x"
    assert (solution.bus_frame().load_mw.sum(), solution.day.labels[0]) == (240, "1")
    with pytest.raises(ValueError, match="read-only"):
        solution.day.load[0] = 0
    json.dumps([solution.mip_count, solution.limits_used, solution.cost, solution.gap])


def test_a_changed_day_shares_nothing_with_the_first(day, solved):
    other = day.with_outage(unit="dear")
    double_load(other)
    assert (solved(day).cost, solved(other).cost) == pytest.approx((PLAIN, 3000))


def test_lists_serve_as_arrays(day, solved):
    changed = replace(day, load=(day.load / 2).tolist(), status=day.status.astype(float))
    assert solved(changed).cost == pytest.approx(PLAIN / 2)


def test_a_unit_taken_out_on_the_grid_is_off(instance, read, solved):
    running = {"Initial status (h)": 1, "Initial power (MW)": 60, "Minimum uptime (h)": 5}
    instance["Generators"]["cheap"] |= running | {"Must run?": True}
    day = with_grid(read(instance), "units", in_service=[False, True])
    assert solved(day).cost == pytest.approx(7200)


def test_a_branch_taken_out_on_the_grid_leaves_the_contingencies(day, solved):
    """All now takes line ac, and the loss of ab would split the grid."""
    solution = solved(with_grid(day, "branches", in_service=[True, False, True]))
    assert solution.flow[:, 2] == pytest.approx([60, 120, 60])
    assert solution.day.grid.branch_ids[solution.day.grid.skipped_outages].tolist() == ["ab"]


def test_a_single_period_follows_a_branch_taken_out(five_bus):
    def out(grid):
        return replace(grid, branches=replace(grid.branches, in_service=grid.branch_ids != 1))

    stale, fresh = out(five_bus.with_contingencies("n-1")), out(five_bus).with_contingencies("n-1")
    found, right = (ucml.screen(grid, grid.load / 2).to_frame() for grid in (stale, fresh))
    assert found.equals(right) and len(right)


@pytest.mark.parametrize(
    ("table", "columns", "words"),
    [
        ("units", {"p_max": [50, 200]}, "p_max was changed for unit cheap.*with_units"),
        ("units", {"p_min": [20, 90]}, "p_min was changed for unit dear"),
        ("branches", {"rating": [9, np.inf, 100]}, "rating of branch ab was changed.*day.ratings"),
        ("buses", {"in_service": [False, True, True]}, "unit cheap is in service at a bus that"),
    ],
)
def test_a_change_to_the_grid_that_would_be_ignored_is_refused(day, table, columns, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.solve_day(with_grid(day, table, **columns))


def test_new_costs_on_the_grid_are_refused(five_bus):
    day = ucml.load_day(five_bus, [five_bus.load])
    with pytest.raises(ucml.InputError, match="costs was changed for unit 1"):
        ucml.solve_day(with_grid(day, "costs", cost=2 * day.grid.costs.cost))


@pytest.mark.parametrize("call", [ucml.solve_day, ucml.screen_day, ucml.solve_days])
@pytest.mark.parametrize(
    ("name", "place", "value", "words"),
    [
        ("load", (1, 2), np.nan, "day.load is nan for period 2, bus c"),
        ("curve_cost", (0, 1, 1), np.inf, "day.curve_cost is inf for period 1, unit dear, point 2"),
        ("curve_mw", (2, 0, 1), 5, "day.curve_mw is 5 for period 3, unit cheap.*may not fall"),
        ("status", (0, 0), 2, "day.status is 2 for period 1, unit cheap"),
    ],
)
def test_a_bad_value_is_named(day, call, name, place, value, words):
    getattr(day, name)[place] = value
    with pytest.raises(ucml.InputError, match=words):
        call(day)


def test_other_faults_are_named(day):
    bent = {"curve_mw": np.tile([0.0, 50, 100], (3, 2, 1))}
    bent["curve_cost"] = np.tile([0.0, 900, 1000], (3, 2, 1))
    for changes, words in (
        ({"load": day.load[:2]}, r"day.load has shape \(2, 3\), but needs \(3, 3\)"),
        ({"labels": ["a"]}, r"day.status has shape \(3, 2\), but needs \(1, 2\)"),
        ({"status": day.status / 2}, "day.status is -0.5"),
        ({"step_minutes": 0}, "step_minutes must be at least"),
        ({"soft": "no"}, "soft must be True or False"),
        ({"rules": replace(day.rules, ramp_up=[np.nan, 1])}, "ramp_up is nan for unit cheap"),
        ({"ratings": day.ratings._replace(normal=-day.ratings.normal)}, "ratings.normal is -inf"),
        (bent, "unit cheap, point 3: a curve must be convex"),
    ):
        with pytest.raises(ucml.InputError, match=words):
            ucml.solve_day(replace(day, **changes))
