"""Two-dimensional sections that stand in for a 3-D training image."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import InputError, listing, titled
from ...grids.grid import Grid, cell_size_remark
from ...parameters import settle
from ...progress import Note
from ..raster import Raster
from .training import Training

# The axes of a 3-D array that lie across a plane, down its sections and along them.
PLANES = {"xz": (1, 0, 2), "yz": (2, 0, 1), "xy": (0, 1, 2)}
SMALLEST = 8  # cells along each side of a section


@dataclass(frozen=True, eq=False)
class Sections:
    """Vertical sections in two directions, which DirectSampling and QuickSampling take in place of a 3-D image.

    They show what the ground looks like, not what lies at a place. They need not cross or be of one size, and they are
    matched to the grid cell for cell.

    Parameters
    ----------
    xz : Raster or list
        These sections have west on the left, east on the right, and the top in row 0.
    yz : Raster or list
        These sections have south on the left and north on the right. Where the ground has no direction, give the
        same as for ``xz``.
    xy : Raster or list, optional
        These maps have north in row 0.

    Examples
    --------
    >>> import georealize as gr
    >>> section = gr.example_image("section")
    >>> method = gr.DirectSampling(Sections(xz=section, yz=section))
    """

    xz: Any = None
    yz: Any = None
    xy: Any = None
    training: Training = field(init=False, compare=False, repr=False)  # all of them, in common codes

    def __post_init__(self) -> None:
        given = {plane: tuple(_section(plane, item) for item in _listed(getattr(self, plane))) for plane in PLANES}
        for plane in ("xz", "yz"):
            if not given[plane]:
                raise InputError(
                    f"Sections: the {plane} section is missing. Give one for each of the two vertical planes, "
                    "or the same for both if the ground has no direction."
                )
        rasters = [raster for group in given.values() for raster in group]
        if len({raster.categorical for raster in rasters}) > 1:
            raise InputError("Sections: some hold facies and others continuous values. Mark them alike.")
        settle(self, **{plane: group[0] if len(group) == 1 else group or None for plane, group in given.items()})
        settle(self, training=Training.of(rasters))

    @property
    def planes(self) -> dict[str, list[Raster]]:
        """The sections of each plane that has any, in common codes."""
        rasters = iter(image[0] for image in self.training.images)
        groups = {plane: [next(rasters) for _ in _listed(getattr(self, plane))] for plane in PLANES}
        return {plane: group for plane, group in groups.items() if group}

    def refusals(self, grid: Grid) -> Iterator[str]:
        if grid.ndim == 2:
            yield (
                "Sections make a 3-D model, but the grid has one layer. Give it several layers, "
                "or use one section as an ordinary training image."
            )

    def check_against(self, grid: Grid, note: Note) -> None:
        for plane, rasters in self.planes.items():
            cut = Grid(1, 1, cell=tuple(grid.cell["xyz".index(axis)] for axis in plane))
            for raster in rasters:
                subject = titled(f"The {plane} section", raster.name)
                if raster.grid.has_units and (remark := cell_size_remark(subject, raster.grid.cell, cut)):
                    note(remark)
        self._note_absent_facies(note)

    def _note_absent_facies(self, note: Note) -> None:
        variable = self.training.variables[0]
        for plane, rasters in self.planes.items() if variable.categories else ():
            present = {np.float32(code) for raster in rasters for code in raster.categories}
            absent = [variable.label(code) for code in variable.categories or () if np.float32(code) not in present]
            if absent:
                note(
                    f"No {plane} section holds the facies {listing(absent)}, so nothing shows its shape in that "
                    "plane, and it may come out thin or scarce. Draw every facies in every plane."
                )


def _listed(given: Any) -> tuple[Any, ...]:
    return () if given is None else tuple(given) if isinstance(given, (list, tuple)) else (given,)


def _section(plane: str, raster: Any) -> Raster:
    if isinstance(raster, Mapping):
        raise InputError(f"Sections take one variable, but {plane} is a dict of variables. Give one Raster.")
    if not isinstance(raster, Raster):
        raise InputError(
            f"Sections: {plane} must be a Raster or a list of Rasters, not a {type(raster).__name__}. "
            "Use read_raster(path) or Raster(values)."
        )
    subject, grid = titled(f"The {plane} section", raster.name), raster.grid
    if grid.ndim == 3:
        if plane == "xy" or min(grid.nx, grid.ny) > 1:
            raise InputError(f"{subject} has {grid.nz} layers, but a section is 2-D. Cut one with section(line).")
        # A slab one cell thick. Its rows run southward, and a section northward.
        values, width = (
            (raster.values[:, 0], grid.cell[0]) if grid.ny == 1 else (raster.values[:, ::-1, 0], grid.cell[1])
        )
        raster = replace(raster, values=values, grid=Grid(values.shape[1], grid.nz, cell=(width, grid.cell[2])))
    if min(raster.values.shape) < SMALLEST:
        rows, columns = raster.values.shape
        raise InputError(f"{subject} has {columns} × {rows} cells. Draw it with at least {SMALLEST} along each side.")
    if np.isnan(raster.values).all():
        raise InputError(f"{subject} holds no data. Check its no-data value.")
    return raster
