import numpy as np
import pytest

import ucml
from ucml.interop.extras import release

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def their_flows(network, snapshot):
    parts = [network.c[kind] for kind in ("Line", "Transformer")]
    flows = [c.dynamic.p0.loc[snapshot].reindex(c.static.index).fillna(0) for c in parts]
    return np.concatenate(flows)


def test_flows_equal_lpf(network):
    if release("pypsa") < (1, 1):
        pytest.skip("its lpf fails on an island that has no transformer")
    network.transformers.loc["bc", "phase_shift"] = 4.0
    network.lines.loc["off", "bus1"] = "c"
    network.transformer_types.loc["100 MVA 220/110 kV", "phase_shift"] = 1.5
    network.add("ShuntImpedance", "leak", bus="d", g=2e-4)
    network.add("Generator", "chp", bus="d", p_set=12.0)
    network.add("Load", "feed", bus="b", p_set=7.0, sign=1)
    network.add("Bus", ["p", "q"], carrier="DC", v_nom=300)
    network.add("Line", ["dc 1", "dc 2"], bus0="p", bus1="q", r=[1, 3], x=[5, 1], s_nom=50)
    network.add("Generator", "rectifier", bus="p", p_nom=50)
    network.add("Load", "smelter", bus="q", p_set=20.0)
    grids = {hour: ucml.from_pypsa(network, hour) for hour in network.snapshots}
    network.generators.loc[["gas", "wind"], "p_set"] = 30.0, 5.0
    network.lpf()
    for hour, grid in grids.items():
        dispatch = network.generators_t.p.loc[hour, grid.unit_ids].fillna(0).to_numpy()
        flows = grid.flows(dispatch, grid.load)
        np.testing.assert_allclose(flows, their_flows(network, hour), atol=1e-8)


def test_cost_equals_optimize(network):
    gas = {"committable": True, "p_min_pu": 0.4, "stand_by_cost": 300.0}
    network.generators.loc["gas", list(gas)] = list(gas.values())
    network.add("Generator", "dear", bus="a", p_nom=9, p_min_pu=0.5, marginal_cost=400)
    network.add("Generator", "pump", bus="a", p_nom=15, sign=-1, marginal_cost=-20)
    network.add(
        "Link", "cable", bus0="a", bus1="f", p_nom=20, p_min_pu=-1, efficiency=0.9, marginal_cost=2
    )
    network.optimize(log_to_console=False, io_api="direct")
    solutions = [ucml.solve(ucml.from_pypsa(network, t), mip_gap=0) for t in network.snapshots]
    assert sum(solution.cost for solution in solutions) == pytest.approx(network.objective)
    sent = [solution.transfer[0] for solution in solutions]
    np.testing.assert_allclose(sent, network.links_t.p0["cable"], atol=1e-5)
    assert [solution.commitment[1] for solution in solutions[:2]] == [0, 1]
    for hour, solution in zip(network.snapshots, solutions, strict=True):
        np.testing.assert_allclose(solution.flow, their_flows(network, hour), atol=1e-5)


def test_results_carry_the_users_names(network):
    grid = ucml.from_pypsa(network, "2030-01-01 01:00")
    names = ["bc (Line)", "ab", "ab twin", "off", "ef", "ac", "bc (Transformer)", "cd"]
    assert grid.branch_ids.tolist() == names
    assert ucml.screen(grid).to_frame().values.tolist() == [["ac", "a", "c", "upper", 70.0]]


def test_the_network_is_not_changed(network, pypsa_original):
    ucml.from_pypsa(network, network.snapshots[0])
    assert network.equals(pypsa_original)


def test_the_snapshot_must_be_clear(network):
    with pytest.raises(ucml.InputError, match="choose a snapshot"):
        ucml.from_pypsa(network)
    for wrong in ("2030-01-01", "noon", 1, list(network.snapshots)):
        with pytest.raises(ucml.InputError, match="does not name one snapshot"):
            ucml.from_pypsa(network, wrong)
    network.set_snapshots(network.snapshots[1:2])
    assert ucml.from_pypsa(network).load.sum() == 190 + 40 + 25


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("StorageUnit", {"bus": "a"}, "not modelled"),
        ("Store", {"bus": "a"}, "not modelled"),
        ("Link", {"bus0": "a", "bus1": "e", "bus2": "f"}, "bus2 is not modelled"),
        ("Link", {"bus0": "a", "bus1": "e", "committable": True}, "committable"),
        ("Link", {"bus0": "a", "bus1": "e", "ramp_limit_up": 0.5}, "ramp_limit_up"),
        ("Link", {"bus0": "a", "bus1": "e", "p_nom": 5, "p_set": 6}, "p_set is outside"),
        ("GlobalConstraint", {"constant": 5}, "not modelled"),
        ("Line", {"bus0": "a", "bus1": "b", "x": 1, "s_nom_extendable": True}, "s_nom_extendable"),
        ("Line", {"bus0": "a", "bus1": "z", "x": 1}, "bus1 is not a bus"),
        ("Line", {"bus0": "a", "bus1": "b", "type": "rope"}, "its type"),
        ("Load", {"bus": "a", "p_set": np.inf}, "p_set is infinite"),
        ("Generator", {"bus": "a", "p_nom_extendable": True}, "p_nom_extendable"),
        ("Generator", {"bus": "a", "ramp_limit_up": 0.1}, "ramp_limit_up"),
        ("Generator", {"bus": "a", "e_sum_max": 9}, "e_sum_max"),
        ("Generator", {"bus": "a", "committable": True, "start_up_cost": 9}, "start_up_cost"),
        ("Generator", {"bus": "a", "committable": True, "min_up_time": 3}, "min_up_time"),
    ],
)
def test_refusals_name_the_element_and_the_cause(network, kind, attributes, cause):
    network.add(kind, "odd", **attributes)
    with pytest.raises(ucml.InputError, match=f"{kind} 'odd': {cause}"):
        ucml.from_pypsa(network, network.snapshots[0])


def test_the_cost_of_a_fixed_output_is_not_left_out_silently(network):
    network.generators.loc["gas", "p_set"] = 20.0
    with pytest.warns(ucml.UcmlWarning, match="Generator 'gas': a fixed output"):
        grid = ucml.from_pypsa(network, network.snapshots[0])
    assert "gas" not in grid.unit_ids


def test_other_objects_are_refused(network):
    with pytest.raises(ucml.InputError, match="Network, not DataFrame"):
        ucml.from_pypsa(network.buses)
