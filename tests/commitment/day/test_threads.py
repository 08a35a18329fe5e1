"""Two searchers take their turns in one order, however many cores they have."""

import threading
import time
from contextlib import closing

import numpy as np
import pytest

import ucml
from ucml.commitment.day.lagrangian.closing import Closing
from ucml.commitment.day.lagrangian.search import DaySearch
from ucml.commitment.day.lagrangian.threads import Threads
from ucml.experiments.synthetic_day import synthetic_day


@pytest.mark.parametrize("workers", [1, 2])
def test_turns_follow_the_work_counted_and_not_the_time_taken(workers):
    """With its turn, a climb counts 2,000 on main and 5,000 on the other. Ties go to main."""
    order, naps = [], np.random.default_rng(workers).random(20) / 500

    def search():
        is_main = threading.current_thread() is threading.main_thread()
        while len(order) < 9:
            order.append("m" if is_main else "o")
            with threads.away():
                time.sleep(naps[len(order)])
                threads.count(1000 if is_main else 4000)

    with closing(Threads(workers)) as threads:
        threads.search_in_pair(search)
    assert "".join(order) == "mommommmo"


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize("on_main", [False, True])
def test_a_failure_of_one_searcher_stops_the_other_and_is_raised(workers, on_main):
    def search():
        while True:
            with threads.away():
                is_main = threading.current_thread() is threading.main_thread()
                if threads.work > 5000 and is_main == on_main:
                    raise KeyboardInterrupt

    before = threading.active_count()
    with pytest.raises(KeyboardInterrupt), closing(Threads(workers)) as threads:
        threads.search_in_pair(search)
    assert threading.active_count() <= before


def test_a_day_that_needs_both_searchers_has_one_result(monkeypatch):
    day = synthetic_day(ucml.load_case("39_epri").with_contingencies("n-1"), 0.8, 0).first(12)
    searches, search = [], Closing.search
    monkeypatch.setattr(Closing, "search", lambda self: searches.append(search(self)))
    monkeypatch.setattr(DaySearch, "_solve_milps", lambda search, root: None)
    one, *others = (ucml.solve_day(day, mip_gap=1e-4, workers=count) for count in (1, 2, 4))
    assert len(searches) == 3
    for other in others:
        assert (other.cost, other.bound) == (one.cost, one.bound)
        assert np.array_equal(other.dispatch, one.dispatch)
