from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytest import approx

import ucml
from tests.random_days import open_day
from ucml.instance.day import Ratings, Reserve

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
STEP = 1e-3


@pytest.fixture
def secured(instance):
    """With ab lost, all that bus a sends takes ac, which may then carry 90 MW."""
    instance["Transmission lines"]["ac"]["Emergency flow limit (MW)"] = 90
    instance["Contingencies"] = {"lose ab": {"Affected lines": ["ab"]}}
    instance["Generators"]["dear"] |= {"Startup costs ($)": [500], "Startup delays (h)": [1]}
    return instance


def test_a_limit_after_an_outage_and_the_prices_that_follow(secured, read, solved):
    solution = solved(read(secured))
    (row,) = solution.constraint_frame().to_numpy().tolist()
    assert row == ["line", "ac", "ab", "2", approx(90), 90, approx(20), "upper"]
    peak = solution.bus_frame().query("period == '2'")
    assert peak.price.tolist() == approx([10, 30, 30])
    assert peak.energy_price.tolist() == approx([30] * 3)
    assert peak.congestion_price.tolist() == approx([-20, 0, 0])
    ac = solution.flow_frame().iloc[5]
    assert ac.tolist()[4:] == [approx(60), np.inf, approx(90), "ab", 90]


def test_a_line_that_binds_backwards(instance, read, solved):
    ac = {"Source bus": "c", "Target bus": "a", "Normal flow limit (MW)": 60}
    instance["Transmission lines"]["ac"] |= ac
    (row,) = solved(read(instance)).constraint_frame().to_numpy().tolist()
    assert row[4:] == [approx(60), 60, approx(30), "lower"]  # a MW more carries 1.5 MW


def test_settlement_and_cost_by_hand(secured, read, solved):
    solution = solved(replace(read(secured), co2=[1.0, 0.5]))
    assert solution.settlement_frame().to_dict("list") == {
        "unit": ["cheap", "dear"],
        "mwh": approx([210, 30]),
        "revenue": approx([2100, 900]),
        "cost": approx([2100, 1400]),
        "make_whole": approx([0, 500]),
        "energy_revenue": approx([2100, 900]),
        "reserve_revenue": [0, 0],
        "kind": ["thermal"] * 2,
        "co2_t": approx([210, 15]),
    }
    costs = solution.cost_frame()
    assert costs.production.tolist() == approx([600, 1800, 600])
    assert (costs.startup.tolist(), costs.total.sum()) == ([0, 500, 0], approx(3500))


def test_reserve_earns_the_energy_that_it_forgoes(instance, read, solved):
    instance["Reserves"] = {"spin": {"Type": "spinning", "Amount (MW)": [0, 110, 0]}}
    instance["Generators"]["cheap"]["Reserve eligibility"] = ["spin"]
    solution = solved(read(instance))
    (row,) = solution.constraint_frame().to_numpy().tolist()
    assert row[:2] + row[3:] == ["reserve", "spin", "2", approx(110), 110, approx(20), "lower"]
    cheap = solution.settlement_frame().iloc[0]
    assert (cheap.reserve_revenue, cheap.revenue) == approx((2200, 2200 + 1200 + 90 * 30))
    forgotten = replace(solution, reserve_price=None, limit_prices=None, constraint_price=None)
    assert forgotten.constraint_frame().shadow_price.isna().all()
    assert forgotten.settlement_frame().revenue.isna().tolist() == [True, False]


def test_a_nested_reserve_counts_and_earns_for_its_parent(instance, read, solved):
    day, eligible = read(instance), np.tile([True, False], (3, 1))
    near = Reserve("near", np.array([0, 110.0, 0]), eligible & False)
    fast = Reserve("fast", np.array([0, 10.0, 0]), eligible, parent="near")
    down = Reserve("down", np.array([0, 70.0, 0]), eligible, kind="downward")
    solution = solved(replace(day, reserves=(near, fast, down)))
    frame = solution.constraint_frame()
    assert frame.value.tolist() == approx([110, 110, 70])
    assert frame.shadow_price[:2].sum() - frame.shadow_price[2] == approx(20)
    assert solution.settlement_frame().reserve_revenue[0] == approx(
        frame.value @ frame.shadow_price
    )
    assert solution.to_frame().iloc[2, -2:].tolist() == approx([110, 70])


def test_a_part_that_is_cut_off_has_its_own_price_of_energy(instance, read, solved):
    instance["Buses"]["a"]["Load (MW)"] = 50
    solution = solved(read(instance).with_outage(branch=["ab", "ac"], periods=[1]))
    peak = solution.bus_frame().query("period == '2'")
    assert peak.energy_price.tolist() == approx([10, 30, 30])
    assert peak.congestion_price.tolist() == [0, 0, 0]
    flows = solution.flow_frame()
    assert flows.in_service.tolist() == [True] * 3 + [False, True, False] + [True] * 3


def test_a_broken_constraint_is_said_first(instance, read, solved):
    cap = {"output": {"cheap": 1}, "upper": 200, "total": True, "penalty": 5}
    solution = solved(read(instance).with_constraint("fuel", **cap))
    assert "optimal, constraints broken, cost 2,600.00" in repr(solution)
    (row,) = solution.constraint_frame().to_numpy().tolist()
    assert row[3:] == ["3", approx(240), 200, approx(5), "upper"]
    assert solution.cost_frame().constraints.tolist() == approx([0, 0, 200])


