"""What every multiple-point sampler tells the user about the hard data."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...data.conditioning import Conditioning, known_everywhere
from ...errors import count
from ...grids.grid import Grid
from ...progress import Note


def note_filled_grid(grid: Grid, data: Sequence[Conditioning], free: np.ndarray, note: Note) -> None:
    """The run itself reports a known raster that fills the grid, so this is for points that do."""
    if not free.any() and not known_everywhere(grid, data):
        note("The hard data give a value to every cell, so each realization is a copy of them. Use smaller cells.")


def note_beyond_range(hard: np.ndarray, name: str, whose: str, low: float, high: float, note: Note) -> None:
    slack = 1e-6 * max(abs(low), abs(high))
    beyond = int(((hard < low - slack) | (hard > high + slack)).sum())
    if beyond:
        note(
            f"The hard data of '{name}' lie outside the {whose} range, {low:g} to {high:g}, "
            f"in {count(beyond, 'cell')}. They are kept, but the cells around them stay within that range."
        )
