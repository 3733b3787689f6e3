"""What each command does."""

import argparse
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from geoems.checkup import Checkup
from geoems.cli.arguments import flag_values, set_values
from geoems.cli.channel import Channel
from geoems.demo import copy_demo
from geoems.errors import InputError
from geoems.results.geopackage import require_replaceable
from geoems.results.result import Result
from geoems.runner import prepare
from geoems.study import Study, carry_out, read_study
from geoems.swap import free_name


def execute(parsed: argparse.Namespace, channel: Channel) -> None:
    study, name = _study(parsed)
    prepared = prepare(study.tool, study.options, study.folder)
    if parsed.command == "check":
        checkup = Checkup.of(prepared)
        channel.report(str(checkup), checkup.to_dict())
        return
    out = (parsed.out or Path(f"{name}.gpkg")).expanduser()
    require_replaceable(out, prepared.log.checksums)
    with channel.progress() as show:
        result = carry_out(prepared, channel.stop, show)
    with _deaf_to_ctrl_c():
        channel.result(result, result.save(_still_free(out, result)))


def _study(parsed: argparse.Namespace) -> tuple[Study, str]:
    """The study that the arguments describe, and the name of its result."""
    if parsed.command in ("run", "check"):
        study, name = read_study(parsed.study), parsed.study.stem
    elif parsed.command == "demo":
        study, name = read_study(copy_demo(parsed.name, Path())), parsed.name
    else:
        return Study(parsed.command, {}, Path()).changed(flag_values(parsed)), parsed.command
    return study.changed(set_values(parsed.set, study.tool)), name


def _still_free(out: Path, result: Result) -> Path:
    """The target, or a name beside it if the target was opened while the study ran."""
    for path in free_name(out):
        with suppress(InputError):
            require_replaceable(path, result.record["checksums"])
            if path != out:
                result.warnings.append(f"{out} can no longer be replaced, so the result is {path}.")
            return path
    return out


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A Ctrl-C that comes a moment too late must not cost the finished result."""
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
