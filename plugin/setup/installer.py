"""Installs packages into the profile with pip, in a process of its own, and changes none that QGIS has."""

from __future__ import annotations

import os
import re
import shlex
import shutil
import sys
import sysconfig
import uuid
from collections.abc import Sequence
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from qgis.PyQt.QtCore import QLockFile, QObject, QProcess, pyqtSignal

from ..common import tr
from .dependencies import OPTIONAL, UNFINISHED, WANTED, missing_packages, packages_folder, use_profile_packages
from .versions import LEAST

# pip refuses the whole list if one line is malformed, and distributions do ship odd versions.
_PIN = re.compile(r"[a-z0-9][a-z0-9-]*==\d+(\.\d+)*((a|b|rc)\d+)?(\.post\d+)?(\.dev\d+)?(\+[a-z0-9]+(\.[a-z0-9]+)*)?")


def python_program() -> str:
    """The interpreter that QGIS embeds. On Windows and macOS, sys.executable is QGIS itself."""
    running, home, name = Path(sys.executable or ""), Path(sys.exec_prefix), "python{}.{}".format(*sys.version_info)
    places = [running] if running.name.lower().startswith("python") else []
    places += [home / "python.exe", home / "bin" / name, running.parent / "python", running.parent / name]
    return next((str(place) for place in places if place.is_file()), name)


def pins() -> list[str]:
    """Constraints that hold every package at the version that QGIS imports, so that pip chooses what suits them."""
    versions = {"numpy": np.__version__}
    for found in metadata.distributions():
        versions.setdefault(re.sub(r"[-_.]+", "-", found.metadata.get("Name") or "").lower(), found.version)  # type: ignore
    return [line for name, version in versions.items() if _PIN.fullmatch(line := f"{name}=={version}")]


def command_by_hand(names: Sequence[str]) -> str:
    """A line for a terminal. It installs where the plugin looks."""
    try:
        words = _command(names, packages_folder() / "by-hand", _write_pins())
    except OSError:  # the profile cannot be written
        words = [python_program(), "-m", "pip", "install", f"numpy=={np.__version__}", *map(_requirement, names)]
    if os.name == "nt":
        return " ".join(f'"{word}"' if re.search(r"[^\w:\\/.=-]", word) else word for word in words)
    return shlex.join(words)


def _requirement(name: str) -> str:
    return f"{name}>={LEAST[name]}" if name in LEAST else name


def _write_pins() -> Path:
    path = packages_folder() / "constraints.txt"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(pins()) + "\n", encoding="utf-8")
    return path


def _command(names: Sequence[str], prefix: Path, constraints: Path) -> list[str]:
    pip = ["-m", "pip"]
    if find_spec("pip") is None and (wheels := sysconfig.get_config_var("WHEEL_PKG_DIR")):
        # Linux distributions may have pip only as the wheel that they keep for venv.
        pip = next(([str(wheel / "pip")] for wheel in Path(wheels).glob("pip-*.whl")), pip)
    # Unlike --target, --prefix counts what QGIS has as installed, and fetches no second numpy.
    options = ["--only-binary=:all:", "--no-warn-script-location", "--prefix", str(prefix), "-c", str(constraints)]
    return [python_program(), *pip, "install", *options, *map(_requirement, names)]


class Installer(QObject):
    """The packages appear all at once, by a rename, or not at all."""

    printed = pyqtSignal(str)
    ended = pyqtSignal(bool)  # whether it succeeded; not sent after a cancel

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.names: list[str] = []
        self.output = ""
        self.running = False
        self._prefix = packages_folder() / UNFINISHED
        self._lock = QLockFile(str(packages_folder() / "install.lock"))
        self._lock.setStaleLockTime(0)
        self._process = QProcess(self)
        self._process.setProcessChannelMode(QProcess.ProcessChannelMode.MergedChannels)
        self._process.readyReadStandardOutput.connect(self._read)
        self._process.finished.connect(self._finished)
        self._process.errorOccurred.connect(self._broke)

    def start(self, names: Sequence[str]) -> None:
        self.names, self.output, self.running = list(names), "", True
        try:
            program, *arguments = _command(names, self._prefix, _write_pins())
        except OSError as error:
            return self._fail(str(error))
        if not self._lock.tryLock(0):
            return self._fail(tr("Another QGIS is installing into this profile. Try again when it has finished."))
        shutil.rmtree(self._prefix, ignore_errors=True)
        self._process.start(program, [*arguments, "--no-input", "--disable-pip-version-check", "--progress-bar=off"])

    def cancel(self) -> None:
        if self.running:
            self.running = False
            self._process.kill()
            self._process.waitForFinished(1000)
            self._release()

    def found_no_release(self) -> bool:
        """Whether pip saw releases, of which none suits this QGIS. Then the network is not to blame."""
        return bool(re.search(r"ResolutionImpossible|from versions: \d|require a different python", self.output))

    def _read(self) -> None:
        text = bytes(self._process.readAllStandardOutput()).decode(errors="replace")
        self.output += text
        self.printed.emit(text)

    def _broke(self, error: QProcess.ProcessError) -> None:
        if self.running and error == QProcess.ProcessError.FailedToStart:
            self._fail(f"{self._process.program()}: {self._process.errorString()}")

    def _finished(self, code: int, status: QProcess.ExitStatus) -> None:
        if not self.running:
            return
        if code or status != QProcess.ExitStatus.NormalExit:
            others = [name for name in self.names if name != OPTIONAL]
            if others and others != self.names and re.search(f"ERROR:.*{OPTIONAL}", self.output, re.IGNORECASE):
                self.printed.emit(tr("Trying again without {}, which only adds speed.").format(OPTIONAL) + "\n")
                self._release()
                return self.start(others)
            if "No module named pip" in self.output:
                return self._fail(tr("Install pip first. On Debian and Ubuntu: sudo apt install python3-pip"))
            return self._fail(tr("pip did not succeed."))
        try:
            self._prefix.rename(self._prefix.with_name(uuid.uuid4().hex[:8]))
        except OSError as error:
            return self._fail(str(error))
        use_profile_packages()
        absent = [name for name in missing_packages(WANTED) if name in self.names]
        if absent:
            return self._fail(tr("QGIS still does not find: {}").format(", ".join(absent)))
        self._end(True)

    def _fail(self, reason: str) -> None:
        self.printed.emit(reason + "\n")
        self._end(False)

    def _end(self, success: bool) -> None:
        self.running = False
        self._release()
        self.ended.emit(success)

    def _release(self) -> None:
        if self._lock.isLocked():
            shutil.rmtree(self._prefix, ignore_errors=True)
            self._lock.unlock()
