import highspy
import numpy as np
import pandas as pd
import pytest

import ucml
from tests.pypsa_networks import EXACT, QUIET, add_storage_and_links, commit, meshed
from ucml.interop.extras import release

pytest.importorskip("pypsa")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

OK = ("ok", "optimal")


def both(network, outages, **options):
    """The network optimised by ucml and by PyPSA, at the same objective."""
    theirs = network.copy()
    listed = None if isinstance(outages, str) else outages
    assert theirs.optimize.optimize_security_constrained(branch_outages=listed, **options) == OK
    assert ucml.optimize_pypsa(network, branch_outages=outages, **options) == OK
    assert network.objective == pytest.approx(theirs.objective, rel=1e-7)
    assert network.model.constraints["security"].size > 0
    return network, theirs


def test_results_equal_those_of_the_whole_model_from_a_fraction_of_its_rows():
    network = meshed(0)
    add_storage_and_links(network, 0)
    ours, theirs = both(network, "n-1", **QUIET)
    for kind, result in (("Line", "p0"), ("Bus", "marginal_price")):
        tables = (n.c[kind].dynamic[result] for n in (ours, theirs))
        pd.testing.assert_frame_equal(*tables, atol=1e-5)
    limits = ours.model.constraints["security"].dual.to_dataframe()
    assert len(limits) < 0.1 * (2 * 8 * 7 * 4)  # sides, outages, other branches and snapshots
    assert {"at", "branch", "side", "outage"} <= set(limits)
    # The last solve starts from the basis that the generation of limits ended with.
    assert ours.model.solver_model.getInfo().simplex_iteration_count == 0


def test_committable_units_and_extendable_lines():
    network = meshed(1)
    commit(network, 1)
    network.lines.loc["ad", ["s_nom_extendable", "capital_cost"]] = True, 150.0
    outages = (("Line", "ab"), ("Line", "fa"), ("Transformer", "be"))
    if release("pypsa") >= (1, 2):
        outages = pd.MultiIndex.from_tuples(outages)
    both(network, outages, **EXACT)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2, 8))
def test_more_networks_and_options(seed):
    network = meshed(seed)
    options = [{"io_api": "lp"}, {"solver": "ipm"}, {"snapshots": network.snapshots[1:3]}][seed % 3]
    if seed == 3:
        network.generators["marginal_cost_quadratic"] = 0.05
    if seed == 5:
        commit(network, seed)
    both(network, ["ab", "ad", "fa"], **options, **EXACT)


@pytest.fixture
def twins(two_buses):
    two_buses.add("Line", ["one", "two"], bus0="a", bus1="b", x=1, r=0.1, s_nom=100)
    return two_buses


def test_the_final_check_finds_the_limits_with_any_solver(twins, monkeypatch):
    monkeypatch.setattr("ucml.interop.pypsa.optimize.generate_on_relaxation", lambda *_: {})
    assert ucml.optimize_pypsa(twins, branch_outages=["one"], **QUIET) == OK
    assert twins.objective == pytest.approx(100 * 10 + 50 * 50)


@pytest.mark.parametrize("edit", ["changeColsBounds", "deleteRows"])
def test_a_relaxation_that_highs_refuses_is_left_aside(twins, monkeypatch, edit):
    monkeypatch.setattr(highspy.Highs, edit, lambda *_: highspy.HighsStatus.kError)
    monkeypatch.delattr("ucml.interop.pypsa.relaxation._Relaxation.run")
    assert ucml.optimize_pypsa(twins, branch_outages=["one"], **QUIET) == OK
    assert twins.objective == pytest.approx(100 * 10 + 50 * 50)


def test_a_limit_that_the_caller_tightens_holds_after_an_outage_too(twins):
    def tighten(network, snapshots):
        assert snapshots.tolist() == ["now"]
        network.model.constraints["Line-fix-s-upper"].rhs = 80

    ucml.optimize_pypsa(twins, branch_outages="n-1", extra_functionality=tighten, **QUIET)
    assert twins.objective == pytest.approx(80 * 10 + 70 * 50)


def test_without_outages_it_is_optimize(twins):
    assert ucml.optimize_pypsa(twins, **QUIET) == OK
    assert twins.objective == pytest.approx(1500)


def test_an_insecure_solution_never_reaches_the_network(twins):
    twins.generators.loc["dear", "p_nom"] = 10
    assert ucml.optimize_pypsa(twins, branch_outages="n-1", **QUIET) == ("warning", "infeasible")
    assert twins.generators_t.p.empty


def test_an_outage_that_splits_an_island_is_skipped(twins):
    twins.add("Bus", "c", v_nom=100)
    twins.add("Line", "spur", bus0="b", bus1="c", x=1, r=0.1, s_nom=np.inf)
    twins.add("Load", "farm", bus="c", p_set=10)
    with pytest.warns(ucml.UcmlWarning, match="branch 'spur': its outage would split"):
        ucml.optimize_pypsa(twins, branch_outages="n-1", **QUIET)
    assert twins.objective == pytest.approx(100 * 10 + 60 * 50)


def test_bad_outages_are_named(network):
    for outages, message in (
        ("ab", 'must be "n-1" or a list'),
        (["ab", "cd"], "has no 'Line cd'; a name alone means a line"),
        ([("Link", "ab")], "has no 'Link ab'"),
        (["off"], "'Line off' is not active"),
    ):
        with pytest.raises(ucml.InputError, match=message):
            ucml.optimize_pypsa(network, branch_outages=outages)
    network.investment_periods = [2030, 2040]
    with pytest.raises(ucml.InputError, match="investment periods"):
        ucml.optimize_pypsa(network, branch_outages="n-1")
    network.set_scenarios(["dry", "wet"])
    with pytest.raises(ucml.InputError, match="scenarios"):
        ucml.optimize_pypsa(network, branch_outages="n-1")
