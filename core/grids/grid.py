"""The regular grid on which everything is simulated."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import InputError
from ..parameters import Parameter, numbers, settle
from .crs import crs_text, differ, in_degrees, length_symbol, reproject
from .layering import LAYERING, Columns
from .surfaces import surface_at

MAX_CELLS = 500_000_000
EDGE = 1e-6  # in cells: round-off must not push a point off the outer edge

_ROUND = np.array([1, 2, 2.5, 5, 10])
_COUNT = Parameter("The number of cells", int, 1, "", minimum=1)


@dataclass(frozen=True, eq=False, repr=False)
class Grid:
    """A regular 2-D or 3-D grid, whose rows run from west to east.

    Parameters
    ----------
    nx, ny, nz : int
        These are the numbers of cells along x (east), y (north) and z (up).
    cell : float or tuple
        The cell size is in map units. Give one number, (dx, dy) or (dx, dy, dz).
    origin : tuple, optional
        This is the south-west corner, at the bottom of a 3-D grid. It is not the centre of a cell.
    crs : str or int, optional
        Give a code such as ``"EPSG:32632"``, a WKT text, or a CRS object.
    mask : array of bool, optional
        Only the cells where it is true are simulated. The others stay NaN.
    top, bottom, layering : optional
        They hold the surfaces of a 3-D grid, as arrays of (row, column), and say how its layers lie. Use
        ``between`` to set them.

    Attributes
    ----------
    shape : tuple
        Arrays on the grid have this shape, which is (row, column) or (layer, row, column).
    bounds : tuple
        These are the west, south, east and north edges.

    Examples
    --------
    >>> Grid(240, 120, cell=(2, 2), origin=(500_000, 5_200_000), crs="EPSG:32632").shape
    (120, 240)
    """

    nx: int
    ny: int
    nz: int = 1
    cell: Any = 1.0
    origin: Any = None
    crs: Any = None
    mask: Any = None
    top: Any = None
    bottom: Any = None
    layering: str = "level"

    def __post_init__(self) -> None:
        settle(self, **{name: _COUNT.check(name, getattr(self, name)) for name in ("nx", "ny", "nz")})
        if self.size > MAX_CELLS:
            raise InputError(
                f"Grid: {self.nx:,} × {self.ny:,} × {self.nz:,} cells are more than the limit of {MAX_CELLS:,}. "
                "Use a larger cell size or a smaller extent."
            )
        cell = self._vector("cell", self.cell)
        if min(cell) <= 0:
            raise InputError(f"Grid: the cell size must be positive, not {cell}.")
        origin = self._vector("origin", 0.0 if self.origin is None else self.origin)
        settle(self, cell=cell, origin=origin, crs=crs_text(self.crs), mask=self._checked_mask())
        LAYERING.check("layering", self.layering)
        if self.top is not None or self.bottom is not None or self.layering != "level":
            self._settle_surfaces()

    def _settle_surfaces(self) -> None:
        for name in ("top", "bottom"):
            surface = numbers(getattr(self, name), f"Grid: the {name}")
            if self.ndim == 2 or surface.shape != (self.ny, self.nx) or np.isinf(surface).any():
                raise InputError(f"Grid: the {name} must be an elevation for each column of a 3-D grid. Use between.")
            surface.flags.writeable = False
            settle(self, **{name: surface})
        mask = self.columns.active().reshape(self.shape) & self.active
        if not mask.any():
            top, bottom = (np.ma.masked_invalid(item).mean() for item in (self.top, self.bottom))
            raise InputError(
                f"Grid: no cell ({self.describe_extent()}) lies between the top (about {top:.6g}) and the bottom "
                f"(about {bottom:.6g}). Both must be elevations, not depths, and the top must be the higher one."
            )
        mask.flags.writeable = False
        settle(self, mask=mask)

    def between(self, top: Any = None, bottom: Any = None, layering: str = "level") -> Grid:
        """Return this 3-D grid with cells only between two surfaces.

        Where the surfaces meet or cross, the model pinches out. Methods work in flattened coordinates, in which the
        layers are level and lie at their mean elevations. Data, ``centres``, ``locate``, sections and exports are all
        in true elevations.

        Parameters
        ----------
        top, bottom : Raster, Points or float, optional
            They give the elevations of the surfaces. Points, such as ``holes.surface()``, are kriged. Without a
            surface, the model ends at its outermost layer on that side.
        layering : {"level", "top", "bottom", "proportional"}
            Level layers stay where they are. Layers that follow the top or the bottom keep their thickness.
            Proportional layers share the thickness of each column.

        Examples
        --------
        >>> grid = Grid(4, 4, 10, cell=(50, 50, 1)).between(top=35, bottom=5, layering="proportional")
        >>> grid.interfaces()[:3, 0, 0].tolist()
        [35.0, 32.0, 29.0]
        """
        layering = LAYERING.check("layering", layering)
        if self.ndim == 2:
            raise InputError("Grid: a top and a bottom need a 3-D grid. Give it several layers.")
        if self.top is not None:
            raise InputError("Grid: it already lies between surfaces. Give both to one call of between.")
        given = {"top": top, "bottom": bottom}
        if layering in given and given[layering] is None:
            raise InputError(f"Grid: layers that follow the {layering} need that surface. Give it.")
        places, floor, height = self.plan().centres(), self.origin[2], self.nz * self.cell[2]
        high, low = (
            np.full(len(places), own) if source is None else surface_at(source, places, self.crs, f"The {name}")
            for (name, source), own in zip(given.items(), (floor + height, floor))
        )
        if layering == "top" and bottom is None:
            low = high - height
        elif layering == "bottom" and top is None:
            high = low + height
        if layering != "level" and (present := high > low).any():
            height = (high - low)[present].mean() if layering == "proportional" else height
            floor = high[present].mean() - height if layering == "top" else low[present].mean()
        return replace(
            self,
            cell=(*self.cell[:2], height / self.nz if layering == "proportional" else self.cell[2]),
            origin=(*self.origin[:2], floor),
            top=high.reshape(self.ny, self.nx),
            bottom=low.reshape(self.ny, self.nx),
            layering=layering,
        )

    @cached_property
    def columns(self) -> Columns:
        return Columns(self)

    @property
    def flat(self) -> Grid:
        """The same cells in flattened coordinates, as methods see them."""
        return self if self.top is None else replace(self, top=None, bottom=None, layering="level")

    @property
    def first_full_layer(self) -> int:
        """The one to show first: where the ground has relief, the highest layers are mostly air."""
        filled = self.active.reshape(self.nz, -1).sum(axis=1)
        return 0 if self.top is None else int(np.argmax(filled >= 0.9 * filled.max()))

    def interfaces(self) -> np.ndarray:
        """Return the true elevations of the top of each layer and of the last bottom, as (nz + 1, row, column)."""
        if self.ndim == 2:
            raise InputError("Grid: only a 3-D grid has layers with elevations. Give it several layers.")
        return self.columns.interfaces().reshape(-1, self.ny, self.nx)

    def column_of(self, coordinates: np.ndarray) -> np.ndarray:
        """The flat index in the plan of the column that holds each point, or of the nearest one."""
        steps = np.floor((coordinates[:, :2] - self.origin[:2]) / self.cell[:2])
        east, north = np.clip(np.nan_to_num(steps), 0, (self.nx - 1, self.ny - 1)).astype(np.int64).T
        return (self.ny - 1 - north) * self.nx + east

    def flatten(self, coordinates: Any) -> Any:
        """Return Points, or an array of their coordinates, with flattened elevations in place of true ones."""
        if hasattr(coordinates, "coordinates"):
            points = coordinates.in_cells(self) if hasattr(coordinates, "spans") else coordinates.in_crs(self.crs)
            return replace(points, coordinates=self.flatten(points.coordinates))
        if self.top is None or coordinates.shape[1] < 3:
            return coordinates
        z = self.columns.flattened(coordinates[:, 2], self.column_of(coordinates))
        return np.column_stack([coordinates[:, :2], z])

    def _vector(self, name: str, given: Any) -> tuple[float, ...]:
        values = numbers(given, f"Grid: {name}")
        if values.ndim == 0:
            values = np.full(self.ndim, values)
        if values.shape not in ((self.ndim,), (3,)) or not np.isfinite(values).all():
            raise InputError(f"Grid: {name} must be {self.ndim} finite numbers for a {self.ndim}-D grid, not {given}.")
        return tuple(values[: self.ndim].tolist())

    def _checked_mask(self) -> np.ndarray | None:
        if self.mask is None:
            return None
        values = numbers(getattr(self.mask, "values", self.mask), "Grid: the mask")
        if values.shape not in (self.shape, (self.ny, self.nx)):
            raise InputError(f"Grid: the mask has shape {values.shape}, but the grid's arrays have {self.shape}.")
        mask = np.broadcast_to(np.nan_to_num(values) != 0, self.shape).copy()
        if not mask.any():
            raise InputError("Grid: the mask leaves no cell to simulate. It must be true where cells are wanted.")
        mask.flags.writeable = False
        return mask

    @property
    def ndim(self) -> int:
        return 2 if self.nz == 1 else 3

    @property
    def shape(self) -> tuple[int, ...]:
        """(row, column) with row 0 in the north, or (layer, row, column) with layer 0 on top."""
        return self.shape3d[-self.ndim :]

    @property
    def shape3d(self) -> tuple[int, int, int]:
        return self.nz, self.ny, self.nx

    @property
    def size(self) -> int:
        return self.nx * self.ny * self.nz

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east, north."""
        west, south = self.origin[:2]
        return west, south, west + self.nx * self.cell[0], south + self.ny * self.cell[1]

    @property
    def active(self) -> np.ndarray:
        """The mask, all true when there is none."""
        return np.ones(self.shape, bool) if self.mask is None else self.mask

    @property
    def has_units(self) -> bool:
        """False for a plain picture or array, whose cell size means nothing."""
        return self.crs is not None or any(size != 1 for size in self.cell)

    @property
    def length_unit(self) -> str:
        """That of x and y, such as 'm'. It is empty without a CRS."""
        return length_symbol(self.crs)

    @property
    def height_unit(self) -> str:
        """That of elevations, depths and thicknesses."""
        return length_symbol(self.crs, vertical=True)

    def __repr__(self) -> str:
        shown = {name: repr(getattr(self, name)) for name in ("nx", "ny", "nz", "cell", "origin", "crs")}
        if self.crs is not None and len(self.crs) > 40:  # a WKT text begins with its name
            shown["crs"] = repr(f"{self.crs[:40]}…")
        if self.mask is not None:
            shown["mask"] = f"<{int(self.mask.sum()):,} of {self.size:,} cells>"
        if self.top is not None:
            for name, surface in (("top", self.top), ("bottom", self.bottom)):
                shown[name] = f"<{np.nanmin(surface):.5g} to {np.nanmax(surface):.5g}>"
            shown["layering"] = repr(self.layering)
        return f"Grid({', '.join(f'{name}={text}' for name, text in shown.items())})"

    def describe_extent(self) -> str:
        west, south, east, north = self.bounds
        text = f"x {west:.10g} to {east:.10g}, y {south:.10g} to {north:.10g}"
        if self.ndim == 3:
            text += f", z {self.origin[2]:.10g} to {self.origin[2] + self.nz * self.cell[2]:.10g}"
        return text

    def plan(self) -> Grid:
        """The 2-D grid seen from above."""
        return replace(self, nz=1, mask=None, top=None, bottom=None, layering="level")

    def same_cells(self, other: Grid) -> bool:
        """Whether the two grids put the same cells in the same places."""
        if self.shape != other.shape or differ(self.crs, other.crs):
            return False
        if "level" not in (self.layering, other.layering):  # flattened, a grid still has the same cells
            own, its = ([item.columns.base, item.columns.stretch * item.nz * item.cell[2]] for item in (self, other))
            if not np.allclose(own, its, rtol=0, atol=1e-3 * self.cell[2]):
                return False
        counts = np.array(self.shape[::-1], float)
        drift = np.abs(np.subtract(self.origin, other.origin)) + counts * np.abs(np.subtract(self.cell, other.cell))
        return bool((drift <= 1e-3 * np.array(self.cell)).all())

    def centres(self, cells: np.ndarray | None = None) -> np.ndarray:
        """Return the coordinates (n, 2 or 3) of the cells with these flat indices, or of all cells in array order."""
        layer, row, column = np.unravel_index(np.arange(self.size) if cells is None else cells, self.shape3d)
        steps = zip((column, self.ny - 1 - row, self.nz - 1 - layer), self.origin, self.cell)
        centres = np.column_stack([first + (step + 0.5) * size for step, first, size in steps])
        if self.layering != "level":
            centres[:, 2] = self.columns.elevation(centres[:, 2], row * self.nx + column)
        return centres

    def own_coordinates(self, coordinates: np.ndarray, crs: str | None, subject: str) -> np.ndarray:
        """Places in this grid's CRS. Longitudes are counted as the grid counts them, which may be up to 360."""
        moved = reproject(coordinates, crs, self.crs, subject)
        if not in_degrees(self.crs) or not (crs or (np.abs(moved[:, 0]) <= 360).all()):
            return moved
        west, _, east, _ = self.bounds
        turns = np.round((moved[:, 0] - (west + east) / 2) / 360)
        return np.column_stack([moved[:, 0] - 360 * turns, moved[:, 1:]])

    def in_cells(self, coordinates: np.ndarray) -> np.ndarray:
        """Coordinates measured in cells from the origin."""
        return (self.flatten(coordinates)[:, : self.ndim] - self.origin) / self.cell

    def locate(self, coordinates: np.ndarray) -> np.ndarray:
        """Return the flat index of the cell that holds each point, or -1. Points on the outer edge are inside."""
        counts = np.array(self.shape[::-1])
        position = self.in_cells(coordinates)
        inside = ((position >= -EDGE) & (position <= counts + EDGE)).all(axis=1)
        steps = np.clip(np.floor(position[inside]), 0, counts - 1).astype(np.int64)
        steps[:, 1:] = counts[1:] - 1 - steps[:, 1:]
        cells = np.full(len(coordinates), -1, np.int64)
        cells[inside] = np.ravel_multi_index(tuple(steps.T[::-1]), self.shape)
        return cells

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and self.same_cells(other) and np.array_equal(self.active, other.active)

    def __hash__(self) -> int:
        return hash(self.shape)


