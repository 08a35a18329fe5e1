import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session")
def pypsa_original():
    """Two islands over three hours. The cheap unit is held back by the line 'ac'."""
    network = pytest.importorskip("pypsa").Network(name="mixed")
    network.set_snapshots(pd.date_range("2030-01-01", periods=3, freq="h"))

    def hourly(*values):
        return pd.Series(values, network.snapshots, dtype=float)

    network.add("Bus", list("abcdef"), v_nom=[220, 220, 220, 110, 110, 110])
    network.add(
        "Line",
        ["bc", "ab", "ab twin", "off", "ef"],
        bus0=list("baaae"),
        bus1=list("cbbef"),
        x=[9, 20, 25, 5, 4],
        r=1,
        s_nom=[300, 200, 200, 1, 90],
        active=[True, True, True, False, True],
    )
    network.add(
        "Line", "ac", bus0="a", bus1="c", type="Al/St 240/40 2-bundle 220.0", length=50,
        s_nom=100, s_max_pu=hourly(1, 0.7, 0.9),
    )  # fmt: skip
    network.add("Transformer", "bc", bus0="b", bus1="d", x=0.1, s_nom=150, tap_ratio=1.05)
    network.add("Transformer", "cd", bus0="c", bus1="d", type="100 MVA 220/110 kV", tap_position=2)
    network.add("Load", "city", bus="c", p_set=hourly(60, 190, 150))
    network.add(
        "Load", ["town", "farm", "shut"], bus=list("dfa"), p_set=[40, 25, 70],
        active=[True, True, False],
    )  # fmt: skip
    network.add(
        "Generator",
        ["coal", "gas", "diesel", "retired"],
        bus=list("acec"),
        p_nom=[300, 200, np.inf, 500],
        marginal_cost=[10, 50, 70, 1],
        active=[True, True, True, False],
    )
    network.add("Generator", "wind", bus="b", p_nom=50, p_max_pu=hourly(0.9, 0.1, 0.5))
    return network


@pytest.fixture
def network(pypsa_original):
    return pypsa_original.copy()


@pytest.fixture
def two_buses():
    """150 MW at b, with a unit at 10 on a and one at 50 on b, and as yet no branch."""
    network = pytest.importorskip("pypsa").Network()
    network.add("Bus", ["a", "b"], v_nom=100)
    network.add("Generator", ["cheap", "dear"], bus=["a", "b"], p_nom=200, marginal_cost=[10, 50])
    network.add("Load", "town", bus="b", p_set=150)
    return network
