from threading import Barrier, Event, get_ident

import pytest

from geoems.compute.parallel import parallel_map


def mapped(function, count, workers=4, **more):
    return parallel_map(function, range(count), workers=workers, **{"stop": Event(), **more})


def test_outcomes_come_in_order_from_items_that_run_at_once():
    together = Barrier(4)
    assert mapped(lambda at: (together.wait(60), at * at)[1], 8) == [at * at for at in range(8)]
    assert mapped(abs, 0) == []


@pytest.mark.parametrize(("runs", "threads_each"), [(1, 4), (2, 2), (4, 1)])
def test_maps_within_a_map_share_the_workers(runs, threads_each):
    all_busy, all_done = Barrier(4), Barrier(runs)

    def run(_):
        threads = set(mapped(lambda _: (all_busy.wait(60), get_ident())[1], 8))
        all_done.wait(60)
        return len(threads)

    assert mapped(run, runs) == [threads_each] * runs


def test_ctrl_c_stops_the_items_and_keeps_their_outcomes():
    stop = Event()

    def press():
        if not stop.is_set():
            raise KeyboardInterrupt

    assert mapped(lambda _: stop.wait(60), 3, stop=stop, tick=press) == [True] * 3


def test_a_second_ctrl_c_raises():
    freed = Event()

    def press():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mapped(lambda _: freed.wait(60), 2, tick=press)
    freed.set()
