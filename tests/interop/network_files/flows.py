"""pypowsybl's own DC power flow, as the reference."""

import numpy as np
import pytest


def assert_same_flows(grid, network):
    import pypowsybl.loadflow as flow

    every_island = flow.ComponentMode.ALL_CONNECTED
    flow.run_dc(network, flow.Parameters(component_mode=every_island, hvdc_ac_emulation=False))
    theirs = np.r_[
        network.get_lines().p1,
        network.get_2_windings_transformers().p1,
        network.get_3_windings_transformers()[["p1", "p2", "p3"]].to_numpy().ravel(),
        network.get_boundary_lines().p,
    ]
    dispatch = -network.get_generators(attributes=["p"]).p.fillna(0).to_numpy()
    assert np.nanmax(np.abs(theirs)) > 10
    assert grid.flows(dispatch, grid.load) == pytest.approx(np.nan_to_num(theirs), abs=1e-3)
