from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pytest import approx
from scipy.optimize import linprog

import ucml
from tests.days import thermal
from tests.random_days import open_day
from ucml.instance.finer import finer
from ucml.realtime import solve_period
from ucml.realtime.operation import Actuals, Operation

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
RUNNING = {"Initial status (h)": 10, "Initial power (MW)": 60}
SLOW = {
    "Minimum uptime (h)": 2,
    "Minimum downtime (h)": 2,
    "Startup delays (h)": [2],
    "Startup costs ($)": [0],
}


def loads(day, *mw):
    return day.with_load(np.outer(mw, [0, 0, 1]))


def test_a_quick_unit_is_called_and_a_slow_one_is_not(instance, read, solved):
    day = read(instance)
    plan, actual = solved(day), loads(day, 60, 230, 60)
    outcome = ucml.redispatch(plan, actual)
    assert_allclose(outcome.dispatch, [[60, 0], [200, 30], [60, 0]])
    assert (outcome.cost, outcome.price[1, 2]) == approx((3200 + 900, 30))
    assert ucml.validate_day(actual, outcome) == []
    held = ucml.redispatch(plan, actual, quick_start=0)
    assert (held.shed[1, 2], held.price[1, 2], held.cost) == approx((30, 1000, 3200 + 30_000))
    instance["Generators"]["dear"] |= SLOW
    plan = solved(day := read(instance))
    assert ucml.redispatch(plan, loads(day, 60, 230, 60)).shed.sum() == approx(30)
    named = ucml.redispatch(plan, loads(day, 60, 230, 60), quick_start=["dear"])
    assert_allclose(named.dispatch[:, 1], [0, 30, 10])  # it stays for its minimum time


def test_ramps_count_from_what_happened_and_the_rest_is_spilled(instance, read, solved):
    ramps = {"Ramp up limit (MW)": 60, "Ramp down limit (MW)": 60}
    instance["Generators"]["cheap"] |= RUNNING | ramps
    plan = solved(day := read(instance))
    outcome = ucml.redispatch(plan, loads(day, 30, 120, 10), quick_start=0)
    assert_allclose(outcome.dispatch[:, 0], [30, 90, 30])
    assert (outcome.shed[1].sum(), outcome.spill[2].sum()) == approx((30, 20))
    assert (outcome.cost, outcome.price[2, 0]) == approx((1500 + 50_000, -1000))
    assert "load shed, power spilled" in repr(outcome)
    wrong = replace(outcome, spill=np.roll(outcome.spill, 1, axis=1))
    assert "bus b spills 20 MW, outside 0 to 0" in ucml.validate_day(outcome.day, wrong)[0]


def test_a_trip_overrides_the_rules_and_is_not_foreseen(instance, read, solved):
    rules = {"Shutdown limit (MW)": 20, "Ramp down limit (MW)": 10, "Ramp up limit (MW)": 60}
    instance["Generators"]["cheap"] |= RUNNING | SLOW | rules
    instance["Buses"]["c"]["Load (MW)"] = [60, 60, 60]
    plan = solved(day := read(instance))
    outcome = ucml.redispatch(plan, day.with_outage(unit="cheap", periods=[1]))
    assert_allclose(outcome.dispatch, [[60, 0], [0, 60], [0, 60]])  # down for two hours
    assert outcome.day.rules.initial_mw[0] == 60
    assert "stops from 60 MW" in ucml.validate_day(outcome.day, replace(outcome, spill=None))[0]


def test_a_unit_comes_down_in_time_for_its_planned_stop(instance, read):
    rules = {"Shutdown limit (MW)": 20, "Ramp down limit (MW)": 30}
    instance["Generators"]["cheap"] |= RUNNING | SLOW | rules
    plan = ucml.dispatch(day := read(instance), [[1, 1], [1, 1], [0, 1]])
    outcome = ucml.redispatch(plan, loads(day, 150, 150, 150))
    assert_allclose(outcome.dispatch[:, 0], [50, 20, 0])


