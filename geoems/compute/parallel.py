"""The one parallel map.

It uses threads. The solvers release Python's lock while they work, and threads need no
`if __name__ == "__main__"` in an analyst's script.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from threading import Event
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def parallel_map(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    workers: int | None,
    stop: Event,
    tick: Callable[[], None] = lambda: None,
) -> list[Outcome]:
    """Call the function on every item, and return the outcomes in order.

    Ctrl-C sets `stop`, which the function should heed, and the outcomes still come back.
    A second Ctrl-C raises. `tick` runs in the calling thread five times a second.
    The function may use a parallel map of its own.
    """
    pool = ThreadPoolExecutor(workers or cores())
    try:
        futures = [pool.submit(function, item) for item in items]
        pending = set(futures)
        while pending:
            try:
                pending = wait(pending, timeout=0.2).not_done
                tick()
            except KeyboardInterrupt:
                if stop.is_set():
                    raise
                stop.set()
    except BaseException:
        stop.set()
        raise
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return [future.result() for future in futures]
