import numpy as np
import pytest

from ucml.experiments.daily import solve_table
from ucml.experiments.timing import Timings


@pytest.mark.parametrize("default", [[1.0, 3.0], [2.0, 0.5]])
def test_a_baseline_timed_on_fewer_loads_gets_the_lesser_ratio(default):
    costs = np.array([100.0, 200.0])
    timings = {
        "cuts_both": Timings(np.array(default), costs),
        "lazy": Timings(np.array([10.0]), np.array([101.0])),
    }
    lazy = solve_table(timings, costs)["lazy"]
    assert (lazy["loads"], lazy["times_default"]) == (1, 5)
    assert lazy["worst_cost_excess"] == pytest.approx(0.01)
