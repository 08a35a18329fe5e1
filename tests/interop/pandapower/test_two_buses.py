"""150 MW at bus 1, with a unit at 10 on bus 0 and one at 50 on bus 1. Costs are by hand."""

import numpy as np
import pytest

import ucml

pp = pytest.importorskip("pandapower")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


@pytest.fixture
def net():
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 2, 100, name=["plant", "town"], zone=[1.0, 2.0])
    pp.create_load(net, 1, 150)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 0, min_p_mw=0.0), "ext_grid", 10)
    gen = pp.create_gen(net, 1, 0, min_p_mw=0.0, max_p_mw=200.0, controllable=True, slack=True)
    pp.create_poly_cost(net, gen, "gen", 50)
    return net


def add_circuits(net, table, parallel, **more):
    """Circuits of 100 MW each."""
    more = {"parallel": parallel, "max_loading_percent": 100.0, **more}
    if table == "line":
        pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 4, 0, 1 / 3**0.5, **more)
    else:
        pp.create_transformer_from_parameters(net, 0, 1, 100, 100, 100, 0, 10, 0, 0, **more)
    net.gen["slack"] = False


def secure_cost(net):
    return ucml.solve(ucml.from_pandapower(net), contingencies="n-1", mip_gap=0).cost


@pytest.mark.parametrize("table", ["line", "trafo"])
@pytest.mark.parametrize("rows", [[1, 1], [2]])
def test_an_outage_takes_one_circuit_and_leaves_the_emergency_rating(net, table, rows):
    for parallel in rows:
        add_circuits(net, table, parallel)
    assert secure_cost(net) == pytest.approx(100 * 10 + 50 * 50)
    net[table]["max_loading_percent_nminus1"] = 130.0
    assert secure_cost(net) == pytest.approx(130 * 10 + 20 * 50)


def test_each_rating_may_be_missing(net):
    for normal, emergency in ((np.nan, 130.0), (80.0, np.nan), (np.nan, np.nan)):
        add_circuits(net, "line", 1, max_loading_percent=normal)
        net.line.loc[net.line.index[-1], "max_loading_percent_nminus1"] = emergency
    branches = ucml.from_pandapower(net).branches
    np.testing.assert_allclose(branches.rating, [np.inf, 80, np.inf])
    np.testing.assert_allclose(branches.emergency_rating, [130, 80, np.inf])


def test_a_source_with_no_bound_serves_any_load(net):
    add_circuits(net, "line", 1, max_loading_percent=np.nan)
    assert ucml.solve(ucml.from_pandapower(net), [0, 5e6]).cost == pytest.approx(5e7)


def test_two_slack_buses_in_one_island_are_named(net):
    add_circuits(net, "line", 1)
    net.gen["slack"] = True
    with pytest.warns(ucml.UcmlWarning, match="bus 0, 1: pandapower fixes the voltage angle"):
        ucml.from_pandapower(net)


def test_buses_keep_their_names_and_zones(net):
    buses = ucml.from_pandapower(net).buses
    assert (buses.name.tolist(), buses.zone.tolist()) == (["plant", "town"], ["1", "2"])


def test_a_dc_line_costs_what_rundcopp_finds(net):
    add_circuits(net, "line", 1)
    line = pp.create_dcline(net, 0, 1, 5, 4, 1, 1, 1, max_p_mw=27.0, name="cable")
    pp.create_poly_cost(net, line, "dcline", 3)
    solution = ucml.solve(ucml.from_pandapower(net), mip_gap=0)
    pp.rundcopp(net)
    # Of 27 MW sent, (27 - 1) / 1.04 = 25 arrive.
    by_hand = 27 * 13 + 100 * 10 + 25 * 50
    assert solution.cost == pytest.approx(by_hand)
    assert net.res_cost == pytest.approx(by_hand, rel=1e-5)
    np.testing.assert_allclose(solution.transfer, net.res_dcline.p_from_mw, atol=1e-3)


def test_a_dc_line_runs_in_the_direction_that_rundcopp_allows(net):
    add_circuits(net, "line", 1)
    pp.create_dcline(net, 1, 0, -5, 0, 0, 1, 1, max_p_mw=40.0)
    cost = ucml.solve(ucml.from_pandapower(net)).cost
    pp.rundcopp(net)
    assert cost == pytest.approx(net.res_cost, rel=1e-5)


def test_odd_dc_lines_are_named(net):
    pp.create_dcline(net, 0, 1, 5, 0, 7, 1, 1, in_service=False)
    assert ucml.solve(ucml.from_pandapower(net)).cost == pytest.approx(7500)
    pp.create_dcline(net, 0, 1, 5, 0, 0, 1, 1, name="cable")
    with pytest.warns(ucml.UcmlWarning, match="dcline 'cable': it has no finite rating"):
        assert ucml.solve(ucml.from_pandapower(net)).cost == pytest.approx(1500)
    net.dcline["max_p_mw"], net.dcline["min_p_mw"] = 50.0, 20.0
    pp.create_poly_cost(net, 1, "dcline", 3, cp2_eur_per_mw2=-0.1)
    with pytest.warns(ucml.UcmlWarning, match="dcline 'cable': pandapower's OPF ignores min_p_mw"):
        grid = ucml.from_pandapower(net)
    with pytest.raises(ucml.InputError, match="dcline 'cable'"):
        ucml.solve(grid)


def test_what_a_later_release_adds_is_refused_once_it_is_set(net, monkeypatch):
    create_empty_network = pp.create_empty_network

    def create_gen(net, bus, must_run=False, derating=1.0): ...

    def with_a_new_table(**options):
        empty = create_empty_network(**options)
        empty["corridor"] = net.bus.iloc[:0]
        return empty

    monkeypatch.setattr(pp, "create_gen", create_gen)
    monkeypatch.setattr(pp, "create_empty_network", with_a_new_table)
    net.gen = net.gen.assign(must_run=False, derating=1.0, owner="the user's own column")
    assert ucml.solve(ucml.from_pandapower(net)).cost == pytest.approx(7500)
    net.gen["derating"] = 0.0
    with pytest.raises(ucml.InputError, match="gen 0: derating is new in pandapower"):
        ucml.from_pandapower(net)
    net["corridor"] = net.bus[["name"]]
    with pytest.raises(ucml.InputError, match="corridor 'plant', 'town': this table is new"):
        ucml.from_pandapower(net)
