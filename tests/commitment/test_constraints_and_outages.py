"""Constraints and outages in time, by hand. test_enumeration.py has random ones."""

from dataclasses import replace

import highspy
import numpy as np
import pytest

import ucml
from tests.random_days import best_cost, open_day, reserve_day
from ucml.formats import day_arrays

pytestmark = pytest.mark.filterwarnings("ignore:.*hard here")


@pytest.fixture
def day(instance, read):
    """Loads of 60, 120 and 60 MW, at 10 from the cheap unit and 30 from the dear one."""
    return read(instance)


@pytest.mark.parametrize(
    ("parts", "cost", "prices"),
    [
        ({"flow": {"ab": 1, "ac": 1}, "upper": 90}, 2400 + 30 * 20, [0, 20, 0]),
        ({"flow": {"ac": -1}, "lower": -60}, 2400 + 30 * 20, [0, 30, 0]),
        ({"on": {"dear": 1}, "lower": 1, "periods": [0, 2]}, 2400 + 20 * 20, [0, 0, 0]),
        ({"output": {"dear": 1}, "lower": [15, 40], "periods": [2, 0]}, 3500, [20, 0, 20]),
        ({"output": {"cheap": 0.5}, "upper": 100, "total": True}, 2400 + 40 * 20, [40] * 3),
        ({"output": {"cheap": 1}, "upper": 90, "penalty": 5}, 2400 + 30 * 5, [0, 5, 0]),
        ({"output": {"cheap": 1}, "upper": 200, "total": True, "penalty": 7}, 2680, [7] * 3),
        ({"on": {"cheap": 1}, "upper": 2, "total": True}, 2400 + 60 * 20, [0] * 3),
    ],
)
def test_a_constraint_and_its_price(day, solved, parts, cost, prices):
    solution = solved(day.with_constraint("mine", **parts))
    assert solution.cost == pytest.approx(cost)
    assert solution.constraint_price[0] == pytest.approx(prices)


def test_a_total_counts_hours(instance, read, solved):
    instance["Parameters"] |= {"Time step (min)": 20, "Time horizon (h)": 1}
    day = read(instance).with_constraint("water", output={"cheap": 1}, upper=70, total=True)
    assert solved(day).dispatch[:, 0].sum() == pytest.approx(3 * 70)


def test_the_validator_and_the_explanation_name_a_constraint(day, solved):
    plain, capped = (
        solved(day),
        day.with_constraint("co2", output={"cheap": 1}, upper=9, total=True),
    )
    assert ucml.validate_day(capped, plain) == [
        "period 3: constraint co2 totals 240, outside -inf to 9"
    ]
    stuck = capped.with_outage(unit="dear")
    assert "one would without constraint co2" in ucml.solve_day(stuck).reason


def test_a_unit_that_idles_for_nothing_still_counts_as_on(instance, read, solved):
    for unit in instance["Generators"].values():
        unit["Production cost curve (MW)"][0] = unit["Production cost curve ($)"][0] = 0
    day, both = read(instance), {"cheap": 1, "dear": 1}
    assert solved(day.with_constraint("one", on=both, upper=1)).cost == pytest.approx(2400)
    assert solved(day.with_constraint("two", on=both, lower=2)).commitment.all()


def test_a_branch_that_is_out_changes_the_flows_and_the_contingencies(instance, read, solved):
    """With its twin out, line ac takes two thirds and not four tenths, and all if ab is lost."""
    lines = instance["Transmission lines"]
    lines["ac"]["Emergency flow limit (MW)"] = 80
    lines["twin"] = {**lines["ac"], "Emergency flow limit (MW)": 999}
    day = read(instance, contingencies=["ab"])
    assert solved(day).cost == pytest.approx(2400)
    solution = solved(day.with_outage(branch="twin", periods=[1]))
    assert solution.cost == pytest.approx(2400 + 40 * 20)
    assert solution.flow[:2, 2:] == pytest.approx(np.array([[24, 24], [80 * 2 / 3, 0]]))


@pytest.mark.parametrize("soft", [False, True])
def test_parts_that_an_outage_splits_balance_alone(day, solved, soft):
    split = replace(day, soft=soft).with_outage(branch=["ac", "bc"], periods=[1])
    solution = solved(split)
    assert solution.cost == pytest.approx(1200 + 3600) and solution.price[1, 2] == pytest.approx(30)
    dark = solved(split.with_outage(unit="dear"))
    assert dark.shed.sum() == pytest.approx(120) if soft else "period 2" in dark.reason