def test_without_a_schedule_the_tables_keep_their_columns(secured, read, solved):
    day = replace(read(secured).with_outage(branch="bc", periods=[0]), co2=[1, 1])
    full, empty = solved(day), solved(day.with_outage(unit="dear"))
    for name in ("flow", "bus", "constraint", "settlement", "cost"):
        frame = getattr(empty, f"{name}_frame")()
        assert (len(frame), list(frame)) == (0, list(getattr(full, f"{name}_frame")()))


def eased(day, row, step):
    """The day with this row's limit eased."""
    t = day.labels.index(row.period)
    if row.kind == "line":
        normal, emergency = day.flow_limits[0].copy(), day.emergency_ratings.copy()
        branch = day.grid.branch_ids.tolist().index(row["name"])
        is_after = row.outage is not None
        (emergency if is_after else normal)[t, branch] += step
        return replace(day, ratings=Ratings(normal, emergency / day.grid.emergency_factor))
    group = f"{row.kind}s"
    rules = {each.name: each for each in getattr(day, group)}
    rule = rules[row["name"]]
    field = "amount" if row.kind == "reserve" else row.side
    bound = getattr(rule, field).copy()
    bound[min(t, len(bound) - 1)] += step if row.side == "upper" else -step
    rules[rule.name] = rule._replace(**{field: bound})
    return replace(day, **{group: tuple(rules.values())})


def congested_day():
    grid = ucml.load_case("24_ieee_rts")
    grid = grid.with_ratings(0.6 * grid.branches.rating, 0.7 * grid.branches.rating)
    return ucml.load_day(grid.with_contingencies([7, 23, 25]), np.outer([0.6, 0.8], grid.load))


def test_shadow_prices_against_finite_differences():
    checked = set()
    for day in [congested_day(), *(open_day(seed, soft=seed % 2 == 0) for seed in range(14))]:
        if day.soft:  # so much that the first unit must be held back for it
            eligible = np.broadcast_to(np.arange(len(day.rules)) == 0, day.status.shape)
            day = replace(day, reserves=(Reserve("spin", day.p_max[:, 0] / 2, eligible, 500.0),))
        solution = ucml.solve_day(day, mip_gap=0.01)
        if len(day.storage) or solution.dispatch is None:  # storage's modes are not held below
            continue
        held, frame = replace(day, status=solution.commitment), solution.constraint_frame()
        # A rating is shared by the limits after each outage.
        rating = [frame.kind, frame.name.astype(str), frame.period, frame.outage.isna()]
        frame["shadow_price"] = frame.groupby(rating).shadow_price.transform("sum")
        for _, row in frame[frame.shadow_price > 0].groupby("kind").head(2).iterrows():
            looser, tighter = (
                ucml.solve_day(eased(held, row, s), mip_gap=0) for s in (STEP, -STEP)
            )
            is_total = any(c.total for c in day.constraints if c.name == row["name"])
            scale = STEP * (1 if is_total else day.hours)
            saved, lost = (
                (solution.cost - looser.cost) / scale,
                (tighter.cost - solution.cost) / scale,
            )
            # At a kink the two differ, and any price between them is right.
            assert saved - 1e-2 <= row.shadow_price <= np.nan_to_num(lost, nan=np.inf) + 1e-2
            if abs(saved - lost) < 1e-2:
                checked.add(row.kind)
    assert checked == {"line", "reserve", "constraint"}


@pytest.mark.parametrize("out", [None, 4])
def test_what_loads_pay_less_what_supplies_earn_is_the_congestion_rent(out):
    day = congested_day()
    solution = ucml.solve_day(
        day.with_outage(branch=out, periods=[1]) if out else day, mip_gap=0.01
    )
    buses, limits = solution.bus_frame(), solution.constraint_frame()
    rent = (limits.shadow_price * limits.limit).sum()
    assert rent > 100
    assert (
        buses.load_mw * buses.price
    ).sum() - solution.settlement_frame().revenue.sum() == approx(rent)
    assert ucml.compare({"it": solution}).congestion_rent["it"] == approx(rent)


def test_the_worst_flows_against_a_power_flow_for_each_outage():
    grid = ucml.load_case("24_ieee_rts").with_contingencies("n-1")
    day = ucml.load_day(grid, np.outer([0.6, 0.7], grid.load)).with_outage(branch=20, periods=[1])
    solution = ucml.solve_day(day, mip_gap=0.01)
    frame, rows = solution.flow_frame(), np.arange(len(grid.branches))
    for t, own in enumerate(solution.day.grids):
        after = {
            grid.branch_ids[k]: own.without(rows == k).flows(solution.dispatch[t], day.load[t])
            for k in own.outages
        }
        shown = frame[frame.period == day.labels[t]]
        most = np.abs([solution.flow[t], *after.values()]).max(axis=0)
        assert_allclose(shown.worst_flow_mw.abs(), most, atol=1e-6)
        named = [after.get(k, solution.flow[t])[b] for b, k in enumerate(shown.worst_outage)]
        assert_allclose(shown.worst_flow_mw, named, atol=1e-6)
