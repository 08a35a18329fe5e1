import numpy as np
import pytest

from ucml.experiments import timing
from ucml.experiments.settings import Effort
from ucml.experiments.speed import solve_table
from ucml.experiments.timing import Timings


@pytest.mark.parametrize("default", [[1.0, 3.0], [2.0, 0.5]])
def test_a_baseline_timed_on_fewer_loads_gets_the_lesser_ratio(default):
    costs = np.array([100.0, 200.0])
    timings = {
        "default": Timings(np.array(default), costs),
        "lazy": Timings(np.array([10.0]), np.array([101.0])),
    }
    lazy = solve_table(timings, costs)["lazy"]
    assert (lazy["loads"], lazy["times_default"]) == (1, 5)
    assert lazy["worst_cost_excess"] == pytest.approx(0.01)


def test_calls_take_turns_and_each_stops_when_its_time_is_spent(monkeypatch):
    clock, order = [0.0], []
    monkeypatch.setattr(timing.time, "perf_counter", lambda: clock[0])

    def taking(seconds):
        def call(load):
            clock[0] += seconds
            order.append(seconds)
            return load[0]

        return call

    calls, loads = {"quick": taking(1), "slow": taking(4)}, np.arange(60.0)[:, None]
    timings = timing.timed_in_turns(calls, loads, Effort(loads=50, seconds=99))
    assert order == [1] * 20 + [4] * 20 + [1] * 20 + [4] * 5 + [1] * 10
    assert list(timings["slow"].values) == list(range(25))
    assert list(timings["quick"].seconds) == [1] * 50