def test_an_outage_overrides_what_would_keep_a_unit_running(instance, read, solved):
    instance["Generators"]["cheap"] |= {
        "Must run?": True,
        "Initial status (h)": 1,
        "Initial power (MW)": 60,
        "Minimum uptime (h)": 9,
        "Minimum downtime (h)": 2,
        "Shutdown limit (MW)": 20,
    }
    solution = solved(read(instance).with_outage(unit="cheap", periods=[0]))
    assert solution.commitment[:, 0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"output": {"chep": 1}, "upper": 1}, "no unit 'chep'; did you mean 'cheap'"),
        ({"flow": {"ac": "1"}, "upper": 1}, "flow of branch ac must be a finite number"),
        ({"on": ["dear"], "upper": 1}, "on takes a weight for each unit"),
        ({"on": {"dear": 1}}, "give lower, upper or both"),
        ({"upper": 1}, "give weights"),
        ({"on": {"dear": 1}, "lower": 2, "upper": 1}, "lower is above upper"),
        ({"on": {"dear": 1}, "lower": [1, 1]}, "one for each of the 3 periods"),
        ({"on": {"dear": 1}, "lower": np.nan}, "lower must hold numbers"),
        ({"on": {"dear": 1}, "lower": 1, "periods": [3]}, "run from 0 to 2"),
        ({"on": {"dear": 1}, "lower": 1, "periods": ["1"]}, "places from 0"),
        ({"on": {"dear": 1}, "lower": 1, "penalty": -1}, "penalty must be at least 0"),
    ],
)
def test_a_bad_constraint_is_refused(day, parts, words):
    with pytest.raises(ucml.InputError, match=f"constraint 'mine': .*{words}"):
        day.with_constraint("mine", **parts)


@pytest.mark.parametrize("make", [open_day, reserve_day])
@pytest.mark.parametrize("seed", range(14))
def test_screening_export_and_storage_keep_the_optimum(make, seed, tmp_path):
    day = make(seed, soft=seed % 2 == 0)
    if (optimum := best_cost(day)) == np.inf:
        return
    day = day_arrays.from_arrays(day_arrays.to_arrays(day))
    for cost_bound in (None, optimum + 1e-3, optimum + 300):
        ucml.write_model(day, ucml.screen_day(day, cost_bound), path := tmp_path / "day.mps")
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("mip_rel_gap", 0)
        solver.readModel(str(path))
        solver.run()
        assert solver.getObjectiveValue() == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("make", [open_day, reserve_day])
@pytest.mark.parametrize("seed", range(12))
def test_shadow_prices_lie_between_the_costs_of_a_little_less_and_more(make, seed, solved):
    day = make(seed, soft=seed % 2 == 0)
    solution = solved(day := replace(day, storage=day.storage.none()))
    if solution.dispatch is None:
        return
    held, step = replace(day, status=solution.commitment), 1e-3

    def check(price, eased):
        tighter, looser = (solved(replace(held, **eased(by))).cost for by in (-step, step))
        assert not (tighter - solution.cost) / step < price - 1e-3
        assert not (solution.cost - looser) / step > price + 1e-3

    def swapped(name, place, **fields):
        every = list(getattr(day, name))
        every[place] = every[place]._replace(**fields)
        return {name: tuple(every)}

    for k, (each, price) in enumerate(zip(day.constraints, solution.constraint_price, strict=True)):
        check(
            price.max() if each.total else price.sum() * day.hours,
            lambda by, k=k, c=each: swapped(
                "constraints", k, lower=c.lower - by, upper=c.upper + by
            ),
        )
    for k, (each, price) in enumerate(zip(day.reserves, solution.reserve_price, strict=True)):
        check(
            price.sum() * day.hours,
            lambda by, k=k, mw=each.amount: swapped("reserves", k, amount=mw - by * (mw > 0)),
        )
    check(
        solution.limit_prices.price.sum() * day.hours,
        lambda by: {"ratings": day.ratings._make(mw + by for mw in day.ratings)},
    )


@pytest.fixture
def three_days(instance, read):
    instance["Parameters"]["Time horizon (h)"] = 72
    instance["Buses"]["c"]["Load (MW)"] = [60] * 48 + [120] * 24
    return read(instance)


@pytest.mark.parametrize(
    ("parts", "cost"),
    [
        ({"output": {"cheap": 1}, "upper": 3600}, 3600 * 10 + 2160 * 30),
        ({"output": {"dear": 1}, "lower": 1000}, 4760 * 10 + 1000 * 30),
        ({"output": {"cheap": 1}, "upper": 3600, "penalty": 5}, 5760 * 10 + 2160 * 5),
        # An even share is more than the first days' load.
        ({"output": {"dear": 1}, "lower": 5000}, 760 * 10 + 5000 * 30),
    ],
)
def test_rolling_days_share_a_total(three_days, parts, cost, tmp_path):
    day = three_days.with_constraint("budget", **parts, total=True)
    day = day.with_outage(branch="ac", periods=range(20, 30))
    for _ in ("solved", "resumed"):
        run = ucml.solve_days(day, mip_gap=0, out=tmp_path / "run")
        assert run.schedule.cost == pytest.approx(cost) == run.to_frame().cost.sum()
        assert ucml.validate_day(day, run.schedule) == []
        assert run.schedule.constraint_price.shape == (1, 72)
