"""Rotation and scaling of the training image's structures, constant or from rasters."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...data.raster import Raster
from ...errors import InputError, count, titled
from ...grids.grid import Grid
from ...parameters import Parameter

ROTATION = Parameter(
    "Rotation",
    float,
    0.0,
    "The training image's structures are turned clockwise by this many degrees.",
    minimum=-360,
    maximum=360,
    advanced=True,
    unit="°",
)
SCALING = Parameter(
    "Scaling",
    float,
    1.0,
    "The training image's structures become this many times larger.",
    minimum=0.05,
    maximum=20,
    advanced=True,
)


def checked(name: str, given: Any, parameter: Parameter) -> Any:
    """A number or a Raster, or up to three of them."""
    if not isinstance(given, (tuple, list)):
        return given if isinstance(given, Raster) else parameter.check(name, given)
    if len(given) not in (2, 3) or any(isinstance(item, (tuple, list)) for item in given):
        raise InputError(f"{name} must be a number or a Raster, or two or three of them, not {given!r}.")
    return tuple(checked(name, item, parameter) for item in given)


def lag_maps(grid: Grid, rotation: Any, scaling: Any) -> np.ndarray:
    """(cell, 3, 3) matrices from lags in the grid to lags in the image; one if they are all alike, none if trivial."""
    angles = [*(rotation if isinstance(rotation, tuple) else [rotation]), 0.0, 0.0][:3]
    factors = [*scaling, 1.0][:3] if isinstance(scaling, tuple) else [scaling] * grid.ndim + [1.0] * (3 - grid.ndim)
    if grid.ndim == 2 and (angles[1:] != [0, 0] or factors[2] != 1):
        raise InputError("A dip, a roll or a vertical scaling needs a 3-D grid. Leave them out.")
    if angles == [0, 0, 0] and factors == [1, 1, 1]:
        return np.empty((0, 3, 3), np.float32)
    fields = [_field(grid, item, ROTATION) for item in angles] + [_field(grid, item, SCALING) for item in factors]
    azimuth, dip, roll, *stretch = np.broadcast_arrays(*fields)
    # The image's axes as they lie in the grid, in GSLIB's order: azimuth clockwise, dip upward, then the roll.
    axes = _turn(-azimuth, 0, 1) @ _turn(dip, 1, 2) @ _turn(roll, 2, 0)
    to_image = axes.transpose(0, 2, 1) / np.array(stretch, np.float32).T[:, :, None]
    # From (x, y, z) in map units to (layer, row, column), which run down, south and east.
    size = np.array([*grid.cell, 1.0][:3], np.float32) * np.array([1, -1, -1], np.float32)
    return np.ascontiguousarray((to_image * size / size[:, None])[:, ::-1, ::-1])


def _turn(degrees: np.ndarray, first: int, second: int) -> np.ndarray:
    """Rotations that take the first axis toward the second."""
    matrices = np.tile(np.eye(3, dtype=np.float32), (len(degrees), 1, 1))
    cosine, sine = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    matrices[:, first, first] = matrices[:, second, second] = cosine
    matrices[:, second, first], matrices[:, first, second] = sine, -sine
    return matrices


def _field(grid: Grid, given: Any, parameter: Parameter) -> np.ndarray:
    if not isinstance(given, Raster):
        return np.array([given])
    subject = titled(f"{parameter.label} raster", given.name)
    values, active = given.values_on(grid, subject).ravel(), grid.active.ravel()
    wrong = active & ~((values >= parameter.minimum) & (values <= parameter.maximum))
    if wrong.any():
        raise InputError(
            f"{subject} has no data, or a value outside {parameter.minimum} to {parameter.maximum}, in "
            f"{count(int(wrong.sum()), 'cell')} of the grid. Fill or clip it, or mask those cells."
        )
    return np.where(active, values, parameter.default)


def differs(value: Any, neutral: float) -> bool:
    parts = value if isinstance(value, tuple) else (value,)
    return not all(isinstance(part, (int, float)) and part == neutral for part in parts)
