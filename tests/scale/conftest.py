"""A real Dask scheduler and workers, each a process of its own on loopback."""

import json
import os
import subprocess
import sys
import time

import pytest
from distributed import Client

LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def until(holds, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := holds()):
        assert time.monotonic() < deadline, "what the test waited for never came"
        time.sleep(0.02)
    return found


class Cluster:
    def __init__(self, folder):
        self.folder, self.workers = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", file)
        until(lambda: file.exists() and file.read_text().strip().endswith("}"))
        self.address = json.loads(file.read_text())["address"]

    def with_workers(self, count, **environment):
        """Start workers of two threads each, until there are this many alive."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        flags = "--no-nanny", "--nthreads", "2", "--local-directory", self.folder
        while len(self.workers) < count:
            self.workers.append(self._start("worker", self.address, *flags, **environment))
        with Client(self.address, set_as_default=False) as client:
            until(lambda: len(client.nthreads()) == count)
        return self

    def end(self, processes=None):
        for process in processes or [*self.workers, self.scheduler]:
            process.kill()
            process.wait()

    def _start(self, program, *arguments, **environment):
        environment["DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES"] = "1"
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *arguments]
        with (self.folder / f"{program}.log").open("a") as log:
            return subprocess.Popen(
                command, cwd=self.folder, env=os.environ | environment, stdout=log, stderr=log
            )


@pytest.fixture(scope="session")
def lasting_cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    cluster.end()


@pytest.fixture
def cluster(lasting_cluster):
    return lasting_cluster.with_workers(2)


@pytest.fixture
def empty_cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    cluster.end()


@pytest.fixture(name="until")
def until_fixture():
    return until
