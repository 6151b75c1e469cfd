"""`georealize run FILE`: a run file or a run folder, without QGIS."""

from __future__ import annotations

import argparse
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

from ... import __version__
from ..errors import Cancelled, InputError, count
from ..parameters import declared
from ..progress import Monitor, Task
from ..progress_bar import ProgressBar
from ..workers import available_cores
from .budget import allow
from .folder import RunFolder
from .job import Job
from .run_file import read_run_file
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
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "run",
        help="carry out a run file, or resume a run folder",
        description="Carries out a run file, or resumes or extends a run folder, and prints the folder's path.",
        epilog="Exit codes: 0 finished; 1 failed (disk, memory, cluster); 2 bad input; 130 Ctrl+C; 143 terminated.",
    )
    command.add_argument("file", metavar="FILE", type=Path, help="a run file (.georun), or a run folder")
    command.add_argument("-o", "--output", metavar="FOLDER", help="the run folder; left out, FILE without its suffix")
    command.add_argument("-n", "--realizations", metavar="N", type=int, help="how many in all, instead of the file's")
    command.add_argument("--seed", type=int, help="instead of the file's")
    command.add_argument("--threads", metavar="N", type=int, help="of this machine; left out, all cores")
    command.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster that draws the realizations")
    command.add_argument("--check", action="store_true", help="tell the memory and disk needed, and run nothing")
    command.add_argument("-q", "--quiet", action="store_true", help="show warnings and errors only")
    return parser


def _job(options: argparse.Namespace) -> Job:
    path = options.file.expanduser()
    if _in_run_folder(path):
        path = path.parent
    job = RunFolder(path).read_job() if path.is_dir() else read_run_file(path)
    given = {name: getattr(options, name) for name in declared(Job) if getattr(options, name) is not None}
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
