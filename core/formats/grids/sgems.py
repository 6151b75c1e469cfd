"""The binary Cartesian grids of an SGeMS project."""

from __future__ import annotations

import math
from pathlib import Path

from ..tables.sgems import GRID, Stream
from ..text import opened
from .bands import Bands
from .lattice import as_bands
from .limits import require_room


def read_sgems_grid(path: Path) -> Bands:
    with opened(path) as (file, size):
        stream = Stream(file, size, path)
        stream.start(GRID)
        counts, cell, centre = stream.unpack("3I"), stream.floats(3).tolist(), stream.floats(3).tolist()
        names = stream.names()
        require_room([*counts, len(names)], stream.subject, path.stat().st_size)
        values = stream.values(len(names) * math.prod(counts)).reshape(-1, *counts[::-1])
    # SGeMS places a grid by the centre of its first cell.
    return as_bands(values, cell, [at - size / 2 for at, size in zip(centre, cell)], "", path.stem, names)
