import numpy as np
import pandas as pd
import pytest

import ucml
from ucml.interop.pypsa_ranges import injection_ranges

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

QUIET = {"log_to_console": False, "io_api": "direct"}


def solves_needed(network, change=lambda model: None, **options):
    """Check the objective against the full model's, and count the reduced models solved."""
    models, full = [], {}

    # The caller's hook sees the model with all its limits, which spares building it twice.
    def extra(network, snapshots):
        model = network.model
        change(model)
        models.append(model)
        if not full:
            assert model.solve("highs", **QUIET) == ("ok", "optimal")
            full.update(objective=model.objective.value, rows=model.solver_model.getNumRow())

    outcome = ucml.optimize_pypsa(network, extra_functionality=extra, **options, **QUIET)
    assert outcome == ("ok", "optimal")
    assert network.objective == pytest.approx(full["objective"], rel=1e-7)
    assert network.model.solver_model.getNumRow() < full["rows"]
    return len(models)


def test_only_limits_that_can_bind_reach_the_solver(network):
    full = network.copy()
    full.optimize(assign_all_duals=True, **QUIET)
    assert ucml.optimize_pypsa(network, assign_all_duals=True, **QUIET) == ("ok", "optimal")
    assert network.objective == pytest.approx(full.objective)
    kept = network.model.constraints["Line-fix-s-upper"].mask.to_pandas()
    assert kept["ac"].tolist() == [False, True, True]
    ours, theirs = (n.model.solver_model.getNumRow() for n in (network, full))
    assert theirs - ours == 2 * 7 * 3 - 2  # sides, active branches and snapshots, less those kept
    for kind, result in (("Line", "p0"), ("Line", "mu_upper"), ("Bus", "marginal_price")):
        ours, theirs = (n.c[kind].dynamic[result] for n in (network, full))
        pd.testing.assert_frame_equal(ours, theirs, atol=1e-6)


def test_coupled_snapshots_need_no_repair(network):
    gas = {"committable": True, "p_min_pu": 0.3, "start_up_cost": 200.0, "min_up_time": 2}
    network.generators.loc["gas", list(gas)] = list(gas.values())
    network.generators.loc["coal", ["ramp_limit_up", "p_min_pu"]] = 0.3, 0.1
    network.transformers.loc["bc", "phase_shift"] = 20.0  # optimize ignores this and the shunt
    network.add("ShuntImpedance", "leak", bus="d", g=2e-2)
    network.add("StorageUnit", "hydro", bus="d", p_nom=30, max_hours=2)
    network.add("Store", "battery", bus="c", e_nom=20, e_initial=5)
    network.add("Bus", "heat", carrier="heat")
    network.add("Store", "tank", bus="heat", e_nom_extendable=True, capital_cost=0.1)
    network.add("Link", "cable", bus0="a", bus1="f", p_nom=40, p_min_pu=-1)
    network.add("Link", "chp", bus0="a", bus1="heat", bus2="d", efficiency2=0.4, p_nom=30, delay2=1)
    network.add("Process", "plant", bus0="b", bus1="e", rate0=-2.0, rate1=0.5, p_nom=10)
    network.add("Generator", "solar", bus="f", p_nom_extendable=True, capital_cost=500)
    network.snapshot_weightings["stores"] = 0.5
    network.remove("Load", "shut")  # PyPSA counts an inactive load in buses_t.p
    assert solves_needed(network) == 1
    low, high = injection_ranges(network, network.snapshots)
    injected = network.buses_t.p[network.buses.index].to_numpy()
    np.testing.assert_allclose(injected.clip(low, high), injected, atol=1e-6)


def test_ranges_cover_each_kind_of_component(network):
    for kind in ("Generator", "Load"):
        network.remove(kind, network.c[kind].static.index)
    share = pd.Series([0.2, 1.0, 0.5], network.snapshots)
    network.add("Generator", "g", bus="a", p_nom=10, p_min_pu=share, sign=-1)
    network.add("StorageUnit", "s", bus="b", p_nom=10, p_min_pu=-0.5)
    network.add("Store", "e", bus="c", e_nom=10, e_initial=12)
    network.add("Link", "l", bus0="d", bus1="e", p_nom=10, p_max_pu=share, efficiency=0.5, delay=1)
    network.add("Generator", "new", bus="f", p_nom_extendable=True, p_min_pu=0.5)
    network.snapshot_weightings["stores"] = 2.0
    low, high = injection_ranges(network, network.snapshots)
    assert low[0].tolist() == [-10, -5, -6, -2, 0, 0]
    assert high[0].tolist() == [-2, 10, 6, 0, 5, np.inf]


def test_a_limit_that_the_caller_tightens_is_put_back(network):
    def tighten(model):
        limit = model.constraints["Line-fix-s-upper"]
        lhs, rhs = limit.lhs, limit.rhs.where(limit.rhs.coords["name"] != "ab", 15)
        model.remove_constraints("Line-fix-s-upper")
        model.add_constraints(lhs, "<=", rhs, name="Line-fix-s-upper")

    assert solves_needed(network, tighten, snapshots=network.snapshots[1:]) == 2
    assert network.lines_t.p0["ab"].max() == pytest.approx(15)


def test_all_limits_come_back_if_the_model_is_unbounded_without_them(network):
    def unbind(network, snapshots):
        network.model.remove_constraints(["Generator-fix-p-lower", "Generator-fix-p-upper"])

    outcome = ucml.optimize_pypsa(
        network, network.snapshots[:1], extra_functionality=unbind, **QUIET
    )
    assert outcome == ("ok", "optimal")
    assert network.lines_t.p0["ac"].max() == pytest.approx(100)


def test_an_infeasible_snapshot_is_reported_as_pypsa_does(network):
    network.lines.loc["ef", "s_nom"] = 10
    assert ucml.optimize_pypsa(network, **QUIET) == ("warning", "infeasible")


def test_what_cannot_be_screened_is_refused(network):
    with pytest.raises(ucml.InputError, match="transmission_losses"):
        ucml.optimize_pypsa(network, transmission_losses=2)
    network.transformers.loc["cd", "s_nom_extendable"] = True
    with pytest.raises(ucml.InputError, match="Transformer 'cd': s_nom_extendable"):
        ucml.optimize_pypsa(network)
    network.investment_periods = [2030, 2040]
    with pytest.raises(ucml.InputError, match="investment periods"):
        ucml.optimize_pypsa(network)
    network.set_scenarios(["dry", "wet"])
    with pytest.raises(ucml.InputError, match="scenarios"):
        ucml.optimize_pypsa(network)
