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
