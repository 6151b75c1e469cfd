"""The trajectories of deviated holes, from a table of depths, dips and azimuths."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...data.boreholes.trajectory import Trajectory
from ...errors import InputError, count, listing
from ...progress import Note
from ..tables.delimited import bare_name
from ..tables.table import Table
from .columns import by_hole_and_line, hole_names, matched, measures, required, rows_by_hole
from .units import lengths


def read_surveys(
    table: Table, holes: Sequence[str], hole: Any, note: Note, unit: str, logged_in: str
) -> dict[str, Trajectory]:
    """By the name of the hole. Those without a survey are vertical, and are told.

    Depths that state no unit are in that of the logs.
    """
    names = hole_names(table, required(table, "hole", hole))
    depths = lengths(table, required(table, "depth"), unit, note, logged_in)
    dips, azimuths = (measures(table, required(table, role)) for role in ("dip", "azimuth"))
    dips = _below_horizontal(table, dips, note)
    azimuths = np.where(np.isnan(azimuths) & (np.abs(dips) == 90), 0, azimuths)
    wrong = ~((depths >= 0) & (np.abs(dips) <= 90) & (np.abs(azimuths) <= 360))
    if wrong.any():
        which = by_hole_and_line(table, [(names[row], row, "") for row in np.flatnonzero(wrong)])
        raise InputError(
            f"{table.subject}: a station needs a depth of 0 or more, a dip within 90 degrees and an azimuth within "
            f"360 ({which}). Correct or remove those rows."
        )
    surveys = matched(holes, rows_by_hole(names))
    if not surveys:
        raise InputError(f"{table.subject} surveys {listing(dict.fromkeys(names))}, none of which is logged. Check it.")
    if missing := [name for name in holes if name not in surveys]:
        note(f"{table.subject} has no survey of {count(len(missing), 'hole')}, taken as vertical ({listing(missing)}).")
    paths, repeated = {}, []
    for name, rows in surveys.items():
        _, first, same = np.unique(depths[rows], return_index=True, return_inverse=True)
        kept = rows[first]
        differs = (dips[rows] != dips[kept][same]) | (azimuths[rows] != azimuths[kept][same])
        repeated += [(name, row, "") for row in rows[differs]]
        path = paths[name] = Trajectory(depths[kept], dips[kept], azimuths[kept])
        if (path.turns > np.radians(120)).any():
            which = by_hole_and_line(table, [(name, kept[path.turns.argmax() + 1], "")])
            raise InputError(f"{table.subject}: the hole turns back on itself ({which}). Check the sign of the dip.")
    if repeated:
        note(f"{table.subject}: a second station at the same depth was left out ({by_hole_and_line(table, repeated)}).")
    return paths


def _below_horizontal(table: Table, angles: np.ndarray, note: Note) -> np.ndarray:
    """Dips are written with either sign, and an inclination may be measured from the vertical."""
    name, known = table.names[required(table, "dip")], angles[~np.isnan(angles)]
    if bare_name(name).startswith("inc") and len(known) and known.min() >= 0:
        upright = np.median(known) < 45 or known.max() > 90
        reference = "vertical" if upright else "horizontal"
        note(f"{table.subject}: '{name}' was read as degrees from the {reference}. A column 'dip' leaves no doubt.")
        return 90 - angles if upright else angles
    if len(known) and np.median(np.abs(known)) < 20:
        note(
            f"{table.subject}: '{name}' was read as degrees from the horizontal, so the holes lie nearly flat. If it "
            "is measured from the vertical, call it 'inclination'."
        )
    sign = -1 if (known < 0).sum() > (known > 0).sum() else 1
    if (upward := sign * angles < 0).any():
        note(
            f"{table.subject}: most dips are {'negative' if sign < 0 else 'positive'}, so that was read as downward. "
            f"The hole then rises on line {listing(table.lines[upward])}."
        )
    return sign * angles
