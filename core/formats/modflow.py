"""The input files of a steady MODFLOW 6 flow model on a layered grid."""

from __future__ import annotations

import shutil
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..errors import InputError, count
from ..grids.grid import Grid
from ..progress import Note, Task

SIDES = {"west": (1, 0), "east": (1, -1), "north": (0, 0), "south": (0, -1)}  # the axis of the plan, and which end
_MODEL = "aquifer"
_PIECE = 50_000  # numbers that are formatted between two looks at Cancel
_CLOSE = 1e-5  # the change of head that ends the iterations, where round-off allows it
_ROUND_OFF = 100  # times its estimate, which is a margin: lenses of gravel in clay were off by up to 15 times that
_CONTRAST = 2e9  # of conductances; such lenses were right to a millimetre at 1e8, and metres off at 1e11


class Layers(NamedTuple):
    """The layers of the flow model, each of one or more of the grid's."""

    starts: np.ndarray  # the first layer of the grid in each
    interfaces: np.ndarray  # (layer + 1, row, column)
    domain: np.ndarray  # MODFLOW's IDOMAIN: 1 where a cell is active, and -1 where water passes through it
    thickness: np.ndarray  # of the grid's cells, 0 where they are not simulated

    @classmethod
    def of(cls, grid: Grid, planes: np.ndarray, merged: int) -> Layers:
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


class Aquifer(NamedTuple):
    """All of a model but its conductivities."""

    grid: Grid
    layers: Layers
    fixed: np.ndarray  # the heads, NaN where they are free
    recharge: np.ndarray | None  # (row, column)
    length_units: str
    time_units: str

    @property
    def start(self) -> float:
        """The first guess of the heads."""
        given, ground = self.fixed[~np.isnan(self.fixed)], self.layers.interfaces[0][self.layers.domain.any(axis=0)]
        return float(np.mean(np.unique(given) if given.size else ground))


def fixed_heads(domain: np.ndarray, heads: dict[str, float], note: Note) -> np.ndarray:
    plan, sides = domain.any(axis=0), {}
    for side in heads:
        axis, end = SIDES[side]
        rank = np.cumsum(plan, axis)  # a side follows the outline of the model
        sides[side] = plan & (rank == (rank.max(axis, keepdims=True) if end else 1))
    for first, last in (("west", "east"), ("north", "south")):
        if {first, last} <= heads.keys() and heads[first] != heads[last]:
            sides.update(_kept_apart(plan, {side: sides[side] for side in (first, last)}, note))
    fixed = np.full(domain.shape, np.nan)
    for side, head in heads.items():
        fixed[(domain > 0) & sides[side]] = head
    return fixed


def _kept_apart(plan: np.ndarray, sides: dict[str, np.ndarray], note: Note) -> dict[str, np.ndarray]:
    """Where an outline tapers, opposite sides meet, and nearly all the water would pass between them there."""
    from scipy.ndimage import distance_transform_edt

    first, last = sides
    along = np.indices(plan.shape)[SIDES[first][0]]
    low, high = along[plan].min(), along[plan].max()
    if high - low < 2:
        raise InputError(f"The model has no cell between its {first} and {last} sides. Fix the head on one of them.")
    gap, kept = (high - low) / 3, {}
    for side, other, inward in ((first, last, along - low), (last, first, high - along)):
        kept[side] = sides[side] & ((inward < gap) | (distance_transform_edt(~sides[other]) > max(gap, 1.5)))
    if freed := int(((sides[first] | sides[last]) & ~(kept[first] | kept[last])).sum()):
        note(
            f"The {first} and {last} sides come close where the outline tapers, so their heads are not fixed in "
            f"{count(freed, 'column')} there."
        )
    return kept


def _block(name: str, *lines: str, body: Iterable[str] = ()) -> Iterator[str]:
    yield "".join([f"BEGIN {name}\n", *(f"  {line}\n" for line in lines)])
    yield from body
    yield f"END {name.split()[0]}\n\n"


