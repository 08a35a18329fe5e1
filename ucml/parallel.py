"""Run independent pieces of work side by side. Results always come back in order."""

import os
import pickle
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, TypeVar

from ucml.errors import InputError, UcmlError

Item = TypeVar("Item")
Shared = TypeVar("Shared")
Result = TypeVar("Result")

ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}
_POOL_RESTARTS = 3
_CONNECT_SECONDS = 10
_REPLACEMENT_SECONDS = 120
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


@contextmanager
def in_background(work: Callable[..., object], *arguments: Any) -> Iterator[None]:
    """Work in another process for as long as this block lasts. What comes of it is not asked."""
    pool = _process_pool(1, work)
    try:
        pool.submit(_work, _call, arguments)
        yield
    finally:
        pool.shutdown(kill_workers=True)


def _call(work: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    return work(*arguments)


def _in_order(
    submit: Callable[[Any], Any], items: Sequence[Any], ahead: Callable[[], int]
) -> Iterator[Any]:
    """The items' futures. Only a few run ahead, so that results do not pile up in memory."""
    futures: deque[Any] = deque()
    for item in items:
        futures.append(submit(item))
        if len(futures) > ahead():
            yield futures.popleft()
    while futures:
        yield futures.popleft()


def _in_processes(
    work: Callable[..., Result], shared: Any, items: Sequence[Any], count: int
) -> Iterator[Result]:
    done = deaths = 0
    while done < len(items):
        pool = _process_pool(count, shared)
        try:
            submit = partial(pool.submit, _work, work)
            for future in _in_order(submit, items[done:], lambda: 2 * count):
                result = future.result()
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


def _process_pool(count: int, shared: Any) -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    arguments = shared, os.getpid()
    return ProcessPoolExecutor(count, initializer=_start_worker, initargs=arguments, env=ONE_THREAD)


def _start_worker(shared: Any, parent: int) -> None:
    global _shared
    _shared = shared
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C for all
    exit_with(parent)


def exit_with(parent: int) -> None:
    """End this process when its parent is killed, so that no orphan keeps working."""

    def poll() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=poll, daemon=True).start()


def _work(work: Callable[[Any, Any], Result], item: Any) -> Result:
    return work(_shared, item)


def _on_cluster(
    work: Callable[..., Result], shared: Any, items: Sequence[Any], scheduler: str
) -> Iterator[Result]:
    try:
        import cloudpickle
        from distributed import Client, KilledWorker
        from distributed.comm import CommClosedError, get_address_host_port
    except ImportError:
        raise InputError("scheduler= needs Dask: pip install 'ucml[dask]'") from None
    try:
        get_address_host_port(scheduler)  # a client with a malformed address cannot be closed
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler={scheduler}: no Dask scheduler answers: {error}") from None
    with client:
        try:
            # Scattered data dies with the workers that hold it. The scheduler can redo a task.
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                sent = client.submit(_Parcel, cloudpickle.dumps(shared), pure=False)

            def submit(item: Any) -> Any:
                parcel = _Parcel(cloudpickle.dumps(item))
                return client.submit(_open_parcels, work, sent, parcel, pure=False)

            for future in _in_order(submit, items, lambda: 4 * sum(client.nthreads().values())):
                yield _result(client, future)
        except (KilledWorker, CancelledError, TimeoutError, CommClosedError) as error:
            raise UcmlError(f"scheduler={scheduler}: the workers are gone: {error}") from None


def _result(client: Any, future: Any) -> Any:
    """Wait for as long as the cluster has a worker, or gets a new one in time."""
    while not future.done():
        with suppress(TimeoutError):
            return future.result(timeout=1)
        client.wait_for_workers(1, timeout=_REPLACEMENT_SECONDS)
    return future.result()


class _Parcel:
    """An object on its way to a worker, which unpacks it once. Dask does not look inside."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    @cached_property
    def content(self) -> Any:
        return pickle.loads(self.packed)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Parcel, (self.packed,)


def _open_parcels(work: Callable[[Any, Any], Result], shared: _Parcel, item: _Parcel) -> Result:
    return work(shared.content, item.content)
