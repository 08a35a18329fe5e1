"""30 MW of fixed load on a supply at 10, and one more element with a minimum."""

import pytest

import ucml

pp = pytest.importorskip("pandapower")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def network(table, low, high, price):
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 2, 100)
    pp.create_line_from_parameters(net, 0, 1, 1, 0.1, 4, 0, 1, max_loading_percent=100.0)
    pp.create_load(net, 1, 30, controllable=False)
    supply = pp.create_ext_grid(net, 0, min_p_mw=0.0, max_p_mw=500.0)
    pp.create_poly_cost(net, supply, "ext_grid", 10)
    more = {"max_e_mwh": 100} if table == "storage" else {}
    create = getattr(pp, f"create_{table}")
    element = create(net, 1, 0, min_p_mw=low, max_p_mw=high, controllable=True, **more)
    pp.create_poly_cost(net, element, table, price)
    return net


@pytest.mark.parametrize(
    ("table", "low", "high", "price", "cost"),
    [
        ("load", 12.0, 40.0, 0, 420),
        ("load", 12.0, 12.0, 0, 420),
        ("load", 12.0, 40.0, -4, 420 - 48),
        ("load", 12.0, 40.0, -14, 700 - 560),
        ("storage", 5.0, 20.0, 0, 350),
        ("storage", 5.0, 20.0, 3, 365),
        ("storage", -20.0, -5.0, 0, 100),
        ("sgen", -20.0, -5.0, 0, 350),
    ],
)
def test_a_minimum_is_served(table, low, high, price, cost):
    net = network(table, low, high, price)
    grid = ucml.from_pandapower(net)
    pp.rundcopp(net)
    assert net.res_cost == pytest.approx(cost, abs=1e-3)
    solution = ucml.solve(grid, mip_gap=0)
    assert solution.cost == pytest.approx(cost)
    sign = 1 if table == "sgen" else -1
    assert solution.dispatch[1] == pytest.approx(sign * net[f"res_{table}"].p_mw.iloc[-1], abs=1e-3)
    assert solution.flow[0] == pytest.approx(net.res_line.p_from_mw[0], abs=1e-3)
    assert ucml.solve_day(ucml.load_day(grid, grid.load[None])).cost == pytest.approx(cost)


@pytest.mark.parametrize("strategy", ["lp_first", "lazy"])
def test_an_idle_load_still_pays_its_constant(strategy):
    net = network("load", 0.0, 40.0, 0)
    net.poly_cost.loc[1, "cp0_eur"] = -7.0  # pandapower negates a consumer's cost
    solution = ucml.solve(ucml.from_pandapower(net), strategy=strategy)
    pp.rundcopp(net)
    assert net.res_cost == pytest.approx(307, abs=1e-3)
    assert (solution.cost, solution.commitment.tolist()) == (pytest.approx(307), [1, 1])
