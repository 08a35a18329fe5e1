"""Parallel circuits, and what PyPSA's releases add. Costs are by hand."""

import numpy as np
import pandas as pd
import pytest

import ucml
from ucml.interop.extras import release

pytest.importorskip("pypsa")

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")

ENDS = {"bus0": "a", "bus1": "b"}
SHIFTER = {**ENDS, "x": 1, "s_nom": 1, "phase_shift_max": 9}
STEPPED = {"bus": "a", "p_nom": 9, "marginal_cost": {0: 0, 0.5: 1, 1: 2}}


def cost(network, **options):
    return ucml.solve(ucml.from_pypsa(network), mip_gap=0, **options).cost


def optimized(network):
    network.optimize(log_to_console=False)
    return network.objective


@pytest.mark.parametrize(
    ("kind", "attributes", "secure_mw"),
    [
        ("Line", {"type": "Al/St 240/40 2-bundle 220.0", "length": 9, "num_parallel": 2}, 100),
        ("Line", {"x": 1, "num_parallel": 3}, 400 / 3),
        ("Line", {"x": 1, "num_parallel": 2.5}, 100),
        ("Transformer", {"x": 0.1, "num_parallel": 2}, 100),
    ],
)
def test_an_outage_takes_one_circuit(two_buses, kind, attributes, secure_mw):
    two_buses.add(kind, "pair", **ENDS, s_nom=200, **attributes)
    expected = 10 * secure_mw + 50 * (150 - secure_mw)
    assert cost(two_buses, contingencies="n-1") == pytest.approx(expected)


def test_a_source_with_no_bound_serves_any_load(two_buses):
    two_buses.add("Line", "ab", **ENDS, x=1, s_nom=np.inf)
    two_buses.generators.loc["cheap", "p_nom"] = np.inf
    assert cost(two_buses, load=[0, 5e6]) == pytest.approx(5e7)


@pytest.mark.parametrize("kind", ["Line", "Transformer"])
def test_angle_limits_hold_where_pypsa_enforces_them(two_buses, kind):
    # Either branch takes 0.001 radians per MW.
    x = {"Line": 10, "Transformer": 0.2}[kind]
    two_buses.add(kind, "ab", **ENDS, x=x, s_nom=200, v_ang_max=np.degrees(0.1))
    expected = 1500
    if release("pypsa") >= (1, 4):
        two_buses.transformers["phase_shift"] = np.degrees(0.02)
        expected = {"Line": 100 * 10 + 50 * 50, "Transformer": 80 * 10 + 70 * 50}[kind]
    assert cost(two_buses) == pytest.approx(expected)
    assert ucml.solve_day(ucml.load_day(two_buses)).cost == pytest.approx(expected)
    assert optimized(two_buses) == pytest.approx(expected)


def test_a_day_has_a_phase_shift_where_optimize_has(two_buses):
    two_buses.add("Line", "ab", **ENDS, x=10, s_nom=75)
    two_buses.add("Transformer", "shifter", **ENDS, x=0.2, s_nom=200, phase_shift=np.degrees(0.05))
    shifted = (75 + 25) * 10 + 50 * 50
    assert cost(two_buses) == pytest.approx(shifted)
    if release("pypsa") >= (1, 3):
        day, expected = ucml.load_day(two_buses), shifted
    else:
        with pytest.warns(ucml.UcmlWarning, match="'shifter': PyPSA's optimize ignores its phase"):
            day, expected = ucml.load_day(two_buses), 1500
    assert ucml.solve_day(day).cost == pytest.approx(expected)
    assert optimized(two_buses) == pytest.approx(expected)


@pytest.mark.parametrize("read", [ucml.from_pypsa, ucml.load_day])
@pytest.mark.parametrize(
    ("since", "kind", "attributes", "cause"),
    [
        ((1, 2), "Link", {**ENDS, "delay": 1}, "delay"),
        ((1, 2), "Process", ENDS, "not modelled"),
        ((1, 3), "Transformer", SHIFTER, "phase_shift_min"),
        ((1, 4), "Generator", {"bus": "a", "maintainable": True}, "maintainable"),
        ((1, 4), "Generator", STEPPED, "a piecewise marginal_cost"),
    ],
)
def test_newer_features_are_refused(two_buses, read, since, kind, attributes, cause):
    if release("pypsa") < since:
        pytest.skip("this release of PyPSA does not have it")
    two_buses.add(kind, "odd", **attributes)
    with pytest.raises(ucml.InputError, match=f"{kind} 'odd': {cause}"):
        read(two_buses)


@pytest.mark.parametrize("read", [ucml.from_pypsa, ucml.load_day])
def test_what_a_later_release_adds_is_refused_once_it_is_set(two_buses, monkeypatch, read):
    generators = two_buses.c["Generator"]
    attributes = generators.defaults.copy()
    attributes.loc["derating"] = attributes.loc["p_max_pu"]
    original = type(generators).defaults
    monkeypatch.setattr(
        type(generators),
        "defaults",
        property(lambda c: attributes if c is generators else original.fget(c)),
    )
    two_buses.generators["derating"], two_buses.generators["owner"] = 1.0, "the user's own column"
    read(two_buses)
    generators.dynamic["derating"] = pd.DataFrame({"dear": 0.5}, two_buses.snapshots)
    with pytest.raises(ucml.InputError, match="Generator 'dear': derating is not modelled"):
        read(two_buses)
    two_buses.generators.loc["cheap", "derating"] = 0.0
    with pytest.raises(ucml.InputError, match="Generator 'cheap', 'dear': derating"):
        read(two_buses)