def test_released_reserve_does_not_undo_a_planned_ramp(instance, read, solved):
    """Without the reserve the dear unit could fall back in the first hour, and miss the peak."""
    instance["Buses"]["c"]["Load (MW)"] = [200, 290, 290]
    instance["Reserves"] = {"spin": {"Type": "spinning", "Amount (MW)": [80, 0, 0]}}
    instance["Generators"]["cheap"]["Reserve eligibility"] = ["spin"]
    instance["Generators"]["dear"] |= RUNNING | {"Ramp up limit (MW)": 30}
    plan = solved(day := read(instance))
    outcome = ucml.redispatch(plan, day)
    assert_allclose(plan.dispatch[:, 1], [80, 90, 90])
    assert_allclose(outcome.dispatch[:, 1], [60, 90, 90])


def test_shorter_periods_and_storage(instance, read, solved):
    store = {
        "Bus": "c",
        "Maximum level (MWh)": 40,
        "Charge cost ($/MW)": 0,
        "Discharge cost ($/MW)": 0,
    }
    rates = {"Maximum charge rate (MW)": 40, "Maximum discharge rate (MW)": 40}
    instance["Storage units"] = {"battery": store | rates | {"Charge efficiency": 0.8}}
    instance["Buses"]["c"]["Load (MW)"] = [60, 232, 60]
    plan = solved(day := read(instance))
    outcome = ucml.redispatch(plan, finer(day, 2))
    assert outcome.day.labels[:2] == ["1", "1 +30 min"]
    assert_allclose(outcome.level[:, 0], [16, 32, 16, 0, 0, 0], atol=1e-9)
    assert outcome.cost == approx(plan.cost)
    early = ucml.redispatch(plan, loads(day, 190, 232, 60), quick_start=0)  # room for 10 MW
    assert (early.level[0, 0], early.shed.sum()) == approx((8, 24))


def test_an_outage_that_was_not_planned_cuts_off_a_part(instance, read, solved):
    plan = solved(day := read(instance))
    outcome = ucml.redispatch(plan, day.with_outage(branch=["ab", "ac"], periods=[1]))
    assert_allclose(outcome.dispatch[1], [20, 120])
    assert_allclose(outcome.spill[1], [20, 0, 0])


def test_constraints_hold_and_a_total_is_not_spent_early(instance, read, solved):
    instance["Generators"]["dear"]["Must run?"] = True
    day = read(instance).with_constraint("export", flow={"ab": 1, "ac": 1}, upper=90)
    day = day.with_constraint("fuel", output={"cheap": 2}, upper=2 * 150, total=True)
    plan = solved(day)
    assert ucml.redispatch(plan, day).cost == approx(plan.cost)
    outcome = ucml.redispatch(plan, loads(day, 200, 200, 200))
    assert (outcome.dispatch[:, 0].sum(), outcome.shed.sum()) == approx((150, 0))
    assert outcome.dispatch[:, 0].max() <= 90 + 1e-6
    stuck = ucml.redispatch(plan, day.with_constraint("group", on={"cheap": 1}, upper=0))
    assert "constraints broken" in repr(stuck)


def test_a_dc_line_follows_the_load(tmp_path):
    from tests.systems import write_system

    day = ucml.load_day(write_system(tmp_path), hours=2, soft=True).with_outage(branch=["L2", "T3"])
    plan = ucml.solve_day(day)
    outcome = ucml.redispatch(plan, day.with_load(1.1 * day.load))
    assert_allclose(outcome.transfer, 15)  # all it can, from coal to gas


def test_what_does_not_fit_the_plan_is_refused(instance, read, solved):
    plan = solved(day := read(instance))
    with pytest.raises(ucml.InputError, match="lasts 3 hours, but the plan only 2"):
        ucml.redispatch(solved(day.first(2)), day)
    with pytest.raises(ucml.InputError, match="periods of 25 minutes do not make up"):
        ucml.redispatch(plan, replace(day, step_minutes=25))
    with pytest.raises(ucml.InputError, match="no schedule to follow"):
        ucml.redispatch(solved(loads(day, 999, 0, 0)), day)
    instance["Generators"]["third"] = thermal("a", [0, 1], [0, 1])
    with pytest.raises(ucml.InputError, match="units are not the plan's"):
        ucml.redispatch(plan, read(instance))


