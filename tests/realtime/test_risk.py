import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy.stats import binomtest

import ucml
from tests.reports.test_day_report import Page
from tests.systems import write_system
from ucml.realtime.draws import Draws

pytestmark = pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")


@pytest.fixture
def plan(instance, read, solved):
    """With ab lost, ac carries all that bus a sends, and may carry 130 MW."""
    instance["Transmission lines"]["ac"]["Emergency flow limit (MW)"] = 130
    instance["Contingencies"] = {"lose ab": {"Affected lines": ["ab"]}}
    return solved(read(instance))


@pytest.fixture(scope="module")
def grove(tmp_path_factory):
    folder = write_system(tmp_path_factory.mktemp("grove"))
    day = ucml.load_day(folder, hours=8, contingencies="n-1", soft=True)
    day = day.with_constraint("fuel", output={"coal": 1}, upper=700, total=True, penalty=50)
    rates = {"mttf": [30, 30, *[np.inf] * 4], "mttr": [3] * 6}
    return ucml.solve_day(replace(day, **rates), mip_gap=0.01)


def peaks(plan, *mw):
    loads = np.tile(plan.day.load, (len(mw), 1, 1))
    loads[:, 1, 2] = mw
    return loads


def test_given_loads_by_hand(plan, tmp_path):
    risk = ucml.assess_risk(plan, peaks(plan, 100, 120, 140, 160), quick_start=0)
    assert risk.to_frame().shed_mwh.tolist() == approx([0, 0, 10, 30])
    assert risk.to_frame().cost.tolist() == approx([2200, 2400, 12_500, 32_500])
    figures, exact = risk.summary_frame(), binomtest(2, 4).proportion_ci()
    assert figures.loc["shed_chance"].tolist() == approx([0.5, exact.low, exact.high])
    assert figures.loc["shed_mwh"].tolist() == approx([10, 0, 10 + 3.182446 * 200**0.5 / 2])
    assert risk.period_frame().shed_chance.tolist() == [0, 0.5, 0]
    assert risk.limit_frame()[["branch", "outage", "binding_chance"]].values.tolist() == [
        ["ac", "ab", 0.5]
    ]
    assert risk.bus_frame()[["bus", "shed_mwh"]].values.tolist() == [["c", approx(10)]]
    page = Page(ucml.write_results(risk, tmp_path))
    assert page.texts[0].startswith("Load is shed in 50% of the draws (6.8% to 93.2%), by 10 MWh")
    assert json.loads((tmp_path / "risk.json").read_text())["shed_chance"]["value"] == 0.5
    called = ucml.assess_risk(plan, peaks(plan, 100, 160)).unit_frame()
    assert called[["unit", "call_chance"]].values.tolist() == [["dear", 0.5]]


def test_a_percentiles_interval_has_the_ranks_of_the_tables(plan):
    risk = ucml.assess_risk(plan, peaks(plan, *range(21, 121)))
    _, low, high = (risk.summary_frame().loc["cost_p50"] - 1400) / 10
    assert (low, high) == approx((40, 61))  # of 100 draws, the 40th and the 61st


def test_each_draw_can_be_had_again(grove):
    risk = ucml.assess_risk(grove, draws=12, seed=3, load_error=0.2)
    frame = risk.to_frame()
    assert frame.trips.any() and frame.shed_mwh.any()
    for draw, row in frame.iterrows():
        outcome = ucml.redispatch(grove, risk.day(draw))
        assert (outcome.cost, outcome.shed.sum()) == approx((row.cost, row.shed_mwh), abs=1e-4)


def test_neither_workers_nor_the_number_of_draws_change_a_draw(grove):
    one, two = (ucml.assess_risk(grove, draws=250, workers=n) for n in (1, 2))
    for name in ("to", "period", "limit", "unit"):
        assert_frame_equal(*(getattr(r, f"{name}_frame")() for r in (one, two)), check_exact=True)
    assert_frame_equal(ucml.assess_risk(grove, draws=5).to_frame(), one.to_frame()[:5])
    assert ucml.assess_risk(grove, draws=1, seed=1).to_frame().cost[0] != one.to_frame().cost[0]


@pytest.mark.slow
def test_on_a_dask_cluster(grove):
    from distributed import LocalCluster

    with LocalCluster(n_workers=1, dashboard_address=None, host="127.0.0.1") as cluster:
        there = ucml.assess_risk(grove, draws=250, scheduler=cluster.scheduler_address)
    assert_frame_equal(there.to_frame(), ucml.assess_risk(grove, draws=250).to_frame())


def test_the_errors_have_their_sizes_and_correlations(grove):
    day = grove.day
    draws = Draws(4000, load_error=0.02, bus_error=0.03, wind_error=0.1, forced_outages=True)
    drawn = draws.actuals(day, np.arange(4000))
    error = drawn.load / day.load - 1
    assert error.std() == approx(np.hypot(0.02, 0.03), rel=0.03)
    assert np.corrcoef(error[:, 2, 0], error[:, 3, 0])[0, 1] == approx(0.9, abs=0.02)
    assert np.corrcoef(error[:, 2, 0], error[:, 2, 1])[0, 1] == approx(4 / 13, abs=0.05)
    assert day.grid.unit_ids[drawn.units].tolist() == ["wind"]
    assert (drawn.p_max[:, 4, 0] / day.p_max[4, 2]).std() == approx(0.1, rel=0.05)
    assert_allclose(
        drawn.is_out.any(axis=1).mean(axis=0)[:3], [1 - np.exp(-8 / 30)] * 2 + [0], atol=0.02
    )


def test_a_history_is_replayed_a_day_at_a_time(plan):
    forecast = np.tile([0, 0, 100.0], (48, 1))
    actual = forecast.copy()
    actual[25, 2] = 125
    risk = ucml.assess_risk(plan, history=(forecast, actual), quick_start=0)
    assert risk.to_frame().shed_mwh.tolist() == approx([0, 150 - 130])
    with pytest.raises(ucml.InputError, match="48 periods of forecasts"):
        ucml.assess_risk(plan, history=(forecast, actual[:30]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loads": np.ones((3, 3))}, r"needs \(draws, 3, 3\)"),
        ({"loads": np.full((1, 3, 3), np.nan)}, "nan for draw 0, period 1, bus a"),
        ({"loads": np.ones((1, 3, 3)), "bus_error": 0.1}, "bus_error does not go with loads"),
        ({"loads": np.ones((1, 3, 3)), "draws": 2}, "loads has only 1"),
        ({"load_error": 2}, "load_error"),
        ({"draws": 10**9}, "at most"),
        ({"quick_start": ["dera"]}, "dera"),
    ],
)
def test_wrong_arguments(plan, options, words):
    with pytest.raises(ucml.InputError, match=words):
        ucml.assess_risk(plan, **options)
