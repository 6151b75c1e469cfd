"""One variable on a grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..console import Progress, with_progress
from ..errors import InputError, count, titled
from ..grids.grid import Grid
from ..grids.section import section_cells
from ..grids.variable import Legend, Variable, checked_caption
from ..grids.xarrays import data_array
from ..parameters import numbers, settle
from ..plotting.block_diagram import BlockDiagram
from ..plotting.maps import picture, plot, raster_panels
from ..plotting.scene import scene_of
from ..plotting.sections import section_views, sections_figure
from ..progress import Task
from .cutting import cut

MAX_CATEGORIES = 64


@dataclass(frozen=True, eq=False, repr=False)
class Raster:
    """One variable on a grid. A notebook shows it as a picture.

    Parameters
    ----------
    values : array
        Its axes are (row, column) with row 0 in the north, or (layer, row, column) with layer 0 on top. NaN is no
        data.
    grid : Grid, optional
        It says where the cells lie. By default they are unit cells from the origin.
    categorical : bool
        Set it if the values are facies codes.
    name : str
        Messages and plots call the raster by this name.
    legend : dict, optional
        It names the facies by their codes, as in ``{1: "sand", 2: "clay"}``. You can also pass the ``legend`` of
        another raster, which keeps its names and its colours.
    unit : str, optional
        Plots and layers show it after the name.

    Attributes
    ----------
    categories : tuple
        These are the distinct values, in ascending order.

    Examples
    --------
    >>> Raster([[0, 1, 1], [0, 0, 2]], categorical=True).categories
    (0.0, 1.0, 2.0)
    """

    values: np.ndarray
    grid: Grid = None  # type: ignore[assignment]
    categorical: bool = False
    name: str = field(default="", compare=False)
    legend: Legend | None = field(default=None, compare=False)
    kind: str = field(default="value", compare=False)  # these three are as those of a Variable
    unit: str = field(default="", compare=False)
    title: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        subject = titled("Raster", self.name)
        values = numbers(self.values, f"{subject}: the values")
        if values.ndim not in (1, 2, 3) or values.size == 0:
            raise InputError(f"{subject}: the values must have one to three axes, not the shape {values.shape}.")
        if np.isinf(values).any():
            raise InputError(f"{subject} holds infinite values. Replace them, or mark them as no data.")
        nz, ny, nx = (1,) * (3 - values.ndim) + values.shape
        grid = Grid(nx, ny, nz) if self.grid is None else self.grid
        if not isinstance(grid, Grid):
            raise InputError(f"{subject}: grid must be a Grid, not {grid!r}.")
        if grid.shape3d != (nz, ny, nx):
            raise InputError(f"{subject}: the values have shape {values.shape}, but its grid needs {grid.shape}.")
        settle(self, values=values.reshape(grid.shape), grid=grid, categorical=bool(self.categorical))
        settle(self, **checked_caption(subject, self.title, self.unit))
        if isinstance(self.legend, Mapping):
            codes = numbers(list(self.legend), f"{subject}: the codes of the legend").tolist()
            names = sorted(zip(codes, map(str, self.legend.values())))
            settle(self, legend=Legend(tuple((code, "", name) for code, name in names)))
        elif not (self.legend is None or isinstance(self.legend, Legend)):
            raise InputError(f"{subject}: the legend must name the codes, as in {{1: 'sand'}}, not {self.legend!r}.")
        if self.categorical and len(self.categories) > MAX_CATEGORIES:
            raise InputError(
                f"{subject} is marked categorical but holds {count(len(self.categories), 'distinct value')}; "
                f"the limit is {MAX_CATEGORIES} facies. Mark it continuous, or reclassify it into facies."
            )

    @property
    def categories(self) -> tuple[float, ...]:
        """The distinct values, ascending."""
        flat = self.values.ravel()
        firsts = flat[np.append(True, flat[1:] != flat[:-1])]  # facies come in runs, which need no sorting
        return tuple(np.unique(firsts[~np.isnan(firsts)]).tolist())

    @property
    def variable(self) -> Variable:
        """What the raster holds."""
        codes = self.categories if self.categorical else None
        return Variable(self.name, codes, self.legend, kind=self.kind, unit=self.unit, title=self.title)

    def cell_under(self, grid: Grid, subject: str) -> np.ndarray:
        """For each cell of another grid, the flat index of the cell of this raster at its centre, or -1."""
        own = self.grid
        if own.same_cells(grid) or (own.shape == grid.shape and not own.has_units and not any(own.origin)):
            return np.arange(grid.size).reshape(grid.shape)
        if own.ndim > grid.ndim:
            raise InputError(f"{subject} has {own.nz} layers, but the grid is 2-D. Choose one band.")
        target = grid if own.ndim == 3 else grid.plan()
        cells = own.locate(own.own_coordinates(target.centres(), grid.crs, subject))
        if (cells < 0).all():
            raise InputError(
                f"{subject} ({own.describe_extent()}) does not overlap the grid ({grid.describe_extent()}). "
                "Check its CRS, or move the grid."
            )
        return np.broadcast_to(cells.reshape(target.shape), grid.shape)

    def values_on(self, grid: Grid, subject: str) -> np.ndarray:
        """The values at the cell centres of another grid."""
        cells = self.cell_under(grid, subject)
        return np.where(cells >= 0, self.values.ravel()[cells], np.nan)

    def to_facies(self, thresholds: Any = None, shares: Any = None, names: Any = None) -> Raster:
        """Return a continuous raster cut into facies, from its lowest values to its highest.

        Parameters
        ----------
        thresholds : float or list, optional
            They ascend. A value that equals one belongs to the facies below it.
        shares : list or dict, optional
            In place of thresholds, give the share of each facies. That of the last may be left out. A dict names them.
        names : list, optional
            They name the facies. The codes count from 1, unless the names are whole numbers.

        Examples
        --------
        >>> Raster([[0.1, 0.7, 0.4, 0.9]]).to_facies(shares=[0.75], names=["clay", "sand"]).values.tolist()
        [[1.0, 1.0, 1.0, 2.0]]
        """
        subject = titled("Raster", self.name)
        values, legend = with_progress(
            lambda task: cut(self.values, thresholds, shares, names, subject, task.note), None
        )
        return Raster(values, self.grid, True, self.name, legend)

    def section(self, line: Any) -> Raster:
        """Return the vertical section of a 3-D raster, as a 2-D Raster whose x is distance and whose y is elevation.

        The line is a list of (x, y) in the raster's CRS, or a GeoJSON, QGIS or Shapely line. It may bend.
        """
        grid, cells = section_cells(self.grid, line)
        values = np.where(cells >= 0, self.values.ravel()[cells], np.nan)
        return replace(self, values=values, grid=grid)

    def plot(self, ax: Any = None, *, layer: int | None = None, points: Any = None) -> Any:
        """Draw the raster with matplotlib, and return the axes, or an array of them if there are several.

        A 3-D raster is shown as one layer and two vertical sections. Cells without data are hatched.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Draw the map, without sections, into these axes instead of a new figure.
        layer : int, optional
            Show only this layer of a 3-D raster. Layer 0 is on top.
        points : Points or boreholes, optional
            Draw these data over the map, in its colours.
        """
        return plot(raster_panels(self, layer, points, alone=ax is not None), ax)

    def plot_section(
        self,
        lines: Any,
        holes: Any = None,
        *,
        distance: float | None = None,
        exaggeration: float | None = None,
        depths: tuple[float | None, float | None] | None = None,
        ax: Any = None,
    ) -> Any:
        """Return a matplotlib Figure with the vertical sections of a 3-D raster, fit to print.

        Parameters
        ----------
        lines : line, list or dict
            Give one line as in ``section``, or several. They are called A–A′, B–B′ and so on, or by the keys of a
            dict such as ``{"C": line}``. All are drawn to one scale.
        holes : boreholes, optional
            Their logs near a line are drawn, each with its name and its distance from the line.
        distance : float, optional
            This is how near a log must be. The default is a twentieth of the line's length.
        exaggeration : float, optional
            Heights are stretched this many times. The default is a round number that fills the picture.
        depths : (from, to), optional
            The picture is cut to the elevations that hold these depths below the top of the model.
        ax : matplotlib Axes, optional
            Draw one section into these axes instead of a new figure.
        """
        views = section_views(self, lines, holes, distance, exaggeration, depths)
        if ax is None:
            return sections_figure(views)
        if len(views) > 1:
            raise InputError(f"One axes takes one section, not {len(views)}. Give one line, or leave out ax.")
        views[0].draw(ax)
        return ax.figure

    def plot_block(
        self,
        facies: Any = None,
        above: float | None = None,
        lines: Any = None,
        holes: Any = None,
        *,
        exaggeration: float | None = None,
        depths: tuple[float | None, float | None] | None = None,
        azimuth: float = 150.0,
        ax: Any = None,
        progress: Progress = None,
    ) -> Any:
        """Return a matplotlib Figure with a block diagram of a 3-D raster. It needs no OpenGL.

        Without facies, a limit or lines, it shows the whole model, with the nearest quarter cut away.

        Parameters
        ----------
        facies : name, code or list, optional
            Each of these facies is shown as a body.
        above : float, optional
            The cells with a greater value are shown as a body.
        lines : line, list or dict, optional
            A fence stands along each. They are given as in ``plot_section``.
        holes : boreholes, optional
            Their logs are shown down to the bottom of the model.
        exaggeration : float, optional
            Heights are stretched this many times. The default is a round number that fills the picture.
        depths : (from, to), optional
            Only what lies between these depths below the top of the model is shown.
        azimuth : float
            This is the compass direction of the viewer, in degrees.
        ax : matplotlib Axes, optional
            Draw into these axes instead of a new figure.
        progress : bool or callable, optional
            It means the same as in ``simulate``.
        """

        def render(task: Task) -> BlockDiagram:
            scene = scene_of(self, facies, above, lines, holes, exaggeration, depths, azimuth, task.part(0, 0.5))
            return BlockDiagram(scene, task.part(0.5, 1))

        diagram = with_progress(render, progress)
        if ax is None:
            return diagram.figure()
        diagram.draw(ax)
        return ax.figure

    def to_xarray(self) -> Any:
        """Return a copy as an ``xarray.DataArray``, with the cell centres and the CRS. It needs the package xarray.

        The dimensions are (y, x) or (z, y, x). Where the layers follow a surface they are (layer, y, x), and the
        coordinate ``z`` holds the true elevation of each cell.
        """
        return data_array(self.values.copy(), self.variable, self.grid)

    def _repr_png_(self) -> bytes | None:
        return picture(lambda: raster_panels(self))

    def __repr__(self) -> str:
        kind = "categorical" if self.categorical else "continuous"
        return f"<{titled('Raster', self.name)}, {kind}, shape {self.grid.shape}>"


def looks_categorical(values: np.ndarray) -> bool:
    """Few distinct values, each met several times."""
    informed = values[~np.isnan(values)]
    return len(np.unique(informed)) <= min(24, informed.size // 4)
