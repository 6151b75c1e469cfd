"""NumPy's .npy files."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...grids.grid import Grid
from ..text import opened
from .bands import Bands, depth_tags
from .limits import require_room


def is_npy(path: Path) -> bool:
    with opened(path) as (file, _):
        return file.read(6) == b"\x93NUMPY"


def read_npy(path: Path) -> Bands:
    """The axes are those of a Raster. Only the bytes of numbers are read, so nothing is ever unpickled."""
    subject, formats = f"Array '{path.name}'", np.lib.format
    with opened(path) as (file, size):
        try:
            read_header = (
                formats.read_array_header_1_0 if formats.read_magic(file)[0] == 1 else formats.read_array_header_2_0
            )
            shape, by_columns, kind = read_header(file)
        except Exception as error:  # its parser raises many kinds
            raise InputError(f"{subject} has a damaged header ({error}). Save it again.") from None
        if kind.kind not in "biuf":
            held = "pickled objects, which are never loaded" if kind.hasobject else f"{kind}, not plain numbers"
            raise InputError(f"{subject} holds {held}. Save it with numpy.save(path, array.astype(float)).")
        extra = max(0, len(shape) - 3)
        if not shape or math.prod(shape[:extra]) != 1:
            raise InputError(
                f"{subject} has the shape {shape}. Save one image of (row, column) or (layer, row, column)."
            )
        nz, ny, nx = (1, 1, *shape)[-3:]
        require_room([nx, ny, nz], subject, path.stat().st_size)
        length = nx * ny * nz * kind.itemsize
        content = file.read(length) if length <= size else b""
    if len(content) < length:
        raise InputError(f"{subject} is too short for its shape {shape}. Copy the whole file again.")
    values = np.frombuffer(content, kind).reshape((nz, ny, nx), order="F" if by_columns else "C")
    return Bands(
        values.astype(float, order="C"), Grid(nx, ny), path.stem, [path.stem] * nz, depth_tags(Grid(nx, ny, nz))
    )
