"""Child processes: started clear of QGIS's settings, read line by line, never left behind."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from queue import Empty, Queue
from tempfile import TemporaryFile
from threading import Thread
from typing import IO, Any

from .errors import Problem

# Inherited from QGIS, these stop another Python, or hide the EPSG codes from its GDAL and PROJ.
_SET_BY_QGIS = ("PYTHON", "__PYVENV_", "PROJ_", "GDAL_", "GEOTIFF_")


@dataclass(eq=False)
class Child:
    """`status` says how far it has come. It `has_best` while it can stop with a plan."""

    process: subprocess.Popen[bytes]
    errors: IO[bytes]
    feedback: Any
    status: str
    has_best: bool = field(default=False, init=False)

    def lines(self) -> Iterator[str]:
        """Its standard output, until it ends or the feedback is cancelled."""
        lines: Queue[bytes] = Queue()

        def read(out: IO[bytes]) -> None:
            with out:
                for line in out:
                    lines.put(line)
            lines.put(b"")

        Thread(target=read, args=[self.process.stdout], daemon=True).start()
        while not self.feedback.isCanceled():
            with suppress(Empty):
                if not (line := lines.get(timeout=0.05)):
                    break
                yield line.decode(errors="replace").rstrip()
        if self.feedback.isCanceled():  # a kill by Cancel also ends the output
            raise Problem("Cancelled.")

    def outcome(self) -> tuple[int, str]:
        """The exit status and the standard error, once its output has ended."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(timeout=5)
        self.process.kill()
        self.errors.seek(0)
        return self.process.wait(), self.errors.read().decode(errors="replace").strip()

    def stop_with_best(self) -> None:
        if self.process.stdin:
            with suppress(OSError, ValueError):  # it has just ended
                self.process.stdin.write(b"stop\n")


RUNNING: list[Child] = []


@contextmanager
def started(
    command: list[str], feedback: Any, status: str, variables: dict[str, str] | None = None
) -> Iterator[Child]:
    """The child ends with the block. If QGIS dies, an engine sees its input close, and exits."""
    inherited = {k: v for k, v in os.environ.items() if not k.upper().startswith(_SET_BY_QGIS)}
    with TemporaryFile() as errors:
        try:
            process = subprocess.Popen(
                command,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                env={**inherited, **(variables or {})},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            raise Problem(f"{command[0]} cannot be started ({error.strerror}).") from None
        child = Child(process, errors, feedback, status)
        RUNNING.append(child)
        try:
            yield child
        finally:
            RUNNING.remove(child)
            process.kill()
            if process.stdin:
                process.stdin.close()
            process.wait()


def end_all() -> None:
    for child in RUNNING.copy():
        child.feedback.cancel()
        child.process.kill()
