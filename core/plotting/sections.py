"""Vertical sections as pictures that are fit to print, with the logs near them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..grids.grid import round_size
from ..grids.section import depth_range, named_lines, on_ground, projected, section_cells, section_name, stations
from ..grids.variable import captioned
from ..parameters import Parameter
from ..progress import Task
from .colour_scale import FaciesScale, capitalized, explain_beside, log_scale, plain, scale_of
from .figures import save_figures, stacked_figure

DISTANCE = Parameter(
    "Distance of the logs",
    float,
    None,
    "Holes within this distance of the line are drawn on the section. The default is a twentieth of the line's length.",
    minimum=0,
    unit="length",
    unset="automatic",
)
EXAGGERATION = Parameter(
    "Vertical exaggeration",
    float,
    None,
    "Heights are stretched this many times. The default is a round number that fills the picture.",
    minimum=1e-6,
    unit="×",
    unset="automatic",
)
_ASPECT = 2.3  # the least of the picture, where the exaggeration is chosen here
_WIDTH = 8.5  # inches, which with the labels fill the long side of A4
_RIM = 0.01  # of the length, beyond each end, so that a log there is whole
_ROWS = 800  # of the picture, in which the cells meet the ground line
_INK = "#202020"


class SectionView(NamedTuple):
    """Make them with section_views."""

    source: Any  # the 3-D Raster, whose colours all its sections share
    section: Any  # a Raster of distance and elevation
    letter: str
    vertices: np.ndarray
    ground: np.ndarray  # the top of the model in each column of the section
    elevations: tuple[float, float]  # the lowest and the highest that are shown
    holes: Any  # those near the line, or None
    exaggeration: float = 1.0

    @property
    def name(self) -> str:
        return section_name(self.letter)

    @property
    def length(self) -> float:
        return float(self.section.grid.bounds[2])

    @property
    def true_length(self) -> float:
        """In the unit of the elevations."""
        return float(stations(on_ground(self.vertices, self.source.grid.crs))[-1])

    @property
    def span(self) -> float:
        return self.elevations[1] - self.elevations[0]

    def draw(self, axes: Any, brief: bool = False) -> None:
        """The labels and keys lie outside the axes, so the figure should have a constrained layout.

        Brief labels, for a low picture, do not tell how far the holes lie from the line.
        """
        grid, length, (low, high) = self.source.grid, self.length, self.elevations
        scale, aspect = scale_of(self.source), self.exaggeration * length / self.true_length
        axes.set_facecolor("white")
        cells = section_cells(grid, self.vertices, (low, high, _ROWS))[1]
        colours = (255 * scale.paint(np.where(cells >= 0, self.source.values.ravel()[cells], np.nan))).round()
        axes.imshow(colours.astype(np.uint8), extent=(0, length, low, high), aspect=aspect, interpolation="nearest")
        edges = np.linspace(0, length, len(self.ground) + 1)
        axes.plot(edges.repeat(2)[1:-1], self.ground.repeat(2), color=_INK, linewidth=0.9, gid="ground")
        for bend in stations(self.vertices)[1:-1]:
            axes.axvline(bend, color="#555555", linewidth=0.7, linestyle=":")
        axes.set(xlim=(-_RIM * length, (1 + _RIM) * length), ylim=(low, high))
        distance = captioned("Distance", grid.length_unit)
        axes.set_xlabel(f"{distance}; vertical exaggeration {self.exaggeration:g}×", fontsize=9)
        axes.set_ylabel(captioned("Elevation", grid.height_unit), fontsize=9)
        axes.tick_params(labelsize=8)
        axes.ticklabel_format(style="plain", useOffset=False)
        title = ": ".join(filter(None, (f"Section {self.name}", capitalized(self.source.variable.called))))
        axes.set_title(plain(title), fontsize=10, y=1, color=axes.xaxis.label.get_color())
        self._mark_ends(axes)
        explain_beside(axes, scale, None if self.holes is None else self._draw_logs(axes, scale, brief))

    def _mark_ends(self, axes: Any) -> None:
        first, last = on_ground(self.vertices, self.source.grid.crs)[[0, -1]]
        octant = round(math.atan2(*(last - first)) / (math.pi / 4))
        for side, letter in enumerate((self.letter, f"{self.letter}′")):
            way = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")[(octant + 4 * (1 - side)) % 8]
            style = {"ha": ("right", "left")[side], "color": axes.xaxis.label.get_color()}
            style.update(xy=(side, 1), xycoords="axes fraction", textcoords="offset points")
            axes.annotate(letter, xytext=(6 * side - 3, 16), fontsize=12, weight="bold", **style)
            axes.annotate(way, xytext=(6 * side - 3, 7), fontsize=7, **style)

    def _draw_logs(self, axes: Any, scale: Any, brief: bool) -> Any:
        """Return their colour scale."""
        from matplotlib.collections import LineCollection

        from .hole_labels import HoleLabels

        holes, own = self.holes, log_scale(self.holes, scale)
        ends = [holes.coordinates + side * holes.spans for side in (-0.5, 0.5)]
        lines = np.stack([np.column_stack([projected(self.vertices, end[:, :2])[0], end[:, 2]]) for end in ends], 1)
        colours = own.paint(holes.values)
        colours[np.isnan(holes.values)] = 1
        order = np.lexsort((holes.depths, holes.hole_numbers))
        each = np.split(order, np.flatnonzero(np.diff(holes.hole_numbers[order])) + 1)
        tops = np.array([hole[0] for hole in each])
        grid, count = self.source.grid, len(self.vertices)
        flat = on_ground(np.vstack([self.vertices, ends[0][tops, :2]]), grid.crs)
        away = projected(flat[:count], flat[count:])[1].round(max(0, 2 - math.floor(math.log10(self.true_length))))
        rim = _INK if isinstance(own, FaciesScale) else "#ffffff"
        for hole in (each[number] for number in np.argsort(-away)):  # the nearest lies on top
            axes.scatter(*lines[hole[[0, -1]], [0, 1]].T, 6.4**2, rim, "_", linewidths=1.2, zorder=2)
            for paint, width in ((rim, 6.4), (colours[hole], 4.2)):
                # Snapped to the pixels of a small picture, a log would cover its outline.
                style = {"linewidths": width, "antialiased": False, "snap": False, "zorder": 2}
                axes.add_collection(LineCollection(lines[hole], colors=paint, **style))
        remarks = [f"({f'{item:g} {grid.height_unit}'.strip()} off)" if item else "(on the line)" for item in away]
        collars = np.column_stack([lines[tops, 0, 0], np.maximum(lines[tops, 0, 1], self.elevations[0])])
        HoleLabels(axes, collars, list(map(str, holes.names)), () if brief else remarks)
        return own


def section_views(
    raster: Any,
    lines: Any,
    holes: Any = None,
    distance: Any = None,
    exaggeration: Any = None,
    depths: Any = None,
    task: Task | None = None,
) -> list[SectionView]:
    """One for each line, all with the same exaggeration. The arguments are those of Raster.plot_section."""
    distance, exaggeration = DISTANCE.check("distance", distance), EXAGGERATION.check("exaggeration", exaggeration)
    depths, holes, views = depth_range(depths), logs_on(raster, holes), []
    named, task = named_lines(lines), task or Task()
    for done, (letter, vertices) in enumerate(named.items()):
        task.update(done / len(named))
        try:
            views.append(_cut(raster, letter, vertices, holes, distance, depths))
        except InputError as error:
            raise InputError(f"{section_name(letter)}: {error}" if len(named) > 1 else str(error)) from None
    usual = max(1.0, round_size(max(view.true_length for view in views) / max(view.span for view in views) / _ASPECT))
    return [view._replace(exaggeration=exaggeration or usual) for view in views]


def logs_on(raster: Any, holes: Any) -> Any:
    """In the raster's CRS."""
    if holes is not None and not hasattr(holes, "spans"):
        raise InputError(f"holes must be the result of read_boreholes, not {type(holes).__name__}.")
    return None if holes is None else holes.in_crs(raster.grid.crs)


