"""Maps and vertical sections as matplotlib plots. matplotlib is loaded with the first of them."""

from __future__ import annotations

import io
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..grids.crs import in_degrees
from ..grids.grid import Grid
from ..grids.section import section_cells
from ..parameters import Parameter
from .colour_scale import FaciesScale, ValueScale, plain, scale_of

_MOST_PIXELS = 1500  # along a side; a larger map is thinned
_PROPORTIONS = (0.2, 3.0)  # height over width, beyond which a view is stretched to be legible
_PANEL = 3.2  # inches


class View(NamedTuple):
    """A plane of a grid, as it is seen."""

    cells: np.ndarray  # (row, column): the flat index of the cell behind each pixel, or -1
    extent: tuple[float, float, float, float]  # left, right, bottom, top
    axes: tuple[int, int]  # of the coordinates that run to the right and upward
    caption: str = ""
    aspect: float = 1.0

    @property
    def proportion(self) -> float:
        left, right, bottom, top = self.extent
        return self.aspect * (top - bottom) / (right - left)

    @property
    def is_stretched(self) -> bool:
        return not _PROPORTIONS[0] <= self.proportion <= _PROPORTIONS[1]


class Subplot(NamedTuple):
    source: Any  # a Raster, or the Points of a run at scattered targets
    view: View | None  # None for Points
    scale: FaciesScale | ValueScale
    title: str
    explained: bool = True  # False where the panel beside it has the same key
    points: Any = None


def plan_view(grid: Grid, layer: int | None = None) -> View:
    layer = grid.first_full_layer if layer is None else layer
    layer = Parameter("The layer", int, 0, "", -grid.nz, grid.nz - 1).check("layer", layer) % grid.nz
    rows, columns = (np.linspace(0, n - 1, min(n, _MOST_PIXELS)).round().astype(np.int64) for n in (grid.ny, grid.nx))
    west, south, east, north = grid.bounds
    caption = ""
    if grid.ndim == 3:
        elevation = grid.origin[2] + (grid.nz - layer - 0.5) * grid.cell[2]
        caption = f"layer {layer}, at z = {elevation:.4g}" + ("" if grid.layering == "level" else " on average")
    aspect = 1 / max(0.1, math.cos(math.radians((south + north) / 2))) if in_degrees(grid.crs) else 1.0
    return View(
        (layer * grid.ny + rows[:, None]) * grid.nx + columns, (west, east, south, north), (0, 1), caption, aspect
    )