def cell_size_remark(subject: str, cell: tuple[float, ...], grid: Grid) -> str | None:
    """What to tell when patterns made on cells of this size would change size on the grid."""
    axes = 3 if grid.ndim == len(cell) == 3 and cell[2] != 1 else 2
    if np.allclose(cell[:axes], grid.cell[:axes], rtol=0.01, atol=0):
        return None
    own, other = (" × ".join(f"{size:g}" for size in item[:axes]) for item in (cell, grid.cell))
    return (
        f"{subject} has cells of {own}, and the grid of {other}. Patterns are matched cell for cell, so they change "
        "size; use the same cell size to keep it."
    )


def covering_grid(bounds: tuple[float, ...], cell: tuple[float, ...], crs: Any = None) -> Grid:
    """The 2-D grid that starts at the south-west corner of the bounds and covers them."""
    west, south, east, north = bounds
    if not (east > west and north > south and min(cell) > 0):
        raise InputError("Grid: the extent must have a width and a height, and the cell size must be positive.")
    spans = (min(span / size, 1e18) for span, size in zip((east - west, north - south), cell))  # never infinite
    nx, ny = (max(1, math.ceil(span - 1e-3)) for span in spans)
    return Grid(nx, ny, cell=cell[:2], origin=(west, south), crs=crs)


def round_size(size: float, up: bool = False) -> float:
    """The next of 1, 2, 2.5 and 5 times a power of ten, downwards or upwards."""
    sizes = _ROUND * 10.0 ** math.floor(math.log10(size))
    return float(f"{sizes[sizes >= size * 0.999][0] if up else sizes[sizes <= size * 1.001][-1]:.3g}")
