"""`optimize_screened` leaves flows out of the model. PyPSA's own optimum is the reference."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ucml
from tests.pypsa_networks import EXACT, add_storage_and_links, commit, meshed

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def plain(seed):
    network = meshed(seed)
    commit(network, seed)
    return network


def committed(seed):
    """With an island, a bus with no line, and a line that is out of service."""
    network = plain(seed)
    add_storage_and_links(network, seed)
    network.add("Bus", ["x", "y"], v_nom=100)
    ends = {"bus0": ["x", "a"], "bus1": ["y", "x"], "active": [True, False]}
    network.add("Line", ["xy", "out"], **ends, x=3, r=0.1, s_nom=20)
    network.add("Generator", ["x", "y"], bus=["x", "y"], p_nom=50, marginal_cost=[5, 90])
    network.add("Load", "y", bus="y", p_set=30)
    return network


def watching_nothing(network):
    screening = ucml.screen_day(ucml.load_day(network))
    none = [replace(p, limits=p.limits.take(np.zeros(0, int))) for p in screening.periods]
    return replace(screening, periods=tuple(none))


def interface(network, snapshots):
    flow = network.model["Line-s"].sel(name=["de", "ef"]).sum("name")
    network.model.add_constraints(flow <= 50, name="interface")


def derated(network, snapshots):
    network.model.add_constraints(-2 * network.model["Line-s"].sel(name="fa") <= 30, name="derated")
    flow = network.model["Transformer-s"]
    flow.upper, flow.lower = 12, -12


def toll(network, snapshots):
    network.model.objective += 7 * network.model["Line-s"].sel(name="ab").sum()


def own_supply(network, snapshots):
    """The day lacks it, so the screening's limits are not those of this model."""
    model = network.model
    mw = model.add_variables(0, 80, coords=[snapshots], name="import")
    balance = model.constraints["Bus-nodal_balance"]
    balance.lhs += mw * (balance.coords["name"] == "c")


@pytest.mark.parametrize("rule", [interface, derated, toll, own_supply])
def test_the_optimum_is_that_of_the_whole_model(rule):
    reference, network = committed(1), committed(1)
    assert reference.optimize(extra_functionality=rule, **EXACT)[1] == "optimal"
    screening = watching_nothing(network)
    outcome = ucml.optimize_screened(network, screening, extra_functionality=rule, **EXACT)
    assert network.objective == pytest.approx(reference.objective, rel=1e-6)
    assert outcome.limits_added


def test_the_limits_that_a_screening_keeps_are_enough():
    reference, network = committed(1), committed(1)
    reference.optimize(**EXACT)
    screening = ucml.screen_day(ucml.load_day(network))
    assert ucml.optimize_screened(network, screening, **EXACT).limits_added == 0
    assert network.objective == pytest.approx(reference.objective, rel=1e-6)


def test_the_solver_gets_no_voltage_law_and_the_flows_are_those_of_a_power_flow(tmp_path):
    network, path = plain(2), tmp_path / "model.lp"
    screening = watching_nothing(network)
    ucml.optimize_screened(network, screening, problem_fn=path, keep_files=True, **EXACT)
    law = network.model.constraints["Kirchhoff-Voltage-Law"].labels.values.ravel()
    written = set(path.read_text().split())
    assert "c0:" in written and not written & {f"c{label}:" for label in law}
    lines, transformers = network.lines_t.p0.copy(), network.transformers_t.p1.copy()
    network.optimize.fix_optimal_dispatch()
    network.lpf()
    for ours, theirs in (
        (lines, network.lines_t.p0),
        (transformers, network.transformers_t.p1),
    ):
        np.testing.assert_allclose(ours, theirs[ours.columns], atol=1e-4)


def test_the_model_is_left_whole():
    network = committed(3)
    ucml.optimize_screened(network, watching_nothing(network), **EXACT)
    cost, reference = network.objective, committed(3)
    assert set(network.model.constraints) == set(reference.optimize.create_model().constraints)
    network.optimize.solve_model(**EXACT)
    assert network.objective == pytest.approx(cost, rel=1e-6)


def test_losses_stay_at_the_ends_of_the_lines():
    reference, network, keys = plain(0), plain(0), EXACT | {"transmission_losses": 2}
    reference.optimize(**keys)
    ucml.optimize_screened(network, watching_nothing(network), **keys)
    assert network.objective == pytest.approx(reference.objective, rel=1e-6)
    lost = [(n.lines_t.p0 + n.lines_t.p1).sum().sum() for n in (network, reference)]
    assert lost[0] == pytest.approx(lost[1], rel=1e-3) and lost[0] > 0


def test_an_lp_keeps_its_prices():
    reference, network = meshed(0), meshed(0)
    reference.optimize(**EXACT)
    ucml.optimize_screened(network, watching_nothing(network), **EXACT)
    pd.testing.assert_frame_equal(network.buses_t.marginal_price, reference.buses_t.marginal_price)


def leaking_line(network, snapshots):
    balance = network.model.constraints["Bus-nodal_balance"]
    flow = network.model["Line-s"].sel(name="ab", drop=True)
    balance.lhs -= 0.1 * flow * (balance.coords["name"] == "b")


def no_voltage_law(network, snapshots):
    network.model.remove_constraints("Kirchhoff-Voltage-Law")


@pytest.mark.parametrize("rule", [leaking_line, no_voltage_law])
def test_other_equations_than_a_networks_are_left_as_they_are(rule):
    reference, network = committed(0), committed(0)
    reference.optimize(extra_functionality=rule, **EXACT)
    screening = watching_nothing(network)
    outcome = ucml.optimize_screened(network, screening, extra_functionality=rule, **EXACT)
    assert network.objective == pytest.approx(reference.objective, rel=1e-6)
    assert outcome.limits_added == 0


def test_load_on_an_island_with_no_supply_is_infeasible():
    network = plain(1)
    network.add("Bus", ["p", "q"])
    network.add("Line", "pq", bus0="p", bus1="q", x=1, r=0.1, s_nom=5)
    network.add("Load", "q", bus="q", p_set=0.0)
    screening = ucml.screen_day(ucml.load_day(network))
    network.loads.loc["q", "p_set"] = 3
    assert ucml.optimize_screened(network, screening, **EXACT).condition == "infeasible"