def section_view(grid: Grid, axis: int) -> View:
    """The vertical section along x (0) or y (1) through the middle of the simulated cells, at true elevations."""
    across = 1 - axis
    filled = np.flatnonzero(grid.active.any(axis=0)[::-1].any(axis=across))
    place = grid.origin[across] + (filled[len(filled) // 2] + 0.5) * grid.cell[across]
    line = np.full((2, 2), place)
    line[:, axis] = start, end = grid.bounds[axis::2]
    plane, cells = section_cells(grid, line)
    return View(cells, (start, end, *plane.bounds[1::2]), (axis, 2), f"cut at {'xy'[across]} = {place:.8g}")


def raster_panels(
    raster: Any, layer: int | None = None, points: Any = None, alone: bool = False
) -> list[list[Subplot]]:
    """A map. For a 3-D raster two sections stand beside it, unless a layer is named or the map must be alone."""
    grid, scale = raster.grid, scale_of(raster)
    views = [plan_view(grid, layer)]
    if grid.ndim == 3 and layer is None and not alone:
        views += [section_view(grid, 0), section_view(grid, 1)]
    return [[Subplot(raster, view, scale, raster.variable.called, view is views[-1], points) for view in views]]


def plot(rows: Sequence[Sequence[Subplot]], ax: Any = None) -> Any:
    """Draw into the given axes or into a new figure of pyplot, and give the axes: one, or an array of them."""
    if ax is not None:
        draw(rows[0][0], ax)
        return ax
    from matplotlib import pyplot

    axes = _filled(pyplot.figure, rows).squeeze()
    return axes.item() if axes.size == 1 else axes


def picture(panels: Callable[[], Sequence[Sequence[Subplot]]]) -> bytes | None:
    """A PNG for a notebook, or None without matplotlib. It leaves pyplot and its backend alone."""
    try:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    except ImportError:
        return None
    stream, figure = io.BytesIO(), _filled(Figure, panels()).flat[0].figure
    FigureCanvasAgg(figure)
    figure.savefig(stream, format="png", dpi=90, bbox_inches="tight", facecolor="white")
    return stream.getvalue()


def _filled(new_figure: Callable[..., Any], rows: Sequence[Sequence[Subplot]]) -> np.ndarray:
    count = max(map(len, rows))
    width = _PANEL * (1.5 if count == 1 else 1)
    heights = [0.95 + 0.75 * width * max(_proportion(panel.view) for panel in row) for row in rows]
    figure = new_figure(figsize=(width * count + 0.9, sum(heights)), constrained_layout=True)
    axes = figure.subplots(len(rows), count, squeeze=False, gridspec_kw={"height_ratios": heights})
    for row, places in zip(rows, axes):
        for panel, place in zip(row, places):
            draw(panel, place)
    return axes


def _proportion(view: View | None) -> float:
    return 1.0 if view is None else 0.5 if view.is_stretched else min(1.4, view.proportion)


def draw(panel: Subplot, axes: Any) -> None:
    source, view, scale = panel[:3]
    if view is None:
        size = float(np.clip(8000 / len(source), 2, 40))
        axes.scatter(*source.coordinates.T[:2], size, scale.paint(source.values), linewidths=0)
        axes.set_aspect("equal", "datalim")
    else:
        values = np.where(view.cells >= 0, source.values.ravel()[view.cells], np.nan)
        aspect = view.aspect * _proportion(view) / view.proportion if view.is_stretched else view.aspect
        axes.imshow(scale.paint(values), extent=view.extent, aspect=aspect, interpolation="nearest", origin="upper")
        axes.patch.set(facecolor="white", edgecolor="#cccccc", hatch="////")  # no data must not pass for a colour
        if panel.points is not None:
            _draw_points(panel, view, axes)
    lines = (panel.title, view.caption if view else "")
    axes.set_title(plain("\n".join(line[:1].upper() + line[1:] for line in lines if line)), fontsize=9)
    for axis, number in zip((axes.xaxis, axes.yaxis), view.axes if view else (0, 1)):
        axis.set_label_text("xyz"[number], fontsize=8)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7)
    if panel.explained:
        scale.explain(axes)


def _draw_points(panel: Subplot, view: View, axes: Any) -> None:
    """In 3-D only the points in the cells that are seen. They have the map's colours if they hold its variable."""
    grid, points, scale = panel.source.grid, panel.points, panel.scale
    if not hasattr(points, "coordinates"):
        raise InputError(f"points must be Points or boreholes, not {type(points).__name__}.")
    points = points.in_cells(grid) if grid.ndim == 3 and hasattr(points, "spans") else points.in_crs(grid.crs)
    solid = grid.ndim == points.coordinates.shape[1] == 3
    if not solid and view.axes[1] == 2:
        return
    if solid:
        seen = np.isin(grid.locate(points.coordinates), view.cells[view.cells >= 0])
        if not seen.any():
            return
        points = points.select(seen)
    colours = np.zeros((len(points), 4))
    if isinstance(scale, FaciesScale):
        colours = scale.paint(points.coded_as(scale.variable).values)
    elif scale.shows_variable and points.legend is None:
        colours = scale.paint(points.values)
    colours[colours[:, 3] == 0] = 1
    size = float(np.clip(1200 / len(points), 5, 28))
    places = points.coordinates.T[list(view.axes)]
    axes.scatter(*places, 1.9 * size, np.ones_like(colours), linewidths=0)  # a rim that shows on dark ground
    axes.scatter(*places, size, colours, edgecolors="#202020", linewidths=size / 40)
    axes.set(xlim=view.extent[:2], ylim=view.extent[2:])
