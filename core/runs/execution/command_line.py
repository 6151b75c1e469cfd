"""`georealize run FILE`: a run file or a run folder, without QGIS."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from .... import __version__
from ...errors import Cancelled, InputError, count
from ...parameters import declared
from ...progress import Monitor, Task
from ...progress_bar import ProgressBar
from ...workers import available_cores
from ..job import Job
from ..storage.folder import RunFolder
from ..storage.run_file import read_run_file
from .budget import allow
from .runner import plan, run

FAILED, REFUSED, SIGNALLED = 1, 2, 128
_RESUME = "Finished realizations are kept; the same command resumes."


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    terminal = Terminal(sys.stderr, options.quiet)
    try:
        with terminal.catching_signals():
            job = _job(options)
            if options.check:
                print(_forecast(job))
            else:
                ensemble = run(job, terminal, executor=options.scheduler)
                terminal.bar.end_line()
                print(ensemble.folder)
    except InputError as error:
        return terminal.fail(str(error), REFUSED)
    except Cancelled:
        return terminal.fail(f"Stopped. {_RESUME}", SIGNALLED + terminal.signal)
    except MemoryError:
        return terminal.fail(f"There is not enough memory; try fewer --threads. {_RESUME}", FAILED)
    except OSError as error:
        return terminal.fail(
            f"'{error.filename}': {error.strerror}. {_RESUME}" if error.filename else str(error), FAILED
        )
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("georealize", description="Geostatistical simulation without QGIS.")
    parser.add_argument("--version", action="version", version=f"GeoRealize {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    run_parser(partial(commands.add_parser, help="carry out a run file, or resume a run folder"))
    return parser


def run_parser(new: Callable[..., argparse.ArgumentParser] = argparse.ArgumentParser) -> argparse.ArgumentParser:
    command = new(
        "run",
        description="It carries out a run file, or resumes or extends a run folder, and prints the folder's path.",
        epilog="The exit code is 0 when the run has finished, 1 when the disk, the memory or the cluster failed, 2 for "
        "bad input or a limit, 130 after Ctrl+C and 143 after SIGTERM. After 1, 130 or 143, the same command resumes.",
    )
    add = command.add_argument
    add("file", metavar="FILE", type=Path, help="Name a run file (.georun) or a run folder.")
    add("-o", "--output", metavar="FOLDER", help="Write the run here. The default is FILE without its suffix.")
    add("-n", "--realizations", metavar="N", type=int, help="Draw this many in all, instead of the file's number.")
    add("--seed", metavar="SEED", type=int, help="Use this seed instead of the file's.")
    add("--threads", metavar="N", type=int, help="Use this many threads of this machine. The default is all cores.")
    add("--scheduler", metavar="ADDRESS", help="Draw the realizations on the Dask cluster at this address.")
    add("--trust", action="store_true", help="Agree to run the function or program that its measurements name.")
    add("--check", action="store_true", help="Tell the memory and disk that are needed, and run nothing.")
    add("-q", "--quiet", action="store_true", help="Show only warnings and errors.")
    return command


def _job(options: argparse.Namespace) -> Job:
    path = options.file.expanduser()
    if _in_run_folder(path):
        path = path.parent
    job = RunFolder(path).read_job() if path.is_dir() else read_run_file(path)
    given = {name: getattr(options, name) for name in declared(Job) if getattr(options, name) is not None}
    if options.trust and job.measurements:
        given["measurements"] = job.measurements.trusted()
    return replace(job, **given, output=options.output or (path if path.is_dir() else path.with_suffix("")))


def _in_run_folder(path: Path) -> bool:
    folder = RunFolder(path.parent)
    return path.name in (folder.job_file.name, folder.manifest.name) and folder.manifest.exists()


def _forecast(job: Job) -> str:
    job, missing, _ = plan(job, Task())
    _, needs, warning = allow(job, len(missing), job.threads or available_cores())
    head = (
        f"{job.method.title}: {len(missing):,} of {count(job.realizations, 'realization')} to draw into '{job.output}'."
    )
    return "\n".join(filter(None, (head, needs, warning)))


class Terminal(Monitor):
    """Tells the progress and the warnings on a stream, and turns signals into Cancel."""

    def __init__(self, stream: TextIO, quiet: bool = False) -> None:
        self.bar, self.quiet = ProgressBar(stream), quiet
        self.signal = 0

    def stage(self, name: str) -> None:
        self.bar.restart()
        self.inform(name)

    def progress(self, fraction: float) -> None:
        if not self.quiet:
            self.bar.show(fraction)

    def inform(self, text: str) -> None:
        if not self.quiet:
            self.bar.say(text)

    def note(self, text: str) -> None:
        self.bar.say(f"Warning: {text}")

    def fail(self, text: str, code: int) -> int:
        self.bar.say(f"georealize: {text}")
        return code

    def cancelled(self) -> bool:
        return self.signal != 0

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Ctrl+C, and the SIGTERM of a batch system, act as Cancel. A second one acts as usual."""
        numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()

        def stop(number: int, frame: Any) -> None:
            self.signal = number
            signal.signal(number, signal.SIG_DFL)

        usual = [signal.signal(number, stop) for number in numbers]
        try:
            yield
        finally:
            for number, handler in zip(numbers, usual):
                signal.signal(number, handler)
