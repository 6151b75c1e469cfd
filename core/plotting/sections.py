"""A vertical section as a picture, with the logs near it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..grids.grid import round_size
from ..grids.section import line_vertices, projected, stations
from ..parameters import Parameter
from .colour_scale import FaciesScale, ValueScale, patches, plain, scale_of

DISTANCE = Parameter(
    "Distance of the logs",
    float,
    None,
    "Holes within this distance of the line are drawn on the section. The default is a twentieth of the line's length.",
    minimum=0,
)
EXAGGERATION = Parameter(
    "Vertical exaggeration",
    float,
    None,
    "Heights are stretched this many times. The default is a round number that fills the picture.",
    minimum=1e-6,
)
_ASPECT = 2.3  # the least of the picture, where the exaggeration is chosen here


class SectionView(NamedTuple):
    section: Any  # a Raster
    vertices: np.ndarray
    holes: Any  # those near the line, or None
    exaggeration: float

    @classmethod
    def of(
        cls, raster: Any, line: Any, holes: Any = None, distance: Any = None, exaggeration: Any = None
    ) -> SectionView:
        section, vertices = raster.section(line), line_vertices(line)
        _, low, length, high = section.grid.bounds
        distance = DISTANCE.check("distance", distance)
        if holes is not None:
            holes = holes.in_crs(raster.grid.crs)
            near = projected(vertices, holes.coordinates[:, :2])[1] <= (length / 20 if distance is None else distance)
            holes = holes.select(near) if near.any() else None
        usual = max(1.0, round_size(length / (high - low) / _ASPECT))
        return cls(section, vertices, holes, EXAGGERATION.check("exaggeration", exaggeration) or usual)

    def figure(self) -> Any:
        from matplotlib.figure import Figure

        _, low, length, high = self.section.grid.bounds
        height = float(np.clip(9.5 * self.exaggeration * (high - low) / length + 1.3, 2.5, 14))
        figure = Figure((11, height), 150, constrained_layout=True)
        self.draw(figure.subplots())
        return figure

    def draw(self, axes: Any) -> None:
        section, (_, low, length, high) = self.section, self.section.grid.bounds
        scale = scale_of(section)
        axes.set_facecolor("#d9d9d9")  # the air must not pass for a probability of 0
        style = {"extent": (0, length, low, high), "aspect": self.exaggeration, "interpolation": "nearest"}
        axes.imshow(scale.paint(section.values), **style)
        keys = scale.keys if isinstance(scale, FaciesScale) else {}
        if isinstance(scale, ValueScale):
            scale.explain(axes, width=0.012)
        if self.holes is not None:
            keys = {**self._draw_logs(axes, keys, scale), **keys}
        for bend in stations(self.vertices)[1:-1]:
            axes.axvline(bend, color="#555555", linewidth=0.7, linestyle=":")
        if keys:
            place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0.2}
            axes.legend(handles=patches(keys), ncol=min(len(keys), 8), fontsize=8, frameon=False, **place)
        start, end = ("{:.0f}, {:.0f}".format(*vertex) for vertex in self.vertices[[0, -1]])
        axes.set(
            xlim=(-0.01 * length, 1.01 * length), ylim=(low, high + 0.16 * (high - low) * (self.holes is not None))
        )
        axes.set_xlabel(f"Distance from ({start}) to ({end}); vertical exaggeration {self.exaggeration:g}", fontsize=9)
        axes.set_ylabel("Elevation", fontsize=9)
        name = plain(section.name[:1].upper() + section.name[1:])
        axes.set_title(name, fontsize=10, loc="left", color=axes.xaxis.label.get_color())

    def _draw_logs(self, axes: Any, known: dict[str, Any], scale: FaciesScale | ValueScale) -> dict[str, Any]:
        """A facies has the colour that it has in the section. Measured values share the section's scale."""
        from matplotlib.collections import LineCollection

        holes, keys = self.holes, {}
        ends = [holes.coordinates + side * holes.spans for side in (-0.5, 0.5)]
        lines = np.stack([np.column_stack([projected(self.vertices, end[:, :2])[0], end[:, 2]]) for end in ends], 1)
        if holes.categorical or isinstance(scale, FaciesScale):
            scale = FaciesScale(np.unique(holes.values[~np.isnan(holes.values)]).tolist(), holes.legend)
            scale.colours = [known.get(name, own) for name, own in zip(scale.names, scale.colours)]
            keys = scale.keys
        colours = scale.paint(holes.values)
        colours[np.isnan(holes.values)] = 1
        for paint, width in (("#202020" if keys else "#ffffff", 6.4), (colours, 4.2)):
            # Snapped to the pixels of a small picture, a log would cover its outline.
            axes.add_collection(LineCollection(lines, colors=paint, linewidths=width, antialiased=False, snap=False))
        tops = [lines[holes.hole_numbers == hole, 0] for hole in range(len(holes.names))]
        last, room = -np.inf, self.section.grid.bounds[2] / 14
        for along, z, name in sorted((*top[top[:, 1].argmax()], name) for top, name in zip(tops, holes.names)):
            if along - last > room:  # names that would cover each other are left out
                last, style = along, {"fontsize": 6.5, "ha": "center", "color": "#202020"}
                axes.annotate(plain(str(name)), (along, z), (0, 4), textcoords="offset points", **style)
        return keys
