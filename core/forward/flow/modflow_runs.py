"""The observations of a user's MODFLOW 6 model, computed by mf6 in a copy for each realization."""

from __future__ import annotations

import os
import re
import shutil
import subprocess  # nosec B404
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...parameters import numbers
from ...progress import Task
from ..model import Predict, Predictor
from .conductivity import ANISOTROPY, checked_conductivity, converter, source_of
from .model_files import words
from .user_model import UserModel

_NO_VALUE = 1e29  # MODFLOW writes 1e30 or more for a dry or inactive cell
_GET_MF6 = (
    "Download it from github.com/MODFLOW-ORG/modflow6/releases, or run 'conda install -c conda-forge modflow6'. "
    "Then put it on the PATH, or give its path as the program."
)


def program_path(given: str) -> str:
    found = shutil.which(os.path.expanduser(given or "mf6"))
    found = found or (None if given else shutil.which("mf6", path=str(Path(sys.executable).parent)))
    if not found:
        raise InputError(f"The MODFLOW 6 program '{given or 'mf6'}' was not found. {_GET_MF6}")
    return os.path.abspath(found)


class Observation(NamedTuple):
    file: str
    kind: str
    cell: list[str]  # empty unless it is a head or a drawdown


def observations(model: UserModel) -> dict[str, list[Observation]]:
    """By their names in capitals. The model's files are changed to write them as text, with all their digits."""
    files, found = model.files, dict[str, list[Observation]]()
    for package in (item for item in files.packages if item.kind == "OBS6"):
        lines, output = [], ""
        for line in files.text(package.name).splitlines():
            given = words(line)
            keys = [word.upper() for word in given]
            if keys[:3] == ["BEGIN", "CONTINUOUS", "FILEOUT"] and len(keys) > 3:
                line, output = f"BEGIN CONTINUOUS FILEOUT '{given[3]}'", given[3]
            elif keys[:1] == ["END"]:
                output = ""
            elif output and len(keys) > 1:
                rows = files.text(given[1]).splitlines() if keys[0] == "OPEN/CLOSE" else [line]
                for name, kind, *cell in (row for row in map(words, rows) if len(row) > 1):
                    own = Observation(output, kind.lower(), cell if package.parent == model.name_file else [])
                    found.setdefault(name.upper(), []).append(own)
            lines += [] if keys[:1] == ["DIGITS"] and not output else [line]
        files.set_text(package.name, "\n".join([*lines, ""]))
    return found


@dataclass(frozen=True, eq=False)
class ModflowModel(Predictor):
    folder: str = field(compare=False)
    fingerprint: str
    names: tuple[str, ...]
    times: Any  # NaN for the end of the simulation
    conductivity: Any
    anisotropy: float = 1.0
    variable: str | None = None
    crs: str | None = None
    program: str = field(default="", compare=False)
    agreed: bool = field(default=False, repr=False, compare=False)

    def bound(self, grid: Grid, variables: Sequence[Variable], task: Task) -> Predict:
        return _Runs(self, grid, variables, task)


def described(
    folder: Any, observed: Any, conductivity: Any, anisotropy: float, variable: Any, crs: str | None, program: Any
) -> tuple[ModflowModel, dict[str, Any]]:
    """The forward model, and the values, labels, kinds and places of its measurements."""
    if not isinstance(folder, (str, os.PathLike)):
        raise InputError(f"The folder of the MODFLOW model must be a path, not {folder!r:.80}.")
    if not isinstance(observed, Mapping) or not observed:
        raise InputError(
            "Give the observed values by name, as in {'P1': 12.3}, or by name and time: {('P1', 30): 12.3}."
        )
    keys = [key if isinstance(key, tuple) and len(key) == 2 else (key, np.nan) for key in observed]
    names, times = (
        tuple(str(name).strip().upper() for name, _ in keys),
        numbers([time for _, time in keys], "The times"),
    )
    settings = checked_conductivity(conductivity), ANISOTROPY.check("anisotropy", anisotropy), variable, crs
    model = UserModel(folder, crs)
    fingerprint, known = model.files.fingerprint(), observations(model)
    if lacking := sorted(set(names) - set(known)):
        has = f"Its observations are {listing(known, 12)}" if known else "It has no OBS package"
        raise InputError(f"{model.subject} does not observe {listing(lacking)}. {has}. Add them, or correct the names.")
    if twice := sorted({name for name in names if len(known[name]) > 1}):
        raise InputError(f"{model.subject} has several observations called {listing(twice)}. Give each its own name.")
    if (beyond := (times <= 0) | (times > model.duration * (1 + 1e-6))).any():
        late = listing(f"{name} at {time:g}" for name, time in zip(np.array(names)[beyond], times[beyond]))
        raise InputError(
            f"{model.subject} gives values after the time 0 and up to {model.duration:g}, so not {late}. Count the "
            "times from its start, in its unit."
        )
    stored = ModflowModel(
        str(model.files.folder.absolute()), fingerprint, names, times, *settings, os.fspath(program or ""), True
    )
    return stored, {
        "values": list(observed.values()),
        "labels": [f"{name}" if np.isnan(time) else f"{name} at {time:g}" for (name, _), time in zip(keys, times)],
        "kinds": [known[name][0].kind for name in names],
        "places": [model.place(known[name][0].cell) for name in names],
    }