def _rows(values: np.ndarray, digits: int) -> str:
    """A line for each row of the grid. Each distinct number is formatted once."""
    distinct, index = np.unique(values, return_inverse=True)
    words = np.array([f"{value:.{digits}g}" for value in distinct.tolist()], object)[index.ravel()]
    return "\n".join(map(" ".join, words.reshape(values.shape).tolist())) + "\n"


def _array(name: str, values: np.ndarray, digits: int = 7) -> Iterator[str]:
    yield f"  {name} LAYERED\n" if values.ndim == 3 else f"  {name}\n"
    step = max(1, _PIECE // values.shape[-1])
    for layer in values.reshape(-1, *values.shape[-2:]):
        if np.ptp(layer):
            yield "    INTERNAL\n"
            yield from (_rows(layer[row : row + step], digits) for row in range(0, len(layer), step))
        else:
            yield f"    CONSTANT {layer.flat[0]:.{digits}g}\n"


def _write(path: Path, task: Task, *blocks: Iterable[str]) -> None:
    with open(path, "wb") as file:
        for text in chain(*blocks):
            task.update()
            file.write(text.encode())


def _write_shared(folder: Path, aquifer: Aquifer, task: Task) -> None:
    grid, layers, fixed = aquifer.grid, aquifer.layers, aquifer.fixed
    options = f"LENGTH_UNITS {aquifer.length_units}", f"XORIGIN {grid.origin[0]!r}", f"YORIGIN {grid.origin[1]!r}"
    sizes = _block("DIMENSIONS", f"NLAY {len(layers.starts)}", f"NROW {grid.ny}", f"NCOL {grid.nx}")
    steps = f"DELR\n    CONSTANT {grid.cell[0]!r}", f"DELC\n    CONSTANT {grid.cell[1]!r}"
    surfaces = chain(_array("TOP", layers.interfaces[0], 12), _array("BOTM", layers.interfaces[1:], 12))
    arrays = _block("GRIDDATA", *steps, body=chain(surfaces, _array("IDOMAIN", layers.domain)))
    _write(folder / f"{_MODEL}.dis", task, _block("OPTIONS", *options), sizes, arrays)
    first = _block("GRIDDATA", f"STRT\n    CONSTANT {aquifer.start:.12g}")
    _write(folder / f"{_MODEL}.ic", task, _block("OPTIONS"), first)
    if len(cells := np.argwhere(~np.isnan(fixed))):
        lines = (f"  {k + 1} {i + 1} {j + 1} {fixed[k, i, j]:.12g}\n" for k, i, j in cells)
        sizes, heads = _block("DIMENSIONS", f"MAXBOUND {len(cells)}"), _block("PERIOD 1", body=lines)
        _write(folder / f"{_MODEL}.chd", task, _block("OPTIONS", "SAVE_FLOWS"), sizes, heads)
    if aquifer.recharge is not None:
        # Without IRCH, MODFLOW drops the recharge of every column whose first layer is inactive.
        arrays = chain(_array("IRCH", layers.domain.argmax(axis=0) + 1), _array("RECHARGE", aquifer.recharge))
        options_block = _block("OPTIONS", "READASARRAYS", "SAVE_FLOWS")
        _write(folder / f"{_MODEL}.rch", task, options_block, _block("PERIOD 1", body=arrays))


def _closures(aquifer: Aquifer, across: np.ndarray, down: np.ndarray, note: Note) -> tuple[float, float]:
    """The smallest change of head and the smallest residual flow that the solver can be asked to reach.

    A cell's balance is rounded in proportion to its conductance and to the head itself, not to its differences. A
    permeable lens passes that error on through the tight cells around it, so it grows with the datum and the contrast.
    """
    (dx, dy), active = aquifer.grid.cell[:2], aquifer.layers.domain > 0
    thickness = np.where(active, -np.diff(aquifer.layers.interfaces, axis=0), np.nan)
    conductance = (across * thickness * (dx / dy + dy / dx) + down * dx * dy / thickness)[active]
    level = max(1.0, abs(aquifer.start), np.nanmax(np.abs(aquifer.fixed), initial=0))
    if aquifer.recharge is not None:  # the mound that it raises, through the beds and along them
        length, columns = max(aquifer.grid.nx * dx, aquifer.grid.ny * dy), active.any(axis=0)
        along = length**2 / np.median(np.nansum(across * thickness, axis=0)[columns])
        level += np.abs(aquifer.recharge).max() * (np.nansum(thickness / down, axis=0).max() + along)
    if (contrast := conductance.max() / conductance.min()) > _CONTRAST:
        note(
            "The conductivities differ by so many orders of magnitude that MODFLOW may not find the heads of permeable "
            "lenses within tight beds. Raise the lowest conductivities."
        )
    head = max(_CLOSE, _ROUND_OFF * np.finfo(float).eps * level * contrast)
    return head, head * conductance.max()


def write_model(
    folder: Path, aquifer: Aquifer, across: np.ndarray, down: np.ndarray, earlier: Path | None, task: Task
) -> None:
    """A simulation that needs nothing outside its folder. What it shares with an earlier one is copied from there."""
    folder.mkdir()
    shared = ["dis", "ic", *["chd"] * (not np.isnan(aquifer.fixed).all()), *["rch"] * (aquifer.recharge is not None)]
    if earlier is None:
        _write_shared(folder, aquifer, task)
    else:
        for name in (f"{_MODEL}.{kind}" for kind in shared):
            task.update()
            shutil.copyfile(earlier / name, folder / name)
    vertical = () if np.array_equal(across, down) else _array("K33", down)  # left out, it is the same
    arrays = _block("GRIDDATA", "ICELLTYPE\n    CONSTANT 0", body=chain(_array("K", across), vertical))
    _write(folder / f"{_MODEL}.npf", task, _block("OPTIONS", "SAVE_FLOWS"), arrays)
    saved = _block("OPTIONS", f"HEAD FILEOUT {_MODEL}.hds", f"BUDGET FILEOUT {_MODEL}.cbc")
    period = _block("PERIOD 1", "SAVE HEAD ALL", "SAVE BUDGET ALL", "PRINT BUDGET ALL")
    _write(folder / f"{_MODEL}.oc", task, saved, period)
    packages = [f"{kind.upper()}6 {_MODEL}.{kind} {kind}" for kind in (*shared, "npf", "oc")]
    _write(folder / f"{_MODEL}.nam", task, _block("OPTIONS"), _block("PACKAGES", *packages))
    periods = _block("DIMENSIONS", "NPER 1"), _block("PERIODDATA", "1.0 1 1.0")
    _write(folder / f"{_MODEL}.tdis", task, _block("OPTIONS", f"TIME_UNITS {aquifer.time_units}"), *periods)
    head, flow = _closures(aquifer, across, down, task.note)
    # Without the relaxation, the solver stalls on conductivities in metres a second, with heads centimetres off.
    inner = f"INNER_DVCLOSE {head / 100:.2g}", f"INNER_RCLOSE {flow:.2g}", "RELAXATION_FACTOR 0.97"
    _write(
        folder / f"{_MODEL}.ims",
        task,
        _block("OPTIONS", "PRINT_OPTION SUMMARY", "COMPLEXITY SIMPLE"),
        _block("NONLINEAR", f"OUTER_DVCLOSE {head:.2g}", "OUTER_MAXIMUM 100"),
        _block("LINEAR", "INNER_MAXIMUM 1000", *inner, "LINEAR_ACCELERATION CG"),
    )
    _write(
        folder / "mfsim.nam",
        task,
        _block("OPTIONS"),
        _block("TIMING", f"TDIS6 {_MODEL}.tdis"),
        _block("MODELS", f"GWF6 {_MODEL}.nam {_MODEL}"),
        _block("EXCHANGES"),
        _block("SOLUTIONGROUP 1", f"IMS6 {_MODEL}.ims {_MODEL}"),
    )
