"""The rotation that makes an image's bodies follow a valley, and the trend across that valley."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...console import Progress, with_progress
from ...errors import InputError, count, listing
from ...grids.crs import in_degrees
from ...grids.grid import Grid
from ...memory import require_memory
from ...parameters import Parameter, chose, numbers
from ...progress import Task
from ..points import Points
from ..raster import Raster
from .grain import image_azimuth

AZIMUTH = Parameter(
    "Azimuth in the image",
    float,
    None,
    "The image's own bodies run this many degrees clockwise from north. By default, it is measured in the image.",
    minimum=-360,
    maximum=360,
    unit="°",
    unset="from the image",
)
WIDTH = Parameter(
    "Width of the valley",
    float,
    None,
    "The trend ends at half this distance from the axis. By default, it ends at the edge of the mask, or else at the "
    "farthest cell.",
    minimum=0,
    unit="length",
    unset="from the outline",
)
SMOOTHING = Parameter(
    "Smoothing",
    float,
    None,
    "Bends that are shorter than about this length are not followed. By default, it suits the width of the valley, or "
    "the spacing of the points.",
    minimum=0,
    advanced=True,
    unit="length",
    unset="automatic",
)
_NEIGHBORS = 16  # pieces of the axis, of which the farthest weighs nothing
_MOST_PIECES = 5000
_RIM = 3  # cells beyond the outline that get values too, since a run may have other cells
_OPPOSED = -0.5  # the cosine from which a piece runs the other way, as across a hairpin


class Directions(NamedTuple):
    """What ``directions`` returns.

    Attributes
    ----------
    rotation : Raster
        It is the ``rotation`` of DirectSampling and QuickSampling.
    trend : Raster or None
        It runs from 0 on the axis to 1 at the edge of the valley. Points give none.
    proportions : dict or None
        They are the ``proportions`` of ``simulate``, if shares were given.
    """

    rotation: Raster
    trend: Raster | None
    proportions: dict[Any, Raster] | None


class _Pieces(NamedTuple):
    """Places and unit vectors as complex numbers, x + iy."""

    places: np.ndarray
    ways: np.ndarray
    weights: np.ndarray
    parts: np.ndarray


def directions(
    axis: Any,
    grid: Grid,
    image: Any,
    *,
    width: float | None = None,
    smoothing: float | None = None,
    shares: Any = None,
    progress: Progress = None,
) -> Directions:
    """Return the rotation that turns a training image along a valley, and a trend across that valley.

    Parameters
    ----------
    axis : line, list of lines, or Points
        A line is a list of (x, y) in the grid's CRS, or a GeoJSON, QGIS or Shapely line. Its parts may run either
        way. The values of Points are azimuths, of which 10 and 190 are the same.
    grid : Grid
        Its mask, if it has one, is the outline of the valley, beyond which the results have no data.
    image : Raster or float
        Give the training image, whose direction is then measured, or the azimuth of its bodies.
    width : float, optional
        The trend ends at half this width from the axis. By default it ends at the outline, or at the farthest cell.
    smoothing : float, optional
        Shorter bends are not followed. The default suits the width of the valley, or the spacing of the points.
    shares : (dict, dict), optional
        These are the shares of the facies on the axis and at the edge, as in ``({"sand": 0.5}, {"sand": 0.1})``.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> found = directions([(0, 0), (100, 100)], Grid(10, 10, cell=10), image=90)
    >>> round(float(found.rotation.values.mean()))
    -45
    """
    return with_progress(lambda task: along(axis, grid, image, width, smoothing, shares, task), progress)


def along(axis: Any, grid: Grid, image: Any, width: Any, smoothing: Any, shares: Any, task: Task) -> Directions:
    from scipy.ndimage import binary_dilation

    if not isinstance(grid, Grid):
        raise InputError(f"grid must be a Grid, not {type(grid).__name__}.")
    width, smoothing = WIDTH.check("width", width), SMOOTHING.check("smoothing", smoothing)
    azimuth = image_azimuth(image) if isinstance(image, Raster) else AZIMUTH.check("image", image)
    if azimuth is None or width == 0:
        raise InputError("Give the training image or the azimuth of its bodies, and a width of more than 0 or none.")
    require_memory(100 * grid.nx * grid.ny, "The rotation", "Use larger cells.")
    plan, inside = grid.plan(), grid.active.reshape(grid.shape3d).any(axis=0)
    wanted = binary_dilation(inside, np.ones((3, 3)), _RIM)
    cells, trend = _complex(plan.centres(np.flatnonzero(wanted))), None
    distances, rotation = np.full((2, *plan.shape), np.nan)
    if isinstance(axis, Points):
        pieces, usual = _measured(axis, plan, task)
    else:
        lines = _lines(axis)
        distances[wanted] = _nearest(_pieces(lines, min(plan.cell) / 2, 40 * _MOST_PIECES).places, cells, 1, task)[0].T[
            0
        ]
        trend, half = _trend(distances, plan, inside, width)
        usual = min(half, sum(np.abs(np.diff(line)).sum() for line in lines) / 25)
        pieces = _pieces(lines, (smoothing or usual) / 3, _MOST_PIECES)
    if (gap := _nearest(cells, pieces.places, 1, task)[0].min()) > max(np.multiply(plan.shape[::-1], plan.cell)):
        raise InputError(
            f"The axis lies {gap:,.0f} from the grid ({plan.describe_extent()}). Check its CRS, or move the grid.",
            about="axis",
        )
    ways = _interpolated(_oriented(pieces, task), cells, chose("smoothing", smoothing or usual), task)
    turns = 1j * np.exp(-1j * np.radians(chose("azimuth", azimuth))) * ways.conj()
    # Both senses of the valley serve. The one with the lesser turn does not depend on how the line was drawn.
    rotation[wanted] = np.angle(turns * (1 if (turns.sum() * np.exp(1e-3j)).real >= 0 else -1), deg=True)
    proportions = None if shares is None else _proportions(shares, trend)
    return Directions(Raster(rotation.round(2), plan, name="rotation", unit="°", title="Rotation"), trend, proportions)


def _complex(places: np.ndarray) -> np.ndarray:
    return np.asarray(places[:, 0] + 1j * places[:, 1])


def _lines(given: Any) -> list[np.ndarray]:
    """The distinct vertices of each part that has a length."""

    def parts(item: Any) -> list[np.ndarray]:
        item = getattr(item, "__geo_interface__", item)
        if isinstance(item, Mapping):
            inner = next((item[key] for key in ("features", "geometries", "geometry") if key in item), None)
            if inner is None and item.get("type") not in ("LineString", "MultiLineString"):
                raise InputError(
                    f"The axis must be lines, not a {item.get('type')}. Draw the middle of the valley.", about="axis"
                )
            return parts(item.get("coordinates") if inner is None else inner)
        listed = isinstance(item, (list, tuple, np.ndarray)) and getattr(item, "ndim", 1) > 0 and len(item) > 0
        if listed and not (isinstance(item[0], (list, tuple, np.ndarray)) and np.isscalar(next(iter(item[0]), 0))):
            return [part for inner in item for part in parts(inner)]
        vertices = numbers(item, "The axis") if listed else np.empty(0)
        if vertices.ndim != 2 or vertices.shape[1] < 2 or not np.isfinite(vertices[:, :2]).all():
            raise InputError(
                "The axis must be a line, such as [(0, 0), (500, 200)], several lines, or Points.", about="axis"
            )
        line = _complex(vertices)
        return [line[np.r_[True, np.diff(line) != 0]]]

    if not (lines := [line for line in parts(given) if len(line) > 1]):
        raise InputError("The axis has no length. Give two or more different points.", about="axis")
    return lines


def _pieces(lines: list[np.ndarray], step: float, most: int) -> _Pieces:
    """Even chords of the lines, so that a stretch with many vertices weighs no more than another."""
    stations = [np.r_[0, np.cumsum(np.abs(np.diff(line)))] for line in lines]
    step, found = max(step, sum(own[-1] for own in stations) / most), []
    for number, (line, own) in enumerate(zip(lines, stations)):
        ends = np.interp(np.linspace(0, own[-1], max(3, round(own[-1] / step) + 1)), own, line)
        chords = np.diff(ends)
        found.append(
            (ends[1:] - chords / 2, np.exp(1j * np.angle(chords)), np.abs(chords), np.full(len(chords), number))
        )
    return _Pieces(*map(np.concatenate, zip(*found)))


def _measured(points: Points, plan: Grid, task: Task) -> tuple[_Pieces, float]:
    """Points with azimuths as pieces, and the smoothing that suits them."""
    points.require_exact("A rotation")
    points = points.in_crs(plan.crs).informed(task.note)
    if points.legend is not None or (np.abs(points.values) > 360).any():
        raise InputError(
            f"{points.subject} hold no azimuths from -360 to 360 degrees. Choose another field.", about="azimuths_value"
        )
    if in_degrees(plan.crs):
        raise InputError("Grid: azimuths are not true on a grid in degrees. Give it a projected CRS.", about="crs")
    if len(points) > 4 * _MOST_PIECES:
        raise InputError(f"{points.subject} are {len(points):,}. Thin them to {4 * _MOST_PIECES:,}, or draw an axis.")
    places, ways = _complex(points.coordinates), 1j * np.exp(-1j * np.radians(points.values))
    distinct = np.unique(places)
    spacing = np.median(_nearest(distinct, distinct, 2, task)[0][:, -1]) or plan.cell[0]
    return _Pieces(places, ways, np.ones(len(places)), np.arange(len(places))), 0.6 * float(spacing)


def _nearest(places: np.ndarray, cells: np.ndarray, most: int, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices, as (cell, neighbour)."""
    from scipy.spatial import cKDTree

    tree, ranks = cKDTree(places.view(float).reshape(-1, 2)), range(1, min(most, len(places)) + 1)
    found = [tree.query(cells[a:b].view(float).reshape(-1, 2), ranks) for a, b in task.silent().chunks(len(cells))]
    return np.concatenate([item[0] for item in found]), np.concatenate([item[1] for item in found])


