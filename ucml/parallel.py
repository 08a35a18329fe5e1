"""Run independent pieces of work side by side. Results always come back in order."""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from ucml.errors import InputError, UcmlError

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Result = TypeVar("Result")

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_POOL_RESTARTS = 3
_CONNECT_SECONDS = 10
_shared: Any = None


def cores() -> int:
    """Those this process may use, which in a container or a SLURM job is not all."""
    from joblib import cpu_count

    return int(cpu_count())


def in_threads(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int
) -> Iterator[Result]:
    """For compiled work, which runs without the GIL."""
    if workers == 1 or len(items) < 2:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(workers)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class Workers:
    """Local processes, or the Dask cluster at ``scheduler``."""

    count: int = 1
    scheduler: str | None = None

    def map(
        self, work: Callable[[Shared, Item], Result], shared: Shared, items: Sequence[Item]
    ) -> Iterator[Result]:
        """``shared`` is sent to each worker once. A dead worker's items are done again."""
        if self.scheduler is not None and items:
            return _on_cluster(work, shared, items, self.scheduler)
        if self.count == 1 or len(items) < 2:
            return (work(shared, item) for item in items)
        return _in_processes(work, shared, items, min(self.count, len(items)))


def in_fresh_process(work: Callable[..., Result], *arguments: Any) -> Result:
    [result] = _in_processes(_call, work, [arguments], 1)
    return result


def _call(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    return work(*arguments)


def _in_order(submit: Callable[[Any], Any], items: Sequence[Any], ahead: int) -> Iterator[Any]:
    """Only a few items run ahead, so that results do not pile up in memory."""
    futures: deque[Any] = deque()
    for item in items:
        futures.append(submit(item))
        if len(futures) > ahead:
            yield futures.popleft().result()
    while futures:
        yield futures.popleft().result()


def _in_processes(
    work: Callable[..., Result], shared: Any, items: Sequence[Any], count: int
) -> Iterator[Result]:
    from joblib.externals.loky import ProcessPoolExecutor

    done = deaths = 0
    while done < len(items):
        pool = ProcessPoolExecutor(
            count, initializer=_start_worker, initargs=(shared, os.getpid()), env=ONE_THREAD
        )
        try:
            for result in _in_order(partial(pool.submit, _work, work), items[done:], 2 * count):
                done, deaths = done + 1, 0
                yield result
        except (BrokenExecutor, BrokenPipeError):
            deaths += 1
            if deaths > _POOL_RESTARTS:
                raise UcmlError(
                    "worker processes keep dying, perhaps for lack of memory; try workers=1"
                ) from None
        finally:
            pool.shutdown(kill_workers=done < len(items))


def _start_worker(shared: Any, parent: int) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    exit_with(parent)


def exit_with(parent: int) -> None:
    """End this process when its parent is killed, so that no orphan keeps working."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(work: Callable[[Any, Any], Result], item: Any) -> Result:
    return work(_shared, item)


def _on_cluster(
    work: Callable[..., Result], shared: Any, items: Sequence[Any], scheduler: str
) -> Iterator[Result]:
    try:
        from distributed import Client, KilledWorker
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError("scheduler= needs Dask: pip install 'ucml[dask]'") from None
    try:
        get_address_host_port(scheduler)  # a client with a malformed address cannot be closed
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler={scheduler}: no Dask scheduler answers: {error}") from None
    with client:
        try:
            # Boxed, because Dask would scatter a tuple's parts one by one.
            [sent] = client.scatter([_Box(shared)], broadcast=True, hash=False, timeout=120)
            ahead = 4 * sum(client.nthreads().values())
            yield from _in_order(
                lambda item: client.submit(_unbox, work, sent, _Box(item), pure=False), items, ahead
            )
        except (KilledWorker, CancelledError, TimeoutError) as error:
            raise UcmlError(f"scheduler={scheduler}: the workers are gone: {error}") from None


class _Box:
    def __init__(self, content: Any) -> None:
        self.content = content


def _unbox(work: Callable[[Any, Any], Result], shared: _Box, item: _Box) -> Result:
    return work(shared.content, item.content)
