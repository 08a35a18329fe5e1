"""Constraints, outages and results, against the same study in PyPSA."""

import numpy as np
import pandas as pd
import pytest

import ucml
from tests.frames.same_day import assert_same_day
from tests.pypsa_networks import EXACT, add_storage_and_links, commit, meshed

pytest.importorskip("pypsa")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
COAL = ["coal 1", "coal 2", "coal 3"]
EXPORT, CAP = 50, 600


def emitting(network):
    network.add("Carrier", "coal", co2_emissions=0.34)
    network.generators.loc[COAL, "efficiency"] = 0.3, 0.45, 0.38
    return network


def cost(day):
    solution = ucml.solve_day(day, mip_gap=0)
    assert ucml.validate_day(day, solution) == []
    return solution.cost


def objective(network, **options):
    assert network.optimize(**EXACT, **options) == ("ok", "optimal")
    return network.objective


@pytest.mark.parametrize("weightings", [(1, 1, 1), (0.5, 0.5, 2)])
def test_limits_on_energy_and_emissions_cost_what_optimize_finds(weightings):
    network = emitting(meshed(0))
    network.snapshot_weightings *= weightings
    hours = weightings[2]
    network.generators.loc["wind", "e_sum_max"] = 60 * hours
    network.generators.loc["c peak", "e_sum_min"] = 300 * hours
    network.generators.loc["d peak", "carrier"] = "oil"
    network.add("GlobalConstraint", "cap", sense="<=", constant=250 * hours)
    oil = {"type": "operational_limit", "carrier_attribute": "oil"}
    network.add("GlobalConstraint", "oil", **oil, sense="==", constant=90 * hours)
    solution = ucml.solve_day(day := ucml.load_day(network), mip_gap=0)
    assert solution.cost == pytest.approx(objective(network), rel=1e-6)
    assert day.co2[4] == pytest.approx(0.34 / 0.3)
    assert solution.constraint_price[0].max() == pytest.approx(-network.global_constraints.mu.cap)


def test_what_a_cap_cannot_count_is_refused():
    network = emitting(meshed(0))
    network.add("GlobalConstraint", "cap", sense="<=", constant=250)
    network.generators_t.efficiency["coal 1"] = [0.3, 0.3, 0.3, 0.4]
    with pytest.raises(ucml.InputError, match="Generator 'coal 1': an efficiency"):
        ucml.load_day(network)
    network.add("Store", "pile", bus="a", e_nom=5, carrier="coal")
    with pytest.raises(ucml.InputError, match="Store 'pile': it counts towards"):
        ucml.load_day(network)


def test_the_same_study_costs_the_same():
    """An interface, a must-run group, an emission cap and a line out for two periods."""
    network = emitting(meshed(0, periods=6))
    network.generators.loc[COAL, ["committable", "p_min_pu"]] = True, 0.3
    network.generators.loc[COAL, ["start_up_cost", "stand_by_cost"]] = 400.0, 900.0
    network.generators.loc[COAL, ["min_up_time", "up_time_before", "down_time_before"]] = 2, 0, 5
    day = ucml.load_day(network)
    changes = [
        lambda d: d.with_constraint("export", flow={"ab": 1, "fa": -1}, upper=EXPORT),
        lambda d: d.with_constraint("voltage", on=dict.fromkeys(COAL, 1), lower=3, periods=[0, 1]),
        lambda d: d.with_constraint(
            "co2", output=dict(zip(COAL, d.co2[4:7], strict=True)), upper=CAP, total=True
        ),
        lambda d: d.with_outage(branch="ad", periods=[2, 3]),
    ]

    def study(skipped=None):
        changed = day
        for change in changes:
            changed = changed if change is skipped else change(changed)
        return cost(changed)

    # PyPSA's lines cannot be out for a time. This one ends at a bus of its own, and a link with no
    # loss stands for its breaker: closed, the two buses must also have the same angle.
    is_in = pd.Series([1.0, 1, 0, 0, 1, 1], network.snapshots)
    network.add("Bus", "breaker", v_nom=100)
    network.lines.loc["ad", "bus1"] = "breaker"
    network.add(
        "Link", "breaker", bus0="breaker", bus1="d", p_nom=1e4, p_min_pu=-is_in, p_max_pu=is_in
    )
    network.add("GlobalConstraint", "co2", sense="<=", constant=CAP)

    def rules(network, snapshots):
        model, x = network.model, network.lines.x
        flow = {name: model["Line-s"].sel(name=name, drop=True) for name in x.index}
        model.add_constraints(flow["ab"] - flow["fa"] <= EXPORT)
        model.add_constraints(
            model["Generator-status"].sel(snapshot=snapshots[:2]).sum("name") >= 3
        )
        loop = sum(x[name] * flow[name] for name in ("ab", "bc", "cd")) - x["ad"] * flow["ad"]
        model.add_constraints(loop.sel(snapshot=snapshots[is_in > 0]) == 0)

    ours = study()
    assert ours == pytest.approx(objective(network, extra_functionality=rules), rel=1e-6)
    assert all(abs(study(skipped) - ours) > 1 for skipped in changes)


def test_results_go_back_as_optimize_leaves_them():
    network = meshed(1)
    add_storage_and_links(network, 1)
    network.snapshot_weightings *= 0.5
    ours = network.copy()
    ucml.to_pypsa(ucml.solve_day(ucml.load_day(ours), mip_gap=0), ours)
    objective(network)
    for kind, names in {
        "Generator": ["p"],
        "Line": ["p0", "p1"],
        "Transformer": ["p0"],
        "Link": ["p0", "p1"],
        "Load": ["p"],
        "StorageUnit": ["p", "state_of_charge"],
        "Store": ["p", "e"],
        "Bus": ["p", "marginal_price"],
    }.items():
        for name in names:
            theirs, written = (each.c[kind].dynamic[name] for each in (network, ours))
            pd.testing.assert_frame_equal(
                written, theirs, atol=1e-4, check_like=True, obj=kind + name
            )
    assert ours.statistics.opex().sum() == pytest.approx(network.statistics.opex().sum())


def test_a_part_of_the_snapshots_goes_back_with_its_statuses():
    network = meshed(1, periods=6)
    commit(network, 1)
    solution = ucml.solve_day(ucml.load_day(network, start=network.snapshots[2], hours=3))
    ucml.to_pypsa(solution, network)
    status = network.generators_t.status[COAL].to_numpy()
    assert status[2:5].tolist() == solution.commitment[:, 4:7].tolist()
    assert np.isnan(status[[0, 1, 5]]).all()
    network.remove("Generator", "wind")
    with pytest.raises(ucml.InputError, match="only one has generator 'wind'"):
        ucml.to_pypsa(solution, network)


@pytest.mark.filterwarnings("ignore::ucml.UcmlWarning")
def test_a_network_comes_back_from_its_tables(tmp_path):
    network = emitting(meshed(2, periods=6))
    commit(network, 2)
    add_storage_and_links(network, 2)
    network.snapshot_weightings *= 0.25
    network.generators.loc["c peak", ["marginal_cost_quadratic", "e_sum_max"]] = 0.1, 50
    (day := ucml.load_day(network, contingencies="n-1")).save(tmp_path)
    assert_same_day(day, ucml.load_day(tmp_path))
