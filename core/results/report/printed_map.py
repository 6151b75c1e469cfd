"""A map for paper: to scale, with a scale bar, a north arrow, and what lies on it."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...data.points import Points
from ...errors import InputError
from ...gaussian.covariance.units import ground_metres
from ...grids.crs import in_degrees, length_symbol, reproject, unit_sizes
from ...grids.grid import round_size
from ...grids.variable import captioned, facies_entries
from ...plotting.colour_scale import FaciesScale, ValueScale, plain
from ...plotting.figures import stacked_figure
from ...plotting.maps import plan_view
from ...wording import measure
from .maps import Map

_INK = "#202020"
MOST_NAMES = 40  # of polygons; more would hide the map


@dataclass(frozen=True, eq=False)
class Overlay:
    """What is drawn over the maps, in their CRS."""

    crs: str | None
    polygons: Sequence[tuple[str, list[list[np.ndarray]]]] = ()  # each name with its rings by part
    places: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # of the data
    noun: str = "Samples"  # what those are
    lines: Mapping[str, np.ndarray] = field(default_factory=dict)  # of the sections, by letter
    proposals: Points | None = None
    unit: str = ""  # of x and y, as the user has named it for a run without a CRS


def map_figure(item: Map, overlay: Overlay, room: tuple[float, float]) -> Any:
    """The map is as large as the room, in inches, allows."""
    west, east, south, north = extent = extent_of(item.source, overlay)
    stretch = 1 / max(0.1, math.cos(math.radians((south + north) / 2))) if in_degrees(overlay.crs) else 1.0
    proportion = stretch * (north - south) / (east - west)
    width = min(room[0], room[1] / proportion)
    # A narrow site gets a margin, so that the scale bar and the keys fit.
    size = max(width, 0.55 * room[0]), max(width * proportion, 1.2)
    across, upward = ((1.04 * wide / own - 1) / 2 for wide, own in zip(size, (width, width * proportion)))
    limits = np.add(extent, np.repeat([across * (east - west), upward * (north - south)], 2) * [-1, 1, -1, 1])
    return stacked_figure([partial(_draw, item, overlay, limits, size)], [size])


def extent_of(source: Any, overlay: Overlay) -> tuple[float, float, float, float]:
    """West, east, south and north. It holds the ends of the sections too, unless they lie far off."""
    if isinstance(source, Points):
        low, high = source.coordinates[:, :2].min(axis=0), source.coordinates[:, :2].max(axis=0)
        rim = 0.03 * (high - low).max() or 1.0
    else:
        (low, high), rim = np.reshape(source.grid.bounds, (2, 2)), 0.0
        ends = np.vstack([low, high, *overlay.lines.values()]).clip(1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
        low, high = ends.min(axis=0), ends.max(axis=0)
    return low[0] - rim, high[0] + rim, low[1] - rim, high[1] + rim


def _draw(item: Map, overlay: Overlay, limits: np.ndarray, size: tuple[float, float], axes: Any) -> None:
    source, scale = item.source, _scale(item)
    if isinstance(source, Points):
        dot = float(np.clip(600 * size[0] / len(source), 2, 40))
        axes.scatter(*source.coordinates.T[:2], dot, scale.paint(source.values), linewidths=0)
    else:
        view = plan_view(source.grid)
        axes.imshow(scale.paint(source.values.ravel()[view.cells]), extent=view.extent, interpolation="nearest")
    keys = [*_draw_overlay(axes, overlay, size[0] > 3)]
    axes.set(xlim=limits[:2], ylim=limits[2:], aspect="auto")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=3)
    axes.tick_params(labelsize=6.5, length=2, colors="#555555")
    for label in axes.get_yticklabels():
        label.set(rotation=90, va="center")
    if isinstance(scale, ValueScale):
        tall = min(1.0, 2.6 / size[1])
        scale.explain(axes, (1 + 0.1 / size[0], 1 - tall, 0.12 / size[0], tall))
    else:
        scale.explain(axes)
    if keys:
        from matplotlib.legend import Legend

        place = {"loc": "upper left", "bbox_to_anchor": (0, -0.52 / size[1]), "borderaxespad": 0, "borderpad": 0}
        labels = [key.get_label() for key in keys]
        legend = Legend(axes, keys, labels, ncol=2 + (size[0] > 3), fontsize=7, frameon=False, **place)
        axes.add_artist(legend).set_clip_on(False)
    middle = np.array([limits[:2].mean(), limits[2:].mean()])
    _scale_bar(axes, overlay, middle, limits[1] - limits[0], size)
    _north_arrow(axes, overlay.crs, middle, size)


def _scale(item: Map) -> FaciesScale | ValueScale:
    source = item.source
    if item.kind == "facies":
        named = [code for code, _, _ in facies_entries(source.legend)]
        return FaciesScale(sorted({*named, *source.values[~np.isnan(source.values)].tolist()}), source.legend)
    scale = ValueScale(item.scale, item.kind, source.legend, source.unit)
    if scale.shows_variable:
        scale.heading = plain(captioned(item.subject, source.unit))
    return scale


def _draw_overlay(axes: Any, overlay: Overlay, large: bool) -> list[Any]:
    """Returns what the key must explain."""
    from matplotlib.collections import LineCollection
    from matplotlib.patheffects import withStroke

    halo, keys = [withStroke(linewidth=2, foreground="white")], []
    text = partial(axes.annotate, textcoords="offset points", color=_INK, path_effects=halo, ha="center", va="center")
    if len(overlay.places):
        dot = float(np.clip(1500 / len(overlay.places), 1.5, 9)) * (1 if large else 0.45)
        style = {"edgecolors": _INK, "linewidths": 0.35, "label": overlay.noun}
        keys.append(axes.scatter(*overlay.places.T, dot, "white", zorder=3, **style))
    if overlay.polygons:
        rings = [np.vstack([ring, ring[:1]])[:, :2] for _, parts in overlay.polygons for part in parts for ring in part]
        axes.add_collection(LineCollection(rings, colors="white", linewidths=1.5))
        axes.add_collection(LineCollection(rings, colors=_INK, linewidths=0.7))
        keys += axes.plot([], [], color=_INK, linewidth=0.7, label="Polygons")
    for name, parts in overlay.polygons if large and len(overlay.polygons) <= MOST_NAMES else ():
        text(plain(name if len(name) <= 24 else name[:23] + "…"), _inside(parts), (0, 0), fontsize=7.5, zorder=4)
    for number, (letter, vertices) in enumerate(overlay.lines.items()):
        drawn = axes.plot(*vertices.T, "--", color=_INK, linewidth=1, path_effects=halo, label="Sections")
        keys += drawn * (number == 0)
        for name, (end, near) in ((letter, vertices[:2]), (f"{letter}′", vertices[::-1][:2])):
            inward = (near - end) / np.hypot(*(near - end))  # an end may lie on the map's edge
            text(plain(name), end, 7 * inward + 7 * inward[::-1] * (-1, 1), fontsize=9, weight="bold", zorder=4)
    if overlay.proposals is not None:
        places = overlay.proposals.coordinates[:, :2]
        keys.append(axes.scatter(*places.T, 110, "#ffe14d", edgecolors=_INK, zorder=5, label="Proposed, in order"))
        for number, place in enumerate(places[:99], 1):
            axes.annotate(str(number), place, ha="center", va="center_baseline", fontsize=7, color=_INK, zorder=6)
    return keys


def _inside(parts: list[list[np.ndarray]]) -> tuple[float, float]:
    """The middle of the widest stretch at half the height of the largest part. A centroid may lie outside."""
    rings = max(parts, key=lambda part: np.ptp(part[0][:, 0]) * np.ptp(part[0][:, 1]))
    y = (rings[0][:, 1].min() + rings[0][:, 1].max()) / 2
    starts, ends = (np.vstack([np.roll(ring, shift, axis=0)[:, :2] for ring in rings]) for shift in (0, 1))
    crossing = (starts[:, 1] > y) != (ends[:, 1] > y)
    (x, low), (other, high) = starts[crossing].T, ends[crossing].T
    stretches = np.sort(x + (y - low) / (high - low) * (other - x)).reshape(-1, 2)
    return (float(stretches[np.diff(stretches).argmax()].mean()) if len(stretches) else rings[0][0, 0]), y


def bar_length(crs: str | None, middle: np.ndarray, width: float, unit: str = "") -> tuple[float, str]:
    """A round length on the ground of at most two fifths of the width: in map units, and in words."""
    unit, metres = length_symbol(crs) or unit or "map units", 1.0
    if crs and in_degrees(crs):
        unit = "m"
    elif crs:
        metres = unit_sizes(crs)[0]
    true = (*ground_metres(crs, middle), metres)[0] / metres  # Web Mercator's metres are not the ground's
    length = round_size(0.4 * width * true)
    return length / true, measure(length / 1000, "km") if unit == "m" and length >= 1000 else measure(length, unit)


def _scale_bar(axes: Any, overlay: Overlay, middle: np.ndarray, width: float, size: tuple[float, float]) -> None:
    """Under the map, where it hides nothing."""
    from matplotlib.patches import Rectangle

    length, words = bar_length(overlay.crs, middle, width, overlay.unit)
    share, top, height = length / width, -0.3 / size[1], 0.05 / size[1]
    for half, colour in enumerate((_INK, "white")):
        box = Rectangle((half * share / 2, top - height), share / 2, height, facecolor=colour, edgecolor=_INK)
        axes.add_patch(box).set(transform=axes.transAxes, clip_on=False, linewidth=0.6)
    axes.text(share + 0.06 / size[0], top - height / 2, words, transform=axes.transAxes, fontsize=7.5, va="center")


def north_bearing(crs: str | None, middle: np.ndarray) -> float | None:
    """True north in degrees clockwise from the top of the map. A picture or a local grid has none."""
    if not crs or in_degrees(crs):
        return 0.0 if crs else None
    try:
        degrees = reproject(middle[None], crs, "EPSG:4326", "The map")
        ends = reproject(degrees + np.array([(0, -1e-3), (0, 0)]), "EPSG:4326", crs, "The map")
    except InputError:
        return None
    return math.degrees(math.atan2(*(ends[1] - ends[0])))


def _north_arrow(axes: Any, crs: str | None, middle: np.ndarray, size: tuple[float, float]) -> None:
    from matplotlib.patches import Polygon

    if (bearing := north_bearing(crs, middle)) is None:
        return
    cosine, sine = math.cos(math.radians(bearing)), math.sin(math.radians(bearing))
    shape = np.array([(0, 0.12), (0.06, -0.12), (0, -0.06), (-0.06, -0.12)]) @ [[cosine, -sine], [sine, cosine]]
    corners = (shape + np.array([size[0] - 0.1, -0.34])) / size
    axes.add_patch(Polygon(corners, color=_INK, linewidth=0)).set(transform=axes.transAxes, clip_on=False)
    place = 1 - 0.24 / size[0], -0.34 / size[1]
    axes.text(*place, "N", transform=axes.transAxes, fontsize=9, weight="bold", ha="right", va="center")
