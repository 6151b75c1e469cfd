"""The paths of holes whose rows each have their own x, y and z, as desurveyed exports and formation tops do."""

from __future__ import annotations

import re

import numpy as np

from ...data.boreholes.trajectory import Polyline
from ...errors import InputError
from ...grids.crs import in_degrees
from ...progress import Note
from .collars import Collars
from .columns import column, tell
from .limits import Logged
from .units import header_words, lengths


def paths_through_rows(
    sites: Collars, logged: Logged, collars: dict[str, np.ndarray], note: Note
) -> dict[str, Polyline]:
    """The collars are moved to where those paths begin. Places that do not fit the depths are refused."""
    table, given = sites.table, sites.given
    index = column(table, "z", given.z, sites.taken)
    index = sites.surface if index is None else index
    if index is None:
        raise sites.several_collars()
    places = np.column_stack([sites.places, lengths(table, index, sites.unit, note)])
    holes = {name: sites.rows[name] for name in collars}
    slanted = any(np.nanmax(np.abs(places[rows, :2] - collars[name][:2])) > 1e-6 for name, rows in holes.items())
    if logged.elevations:  # z only repeats the tops and bottoms
        low, high = np.sort([logged.tops, logged.bottoms], axis=0)
        if slanted or ((places[:, 2] < low - 0.05) | (places[:, 2] > high + 0.05)).mean() > 0.2:
            raise sites.several_collars()
        return {}
    if slanted and in_degrees(sites.crs):
        raise InputError(f"{table.subject}: holes that are not vertical need coordinates in a projected CRS.")
    marks = {"middle": (logged.tops + logged.bottoms) / 2, "top": logged.tops, "bottom": logged.bottoms}
    if logged.samples:
        marks = {"depth": logged.stated}
    elif given.places != "automatic":
        marks = {given.places: marks[given.places]}
    elif sites.ends.bottom is None and sites.ends.thickness is None:
        marks = {"top": marks["top"]}
    elif re.search("top|from|base|bot|to$", words := header_words(table, index)):
        first = "bottom" if re.search("base|bot|to$", words) else "top"
        marks = {first: marks[first], **marks}
    known = ~np.isnan(places).any(axis=1) & ~np.isnan(logged.tops + logged.bottoms)
    holes = {name: rows[known[rows]] for name, rows in holes.items()}
    holes = {name: rows[np.argsort(logged.tops[rows], kind="stable")] for name, rows in holes.items() if len(rows)}
    upper, lower = (np.concatenate([rows[part] for rows in holes.values()]) for part in (np.s_[:-1], np.s_[1:]))
    apart = np.linalg.norm(places[lower] - places[upper], axis=1)
    misses = {mark: np.abs(apart - np.abs(depths[lower] - depths[upper])) for mark, depths in marks.items()}
    best = min(miss.sum() for miss in misses.values())
    mark = next(mark for mark, miss in misses.items() if miss.sum() <= 1.5 * best + 1e-6)
    wrong = misses[mark] > 0.15 * apart + 0.02
    if not len(wrong) or wrong.mean() > 0.2:
        raise sites.several_collars()
    names = {row: name for name, rows in holes.items() for row in rows.tolist()} if wrong.any() else {}
    cases = [(names[row], row, "") for row in lower[wrong].tolist()]
    tell(note, table, cases, "row", "lay at another distance from the last than the depths say", "Check x, y and z.")
    if len(marks) > 1:
        note(
            f"{table.subject} gives each row its own place, which was taken for the {mark} of its interval. If it is "
            "another point, say by which the rows are placed (places=)."
        )
    paths = {name: Polyline(marks[mark][rows], places[rows]) for name, rows in holes.items()}
    for name, path in paths.items():
        collars[name] = path.collar
    return paths
