"""The input files of a steady MODFLOW 6 flow model on a layered grid."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..grids.grid import Grid
from .atomic import write_atomically

SIDES = {"west": (1, 0), "east": (1, -1), "north": (0, 0), "south": (0, -1)}  # the axis of the plan, and which end
_MODEL = "aquifer"


class Layers(NamedTuple):
    """The layers of the flow model, each of one or more of the grid's."""

    starts: np.ndarray  # the first layer of the grid in each
    interfaces: np.ndarray  # (layer + 1, row, column)
    domain: np.ndarray  # MODFLOW's IDOMAIN: 1 where a cell is active
    thickness: np.ndarray  # of the grid's cells, 0 where they are not simulated

    @classmethod
    def of(cls, grid: Grid, merged: int) -> Layers:
        planes = grid.interfaces()
        thickness, starts = -np.diff(planes, axis=0) * grid.active, np.arange(0, grid.nz, merged)
        active = np.add.reduceat(thickness, starts) > 0
        return cls(starts, planes[[*starts, -1]], active.astype(np.int64), thickness)

    def conductivities(self, across: np.ndarray, down: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weighted by thickness: the arithmetic mean along the layers, and the harmonic mean through them."""
        present = self.thickness > 0
        across, down = np.where(present, across, 1), np.where(present, down, 1)
        if len(self.starts) == len(present):
            return across, down
        total, whole = np.add.reduceat(self.thickness, self.starts), -np.diff(self.interfaces, axis=0)
        filler = self.domain == 0  # MODFLOW wants a positive number there too
        transmissivity = np.add.reduceat(self.thickness * across, self.starts)
        resistance = np.add.reduceat(self.thickness / down, self.starts)
        return (transmissivity + filler) / (whole + filler), (total + filler) / (resistance + filler)


def _block(name: str, *lines: str) -> str:
    return "\n".join([f"BEGIN {name}", *(f"  {line}" for line in lines), f"END {name.split()[0]}", "", ""])


def _rows(values: np.ndarray, digits: int) -> str:
    """A line for each row of the grid. Each distinct number is formatted once."""
    distinct, index = np.unique(values, return_inverse=True)
    words = np.array([f"{value:.{digits}g}" for value in distinct.tolist()], object)[index.ravel()]
    return "\n".join(map(" ".join, words.reshape(-1, values.shape[-1]).tolist()))


def _array(name: str, values: np.ndarray, digits: int = 7) -> str:
    parts = [f"{name} LAYERED" if values.ndim == 3 else name]
    for layer in values.reshape(-1, *values.shape[-2:]):
        parts.append(f"INTERNAL\n{_rows(layer, digits)}" if np.ptp(layer) else f"CONSTANT {layer.flat[0]:.{digits}g}")
    return "\n    ".join(parts)


def _write(path: Path, *blocks: str) -> None:
    write_atomically(path, "".join(blocks).encode())


def write_grid(folder: Path, grid: Grid, layers: Layers, units: str, heads: dict[str, float]) -> None:
    """What all realizations share: the grid, the first heads, and the fixed heads if there are any."""
    options = f"LENGTH_UNITS {units}", f"XORIGIN {grid.origin[0]!r}", f"YORIGIN {grid.origin[1]!r}"
    sizes = f"NLAY {len(layers.starts)}", f"NROW {grid.ny}", f"NCOL {grid.nx}"
    arrays = (
        f"DELR\n    CONSTANT {grid.cell[0]!r}",
        f"DELC\n    CONSTANT {grid.cell[1]!r}",
        _array("TOP", layers.interfaces[0], 12),
        _array("BOTM", layers.interfaces[1:], 12),
        _array("IDOMAIN", layers.domain),
    )
    _write(
        folder / f"{_MODEL}.dis", _block("OPTIONS", *options), _block("DIMENSIONS", *sizes), _block("GRIDDATA", *arrays)
    )
    start = np.mean(list(heads.values()) or layers.interfaces[0][layers.domain.any(axis=0)])
    first = f"STRT\n    CONSTANT {start:.7g}"
    _write(folder / f"{_MODEL}.ic", _block("OPTIONS"), _block("GRIDDATA", first))
    fixed = np.full(layers.domain.shape, np.nan)
    for side, head in heads.items():
        axis, end = SIDES[side]
        rank = np.cumsum(layers.domain.any(axis=0), axis)  # a side follows the outline of the model
        fixed[(layers.domain > 0) & (rank == (rank.max(axis, keepdims=True) if end else 1))] = head
    if heads:
        lines = [f"{k + 1} {i + 1} {j + 1} {fixed[k, i, j]:.12g}" for k, i, j in np.argwhere(~np.isnan(fixed)).tolist()]
        sizes_block = _block("DIMENSIONS", f"MAXBOUND {len(lines)}")
        _write(folder / f"{_MODEL}.chd", _block("OPTIONS", "SAVE_FLOWS"), sizes_block, _block("PERIOD 1", *lines))


def write_realization(folder: Path, across: np.ndarray, down: np.ndarray, time_units: str, fixed: bool) -> None:
    """A simulation in a folder beside the shared files."""
    folder.mkdir(exist_ok=True)
    arrays = ["ICELLTYPE\n    CONSTANT 0", _array("K", across)]
    if not np.array_equal(across, down):  # left out, it is the same
        arrays.append(_array("K33", down))
    _write(folder / f"{_MODEL}.npf", _block("OPTIONS", "SAVE_FLOWS"), _block("GRIDDATA", *arrays))
    saved = _block("OPTIONS", f"HEAD FILEOUT {_MODEL}.hds", f"BUDGET FILEOUT {_MODEL}.cbc")
    _write(folder / f"{_MODEL}.oc", saved, _block("PERIOD 1", "SAVE HEAD ALL", "SAVE BUDGET ALL", "PRINT BUDGET ALL"))
    shared = [f"{kind.upper()}6 ../{_MODEL}.{kind} {kind}" for kind in ("dis", "ic", *["chd"] * fixed)]
    own = [f"{kind.upper()}6 {_MODEL}.{kind} {kind}" for kind in ("npf", "oc")]
    _write(folder / f"{_MODEL}.nam", _block("OPTIONS"), _block("PACKAGES", *shared, *own))
    periods = _block("DIMENSIONS", "NPER 1"), _block("PERIODDATA", "1.0 1 1.0")
    _write(folder / f"{_MODEL}.tdis", _block("OPTIONS", f"TIME_UNITS {time_units}"), *periods)
    _write(
        folder / f"{_MODEL}.ims",
        _block("OPTIONS", "PRINT_OPTION SUMMARY", "COMPLEXITY SIMPLE"),
        _block("NONLINEAR", "OUTER_DVCLOSE 1e-5", "OUTER_MAXIMUM 100"),
        _block("LINEAR", "INNER_MAXIMUM 500", "INNER_DVCLOSE 1e-7", "INNER_RCLOSE 1e-4", "LINEAR_ACCELERATION CG"),
    )
    _write(
        folder / "mfsim.nam",
        _block("OPTIONS"),
        _block("TIMING", f"TDIS6 {_MODEL}.tdis"),
        _block("MODELS", f"GWF6 {_MODEL}.nam {_MODEL}"),
        _block("EXCHANGES"),
        _block("SOLUTIONGROUP 1", f"IMS6 {_MODEL}.ims {_MODEL}"),
    )
