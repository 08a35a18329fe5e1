"""A town takes 150 MW over two lines of 100 MW, so with N-1 the far unit sends at most 100."""

import re
from dataclasses import replace

import numpy as np
import pypsa
import pytest

import ucml

QUIET = {"log_to_console": False}
SECURE = 2 * (100 * 10 + 50 * 50)


@pytest.fixture
def network():
    network = pypsa.Network()
    network.set_snapshots(range(2))
    network.add("Bus", ["a", "b"])
    network.add("Line", ["one", "two"], bus0="a", bus1="b", x=0.1, r=0.01, s_nom=100)
    units = {"p_nom": 200, "p_min_pu": 0.1, "committable": True, "marginal_cost": [10, 50, 70]}
    network.add("Generator", ["far", "near", "old"], bus=["a", "b", "b"], **units)
    network.add("Load", "town", bus="b", p_set=150)
    return network


@pytest.fixture
def screening(network):
    return ucml.screen_day(ucml.load_day(network, contingencies="n-1"), cost_bound=SECURE)


def old_unit_runs(network, snapshots):
    network.model.add_constraints(network.model["Generator-status"].sel(name="old") >= 1, name="v")


def test_statuses_limits_and_start_reach_the_model(network, screening, capfd):
    held = replace(screening, commitment=np.array([[-1, -1, 1], [-1, -1, 0]]), cost_bound=None)
    held = replace(held, start=np.array([[1, 1, 1], [1, 1, 0]]))
    assert ucml.optimize_screened(network, held) == ("ok", "optimal", False, 0, True)
    assert network.objective == pytest.approx(SECURE + 20 * 20)
    assert re.search("user-supplied|Assessing feasibility", capfd.readouterr().out)


def test_missing_limits_are_added(network, screening):
    none_likely = replace(screening, likely=(np.zeros(0, int),) * 2)
    assert ucml.optimize_screened(network, none_likely, **QUIET).limits_added == 4
    assert network.objective == pytest.approx(SECURE)


def test_statuses_that_break_the_users_rule_are_released(network, screening):
    assert (screening.commitment[:, 2] == 0).all()
    outcome = ucml.optimize_screened(network, screening, extra_functionality=old_unit_runs, **QUIET)
    assert (outcome.condition, outcome.released, outcome.within_bound) == ("optimal", True, False)
    assert network.objective == pytest.approx(SECURE + 2 * 20 * 20)


def test_a_screening_of_another_network_is_refused(network, screening):
    network.add("Generator", "new", bus="a", p_nom=1)
    with pytest.raises(ucml.InputError, match="other generators"):
        ucml.optimize_screened(network, screening)
