"""The threads of a day's solve. Its result does not depend on how many may run at once.

Work is counted, in about microseconds, and not timed. Two searchers share all that they find, but
each touches it only in its turn, which comes when it has done less work than the other. So things
happen in one order, however fast the threads run (Olszewski, Ansel and Amarasinghe, 2009).
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context

import numpy as np

from ucml.arrays import Ints

_WORTH_SHARING = 500  # work: less is over before another thread has woken
_BLOCK = 16  # neighbouring units share cache lines, so they go to one thread
_TURN = 1000  # work: about what is done between two climbs


class _Stopped(BaseException):
    """The other searcher has ended the search."""


class Threads:
    def __init__(self, workers: int = 1) -> None:
        self._workers, self._pool = workers, ThreadPoolExecutor(workers) if workers > 1 else None
        self._work = [0.0, 0.0]  # of each searcher
        self._turns: _Turns | None = None

    def close(self) -> None:
        """Anything more is done on the caller's thread."""
        if self._pool is not None:
            self._pool.shutdown()
        self._workers, self._pool = 1, None

    @property
    def work(self) -> float:
        """What the calling searcher has done so far."""
        return self._work[self._turns.me if self._turns else 0]

    def count(self, work: float) -> None:
        turns = self._turns
        self._work[turns.me if turns else 0] += work
        if turns and turns.is_away[turns.me]:
            turns.announce(self.work)

    def share(self, task: Callable[[Ints], None], units: Ints, work: float) -> None:
        """Do a compiled task for these units."""
        self.count(work)
        count = self._workers // (2 if self._turns else 1)
        if self._pool is None or count < 2 or work < _WORTH_SHARING:
            task(units)
            return
        owner = np.arange(len(units)) // _BLOCK % count
        others = [self._pool.submit(task, units[owner == k]) for k in range(1, count)]
        task(units[owner == 0])
        for each in others:
            each.result()

    @contextmanager
    def away(self) -> Iterator[None]:
        """Around work that changes nothing shared, during which the other may have its turns."""
        if (turns := self._turns) is None:
            yield
            return
        turns.is_away[turns.me] = True
        self.count(_TURN)
        yield
        turns.take()

    def search_in_pair(self, search: Callable[[], None]) -> None:
        """Run this on two threads, until it returns on one."""
        self._work[1] = self._work[0]
        turns = self._turns = _Turns(self._work[0], self._workers > 1)
        with ThreadPoolExecutor(1) as pool:
            other = pool.submit(copy_context().run, turns.run, search)
            try:
                turns.run(search)
            finally:
                turns.stop()
                wait([other])
                self._turns = None
        other.result()


class _Turns:
    def __init__(self, work: float, at_once: bool) -> None:
        self.is_away = [False, False]
        self._first, self._work = threading.get_ident(), [work, work]
        self._changed, self._core = threading.Condition(), threading.Semaphore(2 if at_once else 1)
        self._is_over = False

    @property
    def me(self) -> int:
        return int(threading.get_ident() != self._first)

    def run(self, search: Callable[[], None]) -> None:
        with suppress(_Stopped):
            try:
                self._core.acquire()
                self.take()
                search()
            finally:
                self.stop()

    def stop(self) -> None:
        with self._changed:
            self._is_over = True
            self._changed.notify()
        self._core.release()

    def announce(self, work: float) -> None:
        if self._is_over:
            raise _Stopped
        with self._changed:
            was_next, self._work[self.me] = self._is_next(self.me), work
            if was_next and not self._is_next(self.me):
                self._changed.notify()

    def take(self) -> None:
        me = self.me
        if not self._is_next(me):
            self._core.release()
            with self._changed:
                self._changed.wait_for(lambda: self._is_over or self._is_next(me))
            self._core.acquire()
        if self._is_over:
            raise _Stopped
        self.is_away[me] = False

    def _is_next(self, me: int) -> bool:
        return (self._work[me], me) < (self._work[1 - me], 1 - me)
