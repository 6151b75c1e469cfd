"""The parameter files of TBSIM (Emery and Lantuéjoul 2006): one setting a line, with comments after %."""

from __future__ import annotations

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from ...data.points import Points
from ...errors import InputError, count
from ...formats.numerals import reading
from ...formats.tables.table import Table, read_table
from ...formats.text import read_text, split_lines, warn
from ...gaussian.covariance.model import Covariance, Nugget
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.grid import Grid
from .turning_bands import TurningBands

# By TBSIM's type number, from 1.
_KINDS = ["spherical", "exponential", "gamma", "stable", "cubic", "gaussian", "cardinal_sine", "j_bessel", "k_bessel"]
_KINDS += ["cauchy", "exponential_sine", "linear", "power", "mixed_power", "spline"]
_SHAPED = {3, 4, 8, 9, 10, 13, 14, 15}


class _Settings:
    def __init__(self, path: Path) -> None:
        self.path, self.subject = path, f"TBSIM file '{path.name}'"
        self.lines = split_lines(read_text(path, self.subject, None, 2**20)[0])
        starts = [at for at, line in enumerate(self.lines, 1) if line.strip().upper().startswith("START OF PARAM")]
        if not starts:
            raise InputError(f"{self.subject} has no line 'START OF PARAMETERS:'. Choose a TBSIM parameter file.")
        self.line = starts[0]

    def text(self) -> str:
        if self.line >= len(self.lines):
            raise InputError(f"{self.subject} ends at line {self.line}, before its last setting. Complete it.")
        self.line += 1
        return self.lines[self.line - 1].partition("%")[0].strip()

    def numbers(self, wanted: int, what: str, whole: bool = False) -> list[Any]:
        text = self.text()
        found = [math.inf if word.lower() == "inf" else reading(word, ".") for word in text.split()[:wanted]]
        if len(found) < wanted or any(item is None or (whole and not item.is_integer()) for item in found):
            expected = count(wanted, "whole number" if whole else "number")
            raise InputError(f"{self.subject}, line {self.line}: {what} must be {expected}, not {text!r}.")
        return [int(item or 0) for item in found] if whole else found

    def table(self, without: str) -> Table | None:
        """As in TBSIM, naming a file that does not exist leaves its step out."""
        name = self.text().replace("\\", "/")
        if name and (self.path.parent / name).is_file():
            return read_table(self.path.parent / name)
        if name:
            warn(f"{self.subject}, line {self.line}: there is no file '{name}', so the run has no {without}.")
        return None

    def skip(self, lines: int) -> None:
        self.line += lines


def read_tbsim(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read a TBSIM parameter file as the arguments of ``simulate``, for ``gr.simulate(**gr.read_tbsim(path))``.

    Parameters
    ----------
    path : path
        The files that it names are looked for beside it. Its output settings are not used.
    """
    settings = _Settings(Path(path).expanduser())
    if settings.numbers(1, "the type of simulation") != [0]:
        raise InputError(f"{settings.subject} simulates scattered locations. Only grids (type 0) are imported.")
    settings.skip(2)
    first, counts = settings.numbers(3, "x0, y0, z0"), settings.numbers(3, "nx, ny, nz", whole=True)
    cell, parts = settings.numbers(3, "dx, dy, dz"), settings.numbers(3, "the block discretization", whole=True)
    grid = Grid(*counts, cell=cell, origin=np.subtract(first, np.divide(cell, 2)))  # type: ignore[misc]
    data, transform = _data(settings), _transform(settings)
    if grid.ndim == 2 and (parts[2] > 1 or (data is not None and (data[:, 2] != first[2]).any())):
        raise InputError(
            f"{settings.subject} simulates one level of a 3-D field, with data or block points off that level. "
            "A grid of one layer is 2-D here: give nz = 2 or more, and take the layer that you want."
        )
    model, lines = _model(settings)
    realizations = settings.numbers(1, "the number of realizations", whole=True)[0]
    seed = settings.numbers(1, "the seed", whole=True)[0]
    search = {} if data is None else _search(settings, grid.ndim)
    method = TurningBands(model, lines, transform=transform, discretization=tuple(parts[: grid.ndim]), **search)
    points = None
    if data is not None:
        points = Points(data[:, : grid.ndim], transform.backward(data[:, 3]) if transform else data[:, 3])
    return {"method": method, "grid": grid, "points": points, "realizations": realizations, "seed": seed}


def _data(settings: _Settings) -> np.ndarray | None:
    """x, y, z and the Gaussian value."""
    table = settings.table("conditioning data")
    if table is None:
        settings.skip(3)
        return None
    columns = settings.numbers(3, "the coordinate columns", True) + settings.numbers(1, "the data column", True)
    low, high = settings.numbers(2, "the trimming limits")
    data = np.column_stack([table.numbers(column, []) for column in columns])
    kept = (data[:, 3] > low) & (data[:, 3] < high)
    if not kept.all():
        warn(f"{table.subject}: dropped {count(int((~kept).sum()), 'value')} outside the trimming limits.")
    return data[kept]


def _transform(settings: _Settings) -> NormalScores | None:
    table = settings.table("back-transformation")
    if table is None:
        settings.skip(2)
        return None
    limits, tails = settings.numbers(2, "the minimum and maximum"), settings.numbers(2, "the tail parameters")
    return NormalScores(table.numbers(1, []), table.numbers(2, []), *limits, *tails)


def _model(settings: _Settings) -> tuple[Any, int | None]:
    structures, nugget = settings.numbers(2, "the number of structures and the nugget")
    model: Any = Nugget(nugget)
    lines: list[Any] = []
    while len(lines) < structures:
        kind, sill, *rest = settings.numbers(10, "a structure (it cc a1 a2 a3 ang1 ang2 ang3 b nlines)")
        if kind not in range(1, len(_KINDS) + 1):
            raise InputError(f"{settings.subject}, line {settings.line}: the type must be 1 to 15, not {kind:g}.")
        shape = rest[6] if kind in _SHAPED else None
        model = model + Covariance(_KINDS[int(kind) - 1], sill, tuple(rest[:3]), shape, tuple(rest[3:6]))
        lines.append(rest[7])
    return model, max(lines, default=None)


def _search(settings: _Settings, ndim: int) -> dict[str, Any]:
    radius = settings.numbers(1, "the search radius")[0]
    if math.isinf(radius):
        return {"neighbors": 0}
    settings.skip(1)
    octants, each = bool(settings.numbers(1, "the octant switch")[0]), settings.numbers(1, "the data", whole=True)[0]
    warn(
        f"{settings.subject}: the search ellipsoid keeps its first radius, {radius:g}, but takes its shape and "
        "angles from the structure with the largest sill."
    )
    return {"neighbors": each * (2**ndim if octants else 1), "radius": radius, "octants": octants}
