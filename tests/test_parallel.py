import os
import signal

import pytest

from ucml import UcmlError
from ucml.parallel import Workers


def test_a_dead_workers_items_are_done_again(tmp_path):
    def square(marker, item):
        if item == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return item * item

    results = list(Workers(2).map(square, tmp_path / "died", range(12)))
    assert (tmp_path / "died").exists()
    assert results == [n * n for n in range(12)]


def test_workers_that_always_die_end_in_a_clear_error():
    with pytest.raises(UcmlError, match="keep dying"):
        list(Workers(2).map(lambda shared, item: os._exit(1), None, range(4)))


@pytest.fixture
def cluster():
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster


def test_a_cluster_may_replace_its_only_worker_but_not_stay_empty(cluster, tmp_path, monkeypatch):
    def scaled(shared, item):
        marker, factor = shared
        if item == 5 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return factor * item

    workers, shared = Workers(1, cluster.scheduler_address), (tmp_path / "died", 3)
    assert list(workers.map(scaled, shared, range(12))) == list(range(0, 36, 3))
    assert (tmp_path / "died").exists()

    monkeypatch.setattr("ucml.parallel._REPLACEMENT_SECONDS", 0.1)
    cluster.scale(0)
    cluster.sync(cluster._correct_state)
    with pytest.raises(UcmlError, match="the workers are gone"):
        list(workers.map(scaled, shared, range(12)))
