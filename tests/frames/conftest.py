import pandas as pd
import pytest


@pytest.fixture
def tables():
    """Coal at 10 per MWh behind a line of 60 MW, and gas at 50 in the town."""
    line = {"branch": "tie", "from_bus": "mine", "to_bus": "town", "reactance_pu": 0.1}
    return {
        "buses": pd.DataFrame({"bus": ["mine", "town"]}),
        "branches": pd.DataFrame([line | {"rating_mw": 60}]),
        "units": pd.DataFrame(
            {
                "unit": ["coal", "gas"],
                "bus": ["mine", "town"],
                "p_max_mw": 100,
                "cost_per_mwh": [10, 50],
            }
        ),
        "loads": pd.DataFrame({"period": ["night", "day"], "town": [20, 100]}),
    }
