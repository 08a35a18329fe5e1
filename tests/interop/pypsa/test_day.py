import numpy as np
import pandas as pd
import pytest

import ucml
from tests.pypsa_networks import EXACT, add_storage_and_links, commit, meshed
from ucml.interop.extras import release

pytest.importorskip("pypsa")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")


def seeds(quick, slow):
    later = (pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, quick + slow))
    return [*range(quick), *later]


def solved(day):
    solution = ucml.solve_day(day, mip_gap=0)
    assert ucml.validate_day(day, solution) == []
    return solution


@pytest.mark.parametrize("seed", seeds(1, 7))
def test_committable_units_cost_what_optimize_finds(seed):
    network = meshed(seed, periods=6)
    commit(network, seed)
    network.snapshot_weightings *= [0.5, 1.0, 2.0][seed % 3]
    if release("pypsa") < (1, 1):  # it mishandles a mix of units with and without a ramp limit
        for name in ("ramp_limit_up", "ramp_limit_down"):
            network.generators[name] = network.generators[name].fillna(1.0)
    network.generators.loc["c peak", ["ramp_limit_up", "ramp_limit_down", "p_min_pu"]] = (
        0.1,
        0.05,
        0.02,
    )
    solution = solved(ucml.load_day(network))
    assert network.optimize(**EXACT) == ("ok", "optimal")
    assert solution.cost == pytest.approx(network.objective, rel=1e-6)


@pytest.mark.parametrize("seed", seeds(2, 10))
def test_storage_and_dc_lines_cost_what_optimize_finds(seed):
    network = meshed(seed, periods=6)
    commit(network, seed)
    add_storage_and_links(network, seed)
    network.snapshot_weightings *= [2.0, 0.5, 1.0][seed % 3]
    is_secure = seed % 2
    solution = solved(ucml.load_day(network, contingencies="n-1" if is_secure else None))
    optimize = network.optimize.optimize_security_constrained if is_secure else network.optimize
    assert optimize(**EXACT) == ("ok", "optimal")
    assert solution.cost == pytest.approx(network.objective, rel=1e-6)
    assert solution.discharge.max() > 1
    assert np.abs(solution.transfer).max() > 1


def test_set_points_outages_and_unlimited_units_cost_what_optimize_finds(network):
    def hourly(*values):
        return pd.Series(values, network.snapshots, dtype=float)

    network.add(
        "Generator", "nuclear", bus="c", p_nom=60, p_min_pu=0.5, p_max_pu=hourly(1, 0, 1),
        committable=True, start_up_cost=100, min_down_time=2, down_time_before=1, marginal_cost=2,
    )  # fmt: skip
    network.add("Generator", "chp", bus="d", p_nom=30, marginal_cost=80, p_set=hourly(np.nan, 9, 0))
    network.add("Generator", "pump", bus="a", p_nom=15, sign=-1, marginal_cost=-20)
    day = ucml.load_day(network)
    solution = solved(day)
    network.optimize(**EXACT)
    assert solution.cost == pytest.approx(network.objective)
    assert day.labels == [f"2030-01-01 0{hour}:00:00" for hour in range(3)]
    theirs = network.generators_t.p.reindex(columns=day.grid.unit_ids).fillna(0)
    np.testing.assert_allclose(solution.dispatch, theirs * network.generators.sign, atol=1e-5)


def test_a_quadratic_cost_becomes_chords(two_buses):
    two_buses.generators.loc["dear", "marginal_cost_quadratic"] = 0.1
    # 150 MW lies midway between the points at 140 and 160.
    by_hand = 50 * 150 + 0.1 * (140**2 + 160**2) / 2
    assert solved(ucml.load_day(two_buses)).cost == pytest.approx(by_hand)


def test_start_and_hours_choose_the_snapshots(network, pypsa_original):
    day = ucml.load_day(network, start="2030-01-01 01:00", hours=1)
    assert day.load.sum(axis=1).tolist() == [190 + 40 + 25]
    assert ucml.load_day(network, start="2030-01-01").periods == 3
    assert network.equals(pypsa_original)
    for options, message in (
        ({"start": "noon"}, "start 'noon' does not name one snapshot"),
        ({"hours": 4}, "3 snapshots of 1 h"),
        ({"hours": 1.5}, "does not fit"),
        ({"loads": [[1.0] * 6]}, "holds its own"),
    ):
        with pytest.raises(ucml.InputError, match=message):
            ucml.load_day(network, **options)


def test_periods_must_be_equal(network):
    network.add("StorageUnit", "hydro", bus="a", p_nom=5)
    network.snapshot_weightings["stores"] = 2.0
    with pytest.raises(ucml.InputError, match="'hydro': the stores and objective columns"):
        ucml.load_day(network)
    network.snapshot_weightings["objective"] = [1.0, 1.0, 3.0]
    with pytest.raises(ucml.InputError, match="02:00:00 one of 3"):
        ucml.load_day(network)


def test_a_ramp_that_pypsa_reads_more_strictly_is_named(two_buses):
    two_buses.generators.loc["dear", ["committable", "ramp_limit_up"]] = True, 0.2
    with pytest.warns(ucml.UcmlWarning, match="'dear': PyPSA also makes it give at least"):
        day = ucml.load_day(two_buses)
    assert day.omissions[0].startswith("Generator 'dear': PyPSA also")


LINK, VARYING = {"bus0": "a", "bus1": "e", "p_nom": 5}, [0.5, 0.6, 0.7]


@pytest.mark.parametrize(
    ("kind", "attributes", "cause"),
    [
        ("StorageUnit", {"bus": "a", "cyclic_state_of_charge": True}, "cyclic_state_of_charge"),
        ("StorageUnit", {"bus": "a", "inflow": [0, 0, 1]}, "inflow"),
        ("StorageUnit", {"bus": "a", "p_set": 0.0}, "p_set"),
        ("StorageUnit", {"bus": "a", "efficiency_store": 0}, "efficiency_store"),
        ("Store", {"bus": "a", "e_cyclic": True}, "e_cyclic"),
        ("Store", {"bus": "a", "e_nom": np.inf}, "e_nom must be finite"),
        ("Link", {**LINK, "p_max_pu": VARYING}, "p_max_pu varies in time"),
        ("Generator", {"bus": "a", "ramp_limit_up": VARYING}, "ramp_limit_up varies in time"),
        ("Generator", {"bus": "a", "p_nom_extendable": True}, "p_nom_extendable"),
        ("Generator", {"bus": "a", "e_sum_min": 9, "e_sum_max": 8}, "e_sum_min is above"),
        ("Generator", {"bus": "a", "p_nom": 5, "p_set": 6}, "p_set is outside"),
        ("Generator", {"bus": "a", "committable": True, "start_up_cost": -1}, "start_up_cost"),
        ("GlobalConstraint", {"type": "tech_capacity_expansion_limit"}, "its type is not"),
    ],
)
def test_refusals_name_the_element_and_the_cause(network, kind, attributes, cause):
    network.add(kind, "odd", **attributes)
    with pytest.raises(ucml.InputError, match=f"{kind} 'odd': {cause}"):
        ucml.load_day(network)