@pytest.mark.parametrize(
    "seed", [pytest.param(s, marks=[pytest.mark.slow] * (s > 11)) for s in range(400)]
)
def test_no_loss_on_the_forecast_and_no_foresight(seed):
    day, rng = open_day(seed, soft=seed % 3 > 0), np.random.default_rng(seed)
    plan = ucml.solve_day(day, mip_gap=1e-3)
    if plan.dispatch is None:
        return
    assert ucml.redispatch(plan, day).cost <= plan.cost + 1e-3 * abs(plan.cost)
    actual = finer(day, 1 + seed % 2)
    load = actual.load * rng.uniform(0.3, 1.8, actual.load.shape)
    one = ucml.redispatch(plan, actual.with_load(load))
    t = rng.integers(1, actual.periods)
    load[t:] *= 1.5
    later = actual.with_load(load).with_outage(unit=1 + seed % 3, branch=1, periods=[t])
    other = ucml.redispatch(plan, later)
    for name in ("dispatch", "commitment", "level", "shed"):
        assert_array_equal(getattr(one, name)[:t], getattr(other, name)[:t])


@pytest.fixture(scope="module")
def secured():
    grid = ucml.load_case("24_ieee_rts", "linear")
    grid = grid.with_ratings(0.55 * grid.branches.rating, 0.6 * grid.branches.rating)
    day = ucml.load_day(
        grid.with_contingencies("n-1"), np.outer([0.6, 0.8, 0.7], grid.load), soft=True
    )
    penalties = day.penalties._replace(overload=np.full(day.penalties.overload.shape, 700.0))
    day = replace(day, given_penalties=penalties).with_outage(branch=20, periods=[2])
    load = day.load * np.random.default_rng(0).uniform(0.6, 1.7, day.load.shape)
    return ucml.solve_day(day, mip_gap=0.02), day.with_load(load)


def plain_lp(day, t, on):
    """On all limits, each from a power flow of the grid without its outage."""
    grid, buses = day.grids[t], np.arange(len(day.grid.buses))
    branches, at_bus = np.arange(len(grid.branches)), np.eye(len(buses))
    supply = np.hstack([at_bus[:, grid.units.bus], at_bus, -at_bus])
    rows, rhs = [], []
    for lost in (None, *grid.outages):
        ptdf = grid.without(branches == lost).network.ptdf(branches, buses)
        rating = (grid.flow_limits[0] if lost is None else grid.emergency_rating).clip(max=1e6)
        for sign in (1, -1):
            rows.append(np.hstack([sign * ptdf @ supply, -np.eye(len(branches))]))
            rhs.append(rating + sign * ptdf @ day.load[t])
    low, high, cost = day.p_min[t] * on, day.p_max[t] * on, day.curve_cost[t]
    slope = (cost[:, -1] - cost[:, 0]) / (day.p_max[t] - day.p_min[t]).clip(min=1e-9)
    most = np.r_[high, day.load[t], at_bus[:, grid.units.bus] @ low, np.full(len(branches), np.inf)]
    prices = np.r_[slope, np.full(2 * len(buses), 1000), day.penalties.overload[t]]
    bounds = np.column_stack([np.r_[low, np.zeros(len(most) - len(low))], most])
    balance = np.r_[supply.sum(axis=0), 0 * branches][None], [day.load[t].sum()]
    found = linprog(prices, np.vstack(rows), np.concatenate(rhs), *balance, bounds)
    return found.fun + (cost[:, 0] - slope * day.p_min[t]) @ on


@pytest.mark.parametrize("solver", ["simplex", "highs"])
def test_each_period_agrees_with_a_plain_lp_on_all_limits(secured, solver, monkeypatch):
    if solver == "highs":
        monkeypatch.setattr(solve_period, "_solve_each", lambda _, draws, *rest: draws < 0)
    outcome = ucml.redispatch(*secured)
    assert outcome.shed.any() and outcome.overload.any()
    costs = outcome.cost_frame()
    plain = [plain_lp(outcome.day, t, on) for t, on in enumerate(outcome.commitment)]
    assert_allclose(costs.total - costs.startup - costs.shutdown, plain, rtol=1e-8)


def test_a_wrong_range_costs_only_time(secured):
    operation, flow = Operation(*secured, 1), ucml.redispatch(*secured).flow
    found = []
    for screens in (operation.screened(flow, flow), operation.screened(0 * flow, 0 * flow)):
        steps = operation.run(Actuals.of_loads(secured[1].load[None]), screens)
        found.append(np.array([(step.cost[0], step.dispatch.outside[0]) for step in steps]))
    assert (found[0][:, 1].max(), found[1][:, 1].min() > 20) == (0, True)
    assert_allclose(found[0][:, 0], found[1][:, 0])
