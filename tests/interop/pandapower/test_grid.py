import copy

import numpy as np
import pytest

import ucml

pp = pytest.importorskip("pandapower")
networks = pytest.importorskip("pandapower.networks")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def add_line(net, start, end, name=None, x=0.4, **more):
    more = {"max_loading_percent": 80.0, **more}
    return pp.create_line_from_parameters(net, start, end, 10, 0.1, x, 9, 0.4, name=name, **more)


@pytest.fixture(scope="module")
def original():
    """Two islands, with every kind of element that is modelled and indices that skip."""
    net = pp.create_empty_network("mixed", sn_mva=37)
    for index, kv in {3: 110, 1: 110, 7: 110, 8: 110, 9: 110, 12: 20, 13: 20, 14: 10}.items():
        pp.create_bus(net, kv, index=index)
    pp.create_buses(net, 2, 110, index=[20, 21])
    pp.create_bus(net, 110, index=30, in_service=False)
    add_line(net, 3, 1, "north", index=5)
    add_line(net, 3, 1, "twin", x=0.5, parallel=2, df=0.7)
    add_line(net, 1, 7, "twin")
    add_line(net, 3, 9, x=0.9)
    add_line(net, 20, 21, "island")
    add_line(net, 3, 7, "off", in_service=False)
    add_line(net, 1, 30, "dead end")
    pp.create_switch(net, 8, add_line(net, 3, 8, "open"), "l", closed=False)
    for start, end in ((7, 8), (8, 9), (9, 7)):
        pp.create_switch(net, start, end, "b")
    pp.create_switch(net, 1, 20, "b", closed=False)
    pp.create_switch(net, 12, 13, "b", z_ohm=0.5, name="coupler")
    tap = {"tap_side": "hv", "tap_neutral": 0, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    for name, start, shift, position in (("north", 1, 0, 3), ("shifter", 7, 2, -2)):
        pp.create_transformer_from_parameters(
            net, start, 12, 40, 115, 20, 0.3, 12, 20, 0.1, shift, tap_pos=position, name=name,
            max_loading_percent=90.0, **tap,
        )  # fmt: skip
    pp.create_transformer3w(net, 3, 13, 14, "63/25/38 MVA 110/20/10 kV", max_loading_percent=100.0)
    pp.create_impedance(net, 1, 9, 0.01, 0.08, 50, name="tie")
    for bus, mw in ((9, 70), (12, 30), (14, 6), (21, 11), (30, 5)):
        pp.create_load(net, bus, mw, scaling=0.9)
    pp.create_load(net, 1, 99, in_service=False)
    pp.create_sgen(net, 13, 8, scaling=0.5)
    pp.create_storage(net, 8, 2, 10)
    pp.create_shunt(net, 12, 1, p_mw=0.7, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 1, 2, 0, 1, 0)
    pp.create_xward(net, 7, 1, 0, 0.5, 0, 0.1, 3, 1.0)
    pp.create_motor(net, 14, 1.0, 0.9, efficiency_percent=90)
    pp.create_gen(net, 1, 4, controllable=False, name="fixed")
    box = {"min_p_mw": 0.0, "controllable": True}
    units = {
        ("ext_grid", pp.create_ext_grid(net, 3, name="import")): 10,
        ("gen", pp.create_gen(net, 8, 20, max_p_mw=90.0, name="peaker", **box)): 45,
        ("gen", pp.create_gen(net, 20, 0, max_p_mw=50.0, slack=True, **box)): 20,
        ("sgen", pp.create_sgen(net, 12, 3, max_p_mw=9.0, name="wind", **box)): 1,
        ("load", pp.create_load(net, 3, 2, max_p_mw=7.0, name="pump", **box)): -30,
    }
    for (table, index), price in units.items():
        pp.create_poly_cost(net, index, table, price)
    return net


@pytest.fixture
def net(original):
    return copy.deepcopy(original)


def their_flows(net):
    three = net.res_trafo3w
    coupling = net.switch.closed & (net.switch.et == "b") & (net.switch.z_ohm > 0)
    parts = [net.res_line.p_from_mw, net.res_trafo.p_hv_mw, three.p_hv_mw, -three.p_mv_mw]
    parts += [-three.p_lv_mw, net.res_impedance.p_from_mw]
    if coupling.any():
        parts.append(net.res_switch.p_from_mw[coupling])
    return np.nan_to_num(np.concatenate(parts).astype(float))


def their_dispatch(net):
    parts = [net.res_ext_grid.p_mw]
    for table, sign in (("gen", 1), ("sgen", 1), ("load", -1), ("storage", -1)):
        flags = net[table].get("controllable", [table == "gen"] * len(net[table]))
        parts.append(sign * net[f"res_{table}"].p_mw[np.array(flags, dtype=bool)])
    return np.nan_to_num(np.concatenate(parts).astype(float))


def assert_same_flows(net):
    grid = ucml.from_pandapower(net)
    pp.rundcpp(net)
    flows = grid.flows(their_dispatch(net), grid.load)
    assert np.abs(flows).max() > 0
    np.testing.assert_allclose(flows, their_flows(net), atol=1e-6)


def test_flows_equal_rundcpp(net):
    net.gen["scaling"] = 0.8
    assert_same_flows(net)


@pytest.mark.parametrize(("kind", "bus", "element"), [("t", 12, 1), ("t3", 13, 0)])
def test_flows_with_a_transformer_switched_off(net, kind, bus, element):
    pp.create_switch(net, bus, element, kind, closed=False)
    assert_same_flows(net)


@pytest.mark.parametrize("case", ["case89pegase", "case1888rte"])
def test_flows_on_bundled_networks(case):
    assert_same_flows(getattr(networks, case)())


def test_cost_and_congested_flows_equal_rundcopp(net):
    net.switch.loc[net.switch.z_ohm > 0, "closed"] = False  # rundcopp gives it another reactance
    net.line["max_loading_percent"] = 30.0
    grid = ucml.from_pandapower(net)
    solution = ucml.solve(grid, screening=ucml.screen(grid), mip_gap=0)
    pp.rundcopp(net)
    assert np.isclose(np.abs(solution.flow), grid.branches.rating).any()
    assert solution.cost == pytest.approx(net.res_cost, rel=1e-6)
    np.testing.assert_allclose(solution.flow, their_flows(net), atol=1e-3)


def test_ratings_are_those_of_rundcopp(net):
    net.line.loc[5, "max_loading_percent"] = np.nan
    del net.trafo["max_loading_percent"]
    grid = ucml.from_pandapower(net)
    rating = dict(zip(grid.branch_ids, grid.branches.rating, strict=True))
    assert rating["twin (line 6)"] == pytest.approx(0.8 * 0.4 * 0.7 * 2 * 110 * 3**0.5)
    assert rating["north (line 5)"] == rating["shifter"] == rating["coupler"] == np.inf
    assert (rating["trafo3w 0 mv"], rating["tie"]) == (25, 50)


def test_piecewise_and_quadratic_costs():
    net = networks.case5()
    assert ucml.solve(ucml.from_pandapower(net)).status == "optimal"
    linear = net.poly_cost.copy()
    net.poly_cost["cp2_eur_per_mw2"] = 0.001
    pp.rundcopp(net)
    chords = ucml.solve(ucml.from_pandapower(net), mip_gap=0).cost
    assert net.res_cost * (1 - 1e-7) <= chords <= net.res_cost * 1.001

    net.poly_cost = linear.iloc[:0]
    for row in linear.itertuples():
        price = row.cp1_eur_per_mw
        pp.create_pwl_cost(net, row.element, row.et, [[0, 30, price], [30, 100, price + 7]])
    pp.rundcopp(net)
    cost = ucml.solve(ucml.from_pandapower(net), mip_gap=0).cost
    assert cost == pytest.approx(net.res_cost, rel=1e-6)


def test_results_carry_the_users_names(net):
    net.line.loc[9, "name"] = "line 8"  # what the line with no name is called
    grid = ucml.from_pandapower(net)
    solution = ucml.solve(grid)
    assert solution.flow_frame().branch.tolist() == [
        *("north (line 5)", "twin (line 6)", "twin (line 7)", "line 8", "line 8 (line 9)"),
        *("off", "dead end", "open", "north (trafo 0)", "shifter"),
        *("trafo3w 0 hv", "trafo3w 0 mv", "trafo3w 0 lv", "tie", "coupler"),
    ]
    assert solution.to_frame().unit.tolist() == ["import", "peaker", "gen 2", "wind", "pump"]
    assert grid.bus_ids.tolist() == [3, 1, 7, 12, 13, 14, 20, 21, 30, -1]


def test_the_network_is_not_changed(net):
    before = pp.to_json(net), set(net)
    ucml.from_pandapower(net)
    assert (pp.to_json(net), set(net)) == before


@pytest.mark.parametrize(
    ("table", "add"),
    [
        ("asymmetric_load", lambda net, **k: pp.create_asymmetric_load(net, 1, 1.0, **k)),
        ("asymmetric_sgen", lambda net, **k: pp.create_asymmetric_sgen(net, 1, 1.0, **k)),
    ],
)
def test_what_is_not_modelled_is_refused_unless_out_of_service(net, table, add):
    add(net, name="odd")
    with pytest.raises(ucml.InputError, match=f"{table} 'odd': ucml does not model"):
        ucml.from_pandapower(net)
    net[table]["in_service"] = False
    assert_same_flows(net)


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "message"),
    [
        ("load", 0, "p_mw", np.nan, "load 0: p_mw is not a finite"),
        ("line", 5, "x_ohm_per_km", 0.0, "line 'north': x_ohm_per_km"),
        ("line", 5, "to_bus", 99, "line 'north': to_bus is not in net.bus"),
        ("line", 9, "max_i_ka", -1.0, "'island': its rating is negative"),
        ("line", 5, "parallel", 0, "line 'north': parallel must be a whole number"),
        (
            "line",
            5,
            "max_loading_percent_nminus1",
            0.0,
            "line 'north': max_loading_percent_nminus1",
        ),
        ("gen", 1, "min_p_mw", 500.0, "'peaker': min_p_mw is above"),
    ],
)
def test_bad_values_are_named(net, table, row, column, value, message):
    net[table].loc[row, column] = value
    with pytest.raises(ucml.InputError, match=message):
        ucml.from_pandapower(net)


def test_unusable_costs_stop_solving_but_not_screening(net):
    net.poly_cost.loc[1, "cp2_eur_per_mw2"] = -1.0
    for costs, message in (
        (net.poly_cost, "'peaker'.*not convex"),
        (net.poly_cost[:0], "no costs"),
    ):
        net.poly_cost = costs
        grid = ucml.from_pandapower(net)
        assert ucml.screen(grid).removed > 0
        with pytest.raises(ucml.InputError, match=message):
            ucml.solve(grid)


def test_warnings_name_what_is_left_out(net):
    net.gen["slack"] = False
    pp.create_poly_cost(net, 0, "gen", 5)
    with pytest.warns(ucml.UcmlWarning) as caught:
        assert_same_flows(net)
    ours = [str(w.message).split(":")[0] for w in caught if w.category is ucml.UcmlWarning]
    assert ours == ["bus 20, 21", "gen 'fixed'"]


def test_other_objects_are_refused():
    with pytest.raises(ucml.InputError, match="must be a pandapower network, not dict"):
        ucml.from_pandapower({})
