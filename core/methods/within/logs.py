"""Logs of one variable beside the logs of the units, so that no composite mixes two units."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.compositing import in_cells, pieces_in_cells
from ...errors import count, listing
from ...grids.grid import Grid

_BELOW = 1e-6  # a sample that is taken at a contact is of the unit under it


def cut_at_contacts(holes: Any, units: Any, grid: Grid, categorical: bool) -> Boreholes:
    """The pieces of the logs that lie in a cell of their own unit, or in no cell.

    A measurement is of the unit at its middle. A facies is of whichever unit it lies in.
    """
    holes, units = holes.in_crs(grid.crs), units.in_crs(grid.crs)
    pieces, cells = pieces_in_cells(holes, grid)
    if (cells < 0).all() or (pieces_in_cells(units, grid)[1] < 0).all():
        return holes  # their compositing says what is wrong
    composites, of_cell = in_cells(units, grid, True), np.full(grid.size + 1, np.nan)
    of_cell[grid.locate(composites.coordinates)] = composites.values
    offsets = holes.lengths[pieces.interval] * ((pieces.start + pieces.end) / 2 - 0.5)
    middles = holes.depths[pieces.interval]
    own = _logged_at(units, holes.groups[pieces.interval], middles + offsets * categorical + _BELOW)
    foreign = np.abs(own - of_cell[cells]) > 0
    if not foreign.any() or foreign[cells >= 0].all():
        return holes
    kept = pieces.select(~foreign)
    cut = holes.select(kept.interval)
    lost = np.setdiff1d(pieces.interval, kept.interval)
    text = (
        f"{holes.subject}: {count(len(lost), 'interval')} at a contact fell only into cells of the other unit, and so "
        f"are not used ({listing(holes.labels[lost])}). Thinner layers keep more of them."
    )
    return replace(
        cut,
        coordinates=kept.places(holes),
        spans=cut.spans * (kept.end - kept.start)[:, None],
        depths=(middles + offsets)[~foreign],
        notes=(*holes.notes, *[text] * (len(lost) > 0)),
    )


def _logged_at(units: Boreholes, names: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """The unit at depths along named holes, or NaN."""
    known = units.names.astype(str)
    numbers = {name: number for number, name in enumerate(known.tolist())}
    hole = np.array([numbers.get(name, -1) for name in names.astype(str).tolist()])
    step = 4 * (np.abs(units.depths).max() + units.lengths.max() + np.abs(depths).max())  # lays the holes end to end
    tops, wanted = units.hole_numbers * step + units.depths - units.lengths / 2, hole * step + depths
    order = np.argsort(tops)
    row = order[np.maximum(np.searchsorted(tops[order], wanted, "right") - 1, 0)]
    inside = (wanted >= tops[row]) & (wanted <= tops[row] + units.lengths[row] + 2 * _BELOW)
    return np.where(inside, units.values[row], np.nan)
