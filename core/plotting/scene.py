"""What a 3-D view or a block diagram shows: bodies, fences and logs, in pieces of one colour each."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, count, listing
from ..grids.bodies import Faces, fence, skin
from ..grids.crs import in_degrees, unit_sizes
from ..grids.grid import round_size
from ..grids.section import depth_range, named_lines, section_name
from ..grids.variable import category_index
from ..parameters import Parameter
from ..progress import Task
from .colour_scale import FaciesScale, ValueScale, log_scale, scale_of
from .sections import EXAGGERATION, logs_on

ABOVE = Parameter(
    "Body above", float, None, "The cells with a value or a probability above this make a body.", unset="automatic"
)
AZIMUTH = Parameter(
    "Seen from",
    float,
    150.0,
    "This is the compass direction of the viewer, in degrees.",
    0,
    360,
    advanced=True,
    unit="°",
)
_CLASSES = 14  # of continuous values, at most and about
_FLATNESS = 2.5  # the least width over height, where the exaggeration is chosen here
_STICK = 0.08  # of the height: what marks a hole above its collar, since a body may hide the log

Key = tuple[str, str]  # a label and its colour


class Piece(NamedTuple):
    name: str  # of its body, line or hole
    label: str  # of its facies or class of values
    colour: str
    corners: np.ndarray  # (face, 4, 3), or (interval, 2, 3) for a log


class Scene(NamedTuple):
    """Make it with scene_of. All is in true elevations."""

    source: Any  # the 3-D Raster
    scale: FaciesScale | ValueScale
    bodies: list[Piece]
    volumes: dict[str, float]  # by the names of chosen bodies. A cut-away block has none.
    fences: list[Piece]
    lines: dict[str, np.ndarray]
    logs: list[Piece]
    log_scale: FaciesScale | ValueScale | None
    keys: list[Key]  # of all pieces, in the order of a legend
    elevations: tuple[float, float]  # of the lowest and the highest cell
    exaggeration: float
    azimuth: float

    @property
    def stretch(self) -> float:
        """What takes true heights to shown ones, in the unit of x and y."""
        return self.exaggeration * _rise(self.source.grid)


def scene_of(
    raster: Any,
    facies: Any = None,
    above: Any = None,
    lines: Any = None,
    holes: Any = None,
    exaggeration: Any = None,
    depths: Any = None,
    azimuth: Any = AZIMUTH.default,
    task: Task | None = None,
) -> Scene:
    """The arguments are those of Raster.plot_block."""
    grid, task = raster.grid, task or Task()
    if grid.ndim == 2:
        raise InputError("A 3-D view needs a 3-D grid, but this one has a single layer. Simulate several layers.")
    if in_degrees(grid.crs):
        raise InputError("A 3-D view needs a projected CRS, but the grid is in degrees. Simulate in UTM, for example.")
    exaggeration, azimuth = EXAGGERATION.check("exaggeration", exaggeration), AZIMUTH.check("azimuth", azimuth)
    lines, holes, scale = {} if lines is None else named_lines(lines), logs_on(raster, holes), scale_of(raster)
    values, planes = _within(raster, depth_range(depths))
    classes, keys = _classified(values, scale, raster.unit)
    chosen = _chosen(raster, values, facies, ABOVE.check("above", above), scale)
    bodies, volumes, fences, sizes = [], {}, [], -np.diff(planes, axis=0) * grid.cell[0] * grid.cell[1]
    for done, ((label, colour), cells) in enumerate(chosen.items()):
        faces = skin(grid, cells.astype(np.int8), planes, task.part(done / len(chosen), (done + 1) / len(chosen)))
        bodies += _pieces(label, faces, [(label, colour)])
        volumes[label] = float(sizes[cells].sum())
    if missing := [label for label, volume in volumes.items() if not volume]:
        text = f"No cell is {listing(missing)}" + " in that range of depths" * (depths is not None and any(depths))
        if not bodies and not lines:
            raise InputError(f"{text}, so there is no body to show. Choose another facies or limit.")
        task.note(f"{text}, so that body is empty.")
    if not chosen and not lines:
        bodies = _pieces("block", skin(grid, classes * ~_quarter(grid, azimuth), planes, task), keys)
    for letter, vertices in lines.items():
        task.update()
        if not (own := _pieces(section_name(letter), fence(grid, classes, planes, vertices), keys)):
            raise InputError(
                f"The line {section_name(letter)} does not cross the model ({grid.plan().describe_extent()}). "
                "Draw it over the model, and check its CRS."
            )
        fences += own
    ends = float(planes[1:][classes > 0].min()), float(planes[:-1][classes > 0].max())
    width = max(grid.nx * grid.cell[0], grid.ny * grid.cell[1])
    exaggeration = exaggeration or max(1.0, round_size(width / _rise(grid) / (ends[1] - ends[0]) / _FLATNESS))
    logs, own_scale, log_keys = _logs(holes, scale, grid, ends, task)
    keys = list(dict.fromkeys([*keys, *chosen, *log_keys]))
    return Scene(raster, scale, bodies, volumes, fences, lines, logs, own_scale, keys, ends, exaggeration, azimuth)


def _rise(grid: Any) -> float:
    across, vertical = unit_sizes(grid.crs) if grid.crs else (1.0, 1.0)
    return vertical / across


def _within(raster: Any, depths: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """The values and the planes by layer and column, cut exactly at the depths under the highest cell with a value."""
    grid = raster.grid
    values, planes = np.where(grid.active, raster.values, np.nan).reshape(grid.nz, -1), grid.columns.interfaces()
    top = planes[np.isnan(values).argmin(axis=0), np.arange(planes.shape[1])]
    planes = planes.clip(top - depths[1], top - depths[0])
    values[planes[:-1] <= planes[1:]] = np.nan
    if np.isnan(values).all():
        raise InputError("No cell has a value to show. Check the raster, and the range of depths.")
    return values, planes


def _classified(values: np.ndarray, scale: FaciesScale | ValueScale, unit: str) -> tuple[np.ndarray, list[Key]]:
    """Classes from 1, or 0 where there is no value, and the key of each. Continuous values get round steps."""
    if isinstance(scale, FaciesScale):
        classes = category_index(values, scale.codes) + 1 if scale.codes else np.zeros(values.shape)
        return classes.astype(np.int16), list(zip(scale.names, scale.colours))
    low, high = scale.mappable.get_clim()
    step = round_size((high - low) / _CLASSES, up=True)
    edges = np.arange(math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6) + 1.0) * step
    labels = [f"{first:.7g} to {last:.7g}" for first, last in zip(edges, edges[1:])]
    if (values < edges[0]).any():
        labels[0] = f"below {edges[1]:.7g}"
    if (values > edges[-1]).any():
        labels[-1] = f"at least {edges[-2]:.7g}"
    classes = np.where(np.isnan(values), 0, np.searchsorted(edges[1:-1] - 1e-5 * step, values) + 1)
    keys = [(f"{label} {unit}".rstrip(), _colour(scale, edge + step / 2)) for label, edge in zip(labels, edges)]
    return classes.astype(np.int16), keys


def _colour(scale: ValueScale, value: float) -> str:
    from matplotlib.colors import to_hex

    return str(to_hex(scale.paint(np.array([value]))[0]))


def _chosen(raster: Any, values: np.ndarray, facies: Any, above: float | None, scale: Any) -> dict[Key, np.ndarray]:
    """The cells of each body that was asked for."""
    variable = raster.variable
    if above is not None and variable.categorical:
        raise InputError(
            f"'{variable.called}' holds facies, which take no limit. Choose facies for the bodies instead."
        )
    facies = facies.tolist() if isinstance(facies, np.ndarray) else facies
    wanted = facies if isinstance(facies, (list, tuple, set, range)) else [] if facies is None else [facies]
    known = scale.variable if variable.categorical else variable  # with those that only its legend has
    codes = [known.code_of(item) for item in wanted]
    colours = dict(zip(known.categories or (), known.colours()))
    bodies = {(known.label(code), colours[code]): category_index(values, (code,)) == 0 for code in codes}
    if above is not None:
        stored = np.array_equal(values, values.astype(np.float32), equal_nan=True)  # 0.3 from a file is not above 0.3
        cells = values > (float(np.float32(above)) if stored else above)
        bodies[f"above {variable.amount(above)}", _colour(scale, values[cells].mean() if cells.any() else above)] = (
            cells
        )
    return bodies


def _quarter(grid: Any, azimuth: float) -> np.ndarray:
    """The columns of the quarter that is nearest to the viewer."""
    toward = np.array([math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))])
    offsets = grid.plan().centres() - np.reshape(grid.bounds, (2, 2)).mean(axis=0)
    return (offsets * np.where(toward < 0, -1, 1) > 1e-6 * min(grid.cell[:2])).all(axis=1)


def _pieces(name: str, faces: Faces, keys: Sequence[Key]) -> list[Piece]:
    kinds: list[int] = np.unique(faces.classes).tolist()
    return [Piece(name, *keys[kind - 1], faces.corners[faces.classes == kind]) for kind in kinds]


def _logs(
    holes: Any, scale: Any, grid: Any, ends: tuple[float, float], task: Task
) -> tuple[list[Piece], Any, list[Key]]:
    """Those in and around the model, cut at its bottom. Also their colour scale and their keys."""
    if holes is None:
        return [], None, []
    box, stick = np.reshape(grid.bounds, (2, 2)), _STICK * (ends[1] - ends[0])
    near = (np.abs(holes.coordinates[:, :2] - box.mean(axis=0)) <= 0.6 * (box[1] - box[0])).all(axis=1)
    tops, rises = holes.coordinates - holes.spans / 2, holes.spans[:, 2]
    limits = (np.array([[ends[0]], [ends[1] + stick]]) - tops[:, 2]) / np.where(rises == 0, 1e-30, rises)
    shares = np.sort(limits.clip(0, 1), axis=0).T
    kept = near & (shares[:, 0] < shares[:, 1])
    if lost := sorted(set(holes.names) - set(holes.groups[kept])):
        task.note(f"The view leaves out {count(len(lost), 'hole')} beyond the model ({listing(lost)}).")
    if not kept.any():
        return [], None, []
    segments, holes = (tops[:, None] + shares[..., None] * holes.spans[:, None])[kept], holes.select(kept)
    own = log_scale(holes, scale)
    classes, keys = _classified(holes.values, own, holes.unit)
    keys += [("not described", "#ffffff"), ("collar", "#202020")]
    classes[classes == 0] = len(keys) - 1
    pieces = []
    for number, name in enumerate(holes.names):
        task.update()
        rows = np.flatnonzero(holes.hole_numbers == number)
        mark = segments[rows[holes.depths[rows].argmin()], 0] + np.array([[[0, 0, stick], [0, 0, 0]]])
        pieces += _pieces(str(name), Faces(np.r_[segments[rows], mark], np.r_[classes[rows], len(keys)]), keys)
    return pieces, own, keys
