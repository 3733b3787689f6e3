"""The one parallel map: on this machine's cores, or on a Dask cluster within `on_cluster`.

Here it uses threads. The solvers release Python's lock while they work, and threads need no
`if __name__ == "__main__"` in an analyst's script.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from threading import Event
from typing import Any, Protocol, TypeVar

from geoems.errors import GeoemsError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


class ClusterError(GeoemsError):
    """The cluster cannot do the work. The message names the cause and the cure."""


class DeadlyTask(ClusterError):
    """Each worker that took up one task died."""


@dataclass(frozen=True)
class Work:
    """One call of `parallel_map`. Unless `singly`, several items may travel as one task."""

    function: Callable[[Any], Any]
    items: Sequence[Any]
    workers: int | None
    stop: Event
    singly: bool


class Pool(Protocol):
    def started(self, work: Work) -> AbstractContextManager[list[Future[Any]]]:
        """A future for each item. What has not begun when the block ends is dropped."""


@dataclass(frozen=True)
class Threads:
    """The items that are left share the threads, so maps within a map keep to `workers`."""

    share: Callable[[], int] | None = None

    @contextmanager
    def started(self, work: Work) -> Iterator[list[Future[Any]]]:
        size = work.workers or cores()
        size = min(size, self.share()) if self.share else size
        threads, ended = ThreadPoolExecutor(size), list[None]()
        within: Pool = Threads(lambda: max(size // (len(work.items) - len(ended)), 1))
        within = within if len(work.items) > 1 else _POOL.get()

        def one(item: object) -> object:
            try:
                with using(within):
                    return work.function(item)
            finally:
                ended.append(None)

        try:
            yield [threads.submit(one, item) for item in work.items]
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


_HERE = Threads()
_POOL: ContextVar[Pool] = ContextVar("pool", default=_HERE)


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def using(pool: Pool) -> Iterator[None]:
    before = _POOL.set(pool)
    try:
        yield
    finally:
        _POOL.reset(before)


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Within the block, maps go to this scheduler's workers. With no address, nothing changes."""
    if not scheduler or _POOL.get() is not _HERE:
        yield
        return
    try:
        from geoems.compute.cluster import connected
    except ImportError as error:
        raise ClusterError(
            f"The option scheduler needs Dask, which cannot be loaded ({error}). Install geoems "
            "with its extra, as in pip install '.[dask]', or leave scheduler out."
        ) from None
    with connected(scheduler) as cluster, using(cluster):
        yield


def parallel_map(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    workers: int | None,
    stop: Event,
    tick: Callable[[], None] = lambda: None,
    done: Callable[[int, Future[Outcome]], Outcome] | None = None,
) -> list[Outcome]:
    """Call the function on every item, and return the outcomes in order.

    The function may run on another machine, so it must change nothing that it shares. It may use
    a parallel map of its own. A lone item stays here, so that its own maps get the whole pool.

    Ctrl-C sets `stop`, which the function should heed, and the outcomes still come back.
    A second Ctrl-C raises. `tick` runs in the calling thread five times a second. So does `done`,
    with the place and future of each item as it ends, and it gives that item's outcome.
    """
    pool = _POOL.get() if len(items) > 1 else _HERE
    outcomes: dict[int, Outcome] = {}
    try:
        with pool.started(Work(function, items, workers, stop, done is not None)) as futures:
            pending = {future: at for at, future in enumerate(futures)}
            while pending:
                try:
                    for future in sorted(wait(pending, 0.2).done, key=pending.__getitem__):
                        if done:
                            outcomes[pending[future]] = done(pending[future], future)
                        del pending[future]
                    tick()
                except KeyboardInterrupt:
                    if stop.is_set():
                        raise
                    stop.set()
    except BaseException:
        stop.set()
        raise
    return [outcomes[at] if done else future.result() for at, future in enumerate(futures)]