def _cut(raster: Any, letter: str, vertices: np.ndarray, holes: Any, distance: Any, depths: Any) -> SectionView:
    section = raster.section(vertices)
    _, low, length, high = section.grid.bounds
    if holes is not None:
        near = projected(vertices, holes.coordinates[:, :2])[1] <= (length / 20 if distance is None else distance)
        holes = holes.select(near) if near.any() else None
    ground = _ground(raster.grid, section, vertices)
    if np.isnan(ground).all():
        raise InputError("The line of the section meets no cell with a value. Draw it over the model.")
    if holes is not None:  # a collar may stand above the model
        collar = (holes.coordinates[:, 2] + np.abs(holes.spans[:, 2]) / 2).max()
        high = np.clip(collar, high, high + 0.25 * (high - low))
    low, high = max(low, np.nanmin(ground) - depths[1]), min(high, np.nanmax(ground) - depths[0])
    if low >= high:
        raise InputError(f"The model does not reach a depth of {depths[0]:g} along the line. Give a smaller depth.")
    high += 0.04 * (high - low) * (depths[0] < 0)  # some air
    return SectionView(raster, section, letter, vertices, ground, (float(low), float(high)), holes)


def _ground(grid: Any, section: Any, vertices: np.ndarray) -> np.ndarray:
    """A grid without surfaces ends at its highest cells with a value."""
    plane, filled = section.grid, ~np.isnan(section.values)
    tops = plane.bounds[3] - filled.argmax(axis=0) * plane.cell[1]
    if grid.top is not None:
        middles = (np.arange(plane.nx) + 0.5) * plane.cell[0]
        places = np.column_stack([np.interp(middles, stations(vertices), axis) for axis in vertices.T])
        tops = grid.columns.top[grid.column_of(places)]
    return np.where(filled.any(axis=0), tops, np.nan)


def sections_figure(views: Sequence[SectionView], among: Sequence[SectionView] = (), width: float = _WIDTH) -> Any:
    """One under the other, to the scale at which the longest of them, or of `among`, fills a page.

    Many logs make the page wider.
    """
    every = among or views
    crowded = max(len(view.holes.names) / 9 / view.true_length if view.holes is not None else 0 for view in every)
    longest, highest = max(view.true_length for view in every), max(view.exaggeration * view.span for view in every)
    scale = min(max(width / longest, crowded), 4 * width / longest, 1.4 * width / highest)  # inches for a unit
    sizes = [((1 + 2 * _RIM) * scale * view.true_length, scale * view.exaggeration * view.span) for view in views]
    return stacked_figure([view.draw for view in views], sizes)


def save_sections(views: Sequence[SectionView], path: str) -> None:
    """A PDF has a page for each."""
    pages = [[view] for view in views] if path.lower().endswith(".pdf") else [views]
    save_figures((sections_figure(page, views) for page in pages), path)