def _oriented(pieces: _Pieces, task: Task) -> _Pieces:
    """All parts in one sense: each in turn follows the nearest that is settled, beside it or end to end."""
    places, ways, parts = pieces.places, pieces.ways.copy(), pieces.parts
    gaps, sources, part = np.full(len(parts), np.inf), np.zeros(len(parts), np.int64), 0
    waiting = np.ones(len(parts), bool)
    for _ in range(parts.max()):
        task.update()
        waiting &= parts != part
        for own in np.flatnonzero(parts == part):
            distances = np.abs(places - places[own])
            sources, gaps = np.where(distances < gaps, own, sources), np.minimum(distances, gaps)
        new = int(np.where(waiting, gaps, np.inf).argmin())
        old, part = sources[new], parts[new]
        agreement = (ways[new] * ways[old].conj()).real
        if len(parts) > parts.max() + 1 and gaps[new] > 0:  # lines, which may meet at a right angle
            link = (places[new] - places[old]).conj() / gaps[new]
            agreement += 2 * (ways[new] * link).real * (ways[old] * link).real
        ways[parts == part] *= -1 if agreement < 0 else 1
    return pieces._replace(ways=ways)


def _interpolated(pieces: _Pieces, cells: np.ndarray, smoothing: float, task: Task) -> np.ndarray:
    """Means of unit vectors, weighted by inverse distance. A mean of angles would make 90 of 179 and 1."""
    ways, size = np.empty(len(cells), complex), 50_000
    for first in range(0, len(cells), size):
        task.update(first / len(cells))
        distances, near = _nearest(pieces.places, cells[first : first + size], _NEIGHBORS, task)
        weights = (1 + (distances / smoothing) ** 2) ** -3.0
        if len(pieces.places) > _NEIGHBORS:  # so that nothing jumps where the neighbours change
            weights -= 0.999 * weights[:, -1:]
        own = pieces.ways[near]
        own *= np.where((own * own[:, :1].conj()).real < _OPPOSED, -1, 1)
        ways[first : first + size] = np.exp(1j * np.angle((weights * pieces.weights[near] * own).sum(axis=1)))
    return ways