class _Runs:
    def __init__(self, stored: ModflowModel, grid: Grid, variables: Sequence[Variable], task: Task) -> None:
        self.stored, self.grid, self.program = stored, grid, program_path(stored.program)
        self.row = source_of(variables, stored.conductivity, stored.variable)
        self.convert = converter(variables[self.row], stored.conductivity, stored.anisotropy)
        self.model = UserModel(stored.folder, stored.crs)
        if self.model.files.fingerprint() != stored.fingerprint:
            raise InputError(f"{self.model.subject} has changed since its observations were given. Give them again.")
        known = observations(self.model)
        self.outputs = [known[name][0].file for name in stored.names]
        self.overlaps = grid.active, self.model.upscaling(grid, task.silent())

    def __call__(self, values: np.ndarray, task: Task) -> np.ndarray:
        (before, upscaling), present = self.overlaps, self.grid.active & ~np.isnan(values[self.row])
        if not np.array_equal(present, before):  # as where the ground of a run of units lies below the top
            upscaling = self.model.upscaling(self.grid, task.silent(), present)
            self.overlaps = present, upscaling
        conductivities = upscaling(self.convert(values[self.row].ravel()[upscaling.cells]))
        with tempfile.TemporaryDirectory(prefix="georealize") as scratch:
            self.model.write(Path(scratch), upscaling.covered, conductivities)
            _solve(self.program, Path(scratch), task)
            tables = {name: _table(Path(scratch) / name) for name in set(self.outputs)}
        return np.array(
            [_at(tables[file], name, at) for file, name, at in zip(self.outputs, self.stored.names, self.stored.times)]
        )


def _solve(program: str, folder: Path, task: Task) -> None:
    hidden = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([program], cwd=folder, creationflags=hidden, **streams) as process:  # nosec B603
        try:
            said = None
            while said is None:
                task.update()
                with suppress(subprocess.TimeoutExpired):
                    said = " ".join(process.communicate(timeout=0.2)[0].decode(errors="replace").split())
        finally:
            process.kill()
    if "convergence failure" in said.lower():
        raise InputError("MODFLOW did not converge")
    if process.returncode or "Normal termination" not in said:
        report = re.search(r"ERROR REPORT:(.*)", said)
        raise InputError(f"MODFLOW stopped: {report[1][:250].strip() if report else said[-250:]}")


def _table(path: Path) -> dict[str, np.ndarray]:
    head, *rows = path.read_text("utf-8", "replace").splitlines()
    columns = np.array([row.split(",") for row in rows], float).T
    return dict(zip(["", *(name.strip().upper() for name in head.split(",")[1:])], columns))  # the first holds times


def _at(table: dict[str, np.ndarray], name: str, time: float) -> float:
    times, values = table[""], np.where(np.abs(table[name]) < _NO_VALUE, table[name], np.nan)
    if time < times[0] * (1 - 1e-6) or time > times[-1] * (1 + 1e-6):
        raise InputError(f"{name} was read at {time:g}, but the model's steps end from {times[0]:g} to {times[-1]:g}")
    if np.isnan(value := values[-1] if np.isnan(time) else np.interp(time, times, values)):
        raise InputError(f"MODFLOW gave no value for {name}, whose cell is dry or inactive")
    return float(value)