def _trend(distances: np.ndarray, plan: Grid, inside: np.ndarray, width: float | None) -> tuple[Raster, float]:
    """The trend, and the usual distance from the axis to the edge."""
    from scipy.ndimage import distance_transform_edt

    if width is not None or inside.all():
        half = width / 2 if width else max(distances[inside].max(), *plan.cell)
        values = np.minimum(distances / half, 1)
    else:
        across = distances + np.maximum(distance_transform_edt(inside, plan.cell[::-1]) - min(plan.cell) / 2, 0)
        values, half = 1 - (across - distances) / np.maximum(across, 1e-12), np.median(across[inside])
    return Raster(values, plan, name="trend", title="Trend"), float(half)


def _proportions(shares: Any, trend: Raster | None) -> dict[Any, Raster]:
    if trend is None:
        raise InputError(
            "Shares on the axis need an axis, and points with azimuths give none. Use a line.", about="on_axis"
        )
    if not (isinstance(shares, (list, tuple)) and len(shares) == 2 and all(isinstance(own, Mapping) for own in shares)):
        raise InputError("shares must be two dicts, for the axis and the edge, as in ({'sand': 0.5}, {'sand': 0.1}).")
    if odd := shares[0].keys() ^ shares[1].keys():
        raise InputError(
            f"Shares: {count(len(odd), 'facies', 'facies')} ({listing(odd)}) must have a share at both places.",
            about="on_axis",
        )
    share = Parameter("Shares: a share", float, 0.0, "", minimum=0, maximum=1)
    ends = {key: [share.check(str(key), own[key]) for own in shares] for key in shares[0]}
    return {key: Raster(np.interp(trend.values, (0, 1), own), trend.grid, name=str(key)) for key, own in ends.items()}
