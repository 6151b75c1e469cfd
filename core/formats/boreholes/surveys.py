"""The trajectories of deviated holes, from a table of depths, dips and azimuths, or from the dips of their collars."""

from __future__ import annotations

import numpy as np

from ...data.boreholes.trajectory import Trajectory
from ...errors import InputError, count, listing
from ...notes import Aside
from ...progress import Note
from ..tables.delimited import bare_name
from ..tables.table import Table
from .collars import Collars
from .columns import Case, by_hole_and_line, column, measures, naming, required, tell, usual_columns
from .given import DIPS, below_horizontal
from .strays import beyond, stray_stations
from .units import degrees

_SETTLE = "To settle that, say how dips are measured (dips=)."


def read_surveys(
    table: Table, sites: Collars, holes: list[str], totals: dict[str, float], note: Note
) -> dict[str, Trajectory]:
    """By the name of the hole. A table without depths has one direction for each hole."""
    given = sites.given
    surveys, unlogged = sites.rows_in(table, list(dict.fromkeys([*holes, *sites.rows])), "survey_hole")
    tell(note, table, unlogged, "surveyed hole", "had no log", "Check the spelling.")
    depths = np.zeros(len(table))
    straight = all(len(rows) == 1 for rows in surveys.values())
    if not straight or column(table, "depth", given.survey_depth) is not None:
        depths = sites.depths(table, required(table, "depth", given.survey_depth, "survey_depth"))
    dip, azimuth = required(table, "dip", given.dip), required(table, "azimuth", given.azimuth)
    dips = _below_horizontal(table, dip, given.dips, surveys, depths, note)
    paths = _trajectories(table, surveys, depths, dips, degrees(table, azimuth, note), note)
    deepest = {name: rows[depths[rows].argmax()] for name, rows in surveys.items()}
    cases = [(name, row, "") for name, row in deepest.items() if beyond(depths[row], totals.get(name, np.inf))]
    tell(note, table, cases, "survey", "went beyond the total depth")
    return paths


def collar_directions(sites: Collars, holes: list[str], obstacle: str, note: Note) -> dict[str, Trajectory]:
    """Straight paths for those holes whose collars have a dip. If such a column cannot be used, that is told."""
    table, given = sites.sites, sites.given
    named = {role: getattr(given, role) for role in ("dip", "azimuth")}
    if sites.tables.surveys is not None:  # the names are of its columns
        named = dict.fromkeys(named)
    dip, azimuth = (column(table, role, name, sites.taken) for role, name in named.items())
    if dip is None or not holes:
        return {}
    angles = measures(table, dip)
    rows = {name: own for name in holes if len(own := sites.rows[name][~np.isnan(angles[sites.rows[name]])])}
    if not rows:
        return {}
    remarks: list[str] = []
    depths = np.zeros(len(table))
    dips = _below_horizontal(table, dip, given.dips, rows, depths, remarks.append)
    if all((dips[own] == 90).all() for own in rows.values()):
        return {}
    if any(np.ptp(angles[own]) for own in rows.values()):
        obstacle = "it changes along the holes. If it is their dip, give the table as the surveys too"
    elif azimuth is None:
        obstacle = f"no column plainly holds the azimuth. Give one {naming('azimuth')}"
    if obstacle or azimuth is None:
        note(f"{table.about(dip)}, was not used, so the holes are vertical: {obstacle}.")
        return {}
    for text in remarks:
        note(text)
    note(
        Aside(
            f"{table.about(dip)}, and the azimuth beside it gave the direction of {count(len(rows), 'straight hole')}."
        )
    )
    first = {name: own[:1] for name, own in rows.items()}
    return _trajectories(table, first, depths, dips, degrees(table, azimuth, note), note)


def _trajectories(
    table: Table, surveys: dict[str, np.ndarray], depths: np.ndarray, dips: np.ndarray, azimuths: np.ndarray, note: Note
) -> dict[str, Trajectory]:
    azimuths = np.where(np.isnan(azimuths) & (np.abs(dips) == 90), 0, azimuths)
    wrong = ~((depths >= 0) & (np.abs(dips) <= 90) & (np.abs(azimuths) <= 360))
    if cases := [(name, row, "") for name, rows in surveys.items() for row in rows[wrong[rows]]]:
        raise InputError(
            f"{table.subject}: a station needs a depth of 0 or more, a dip within 90 degrees and an azimuth within "
            f"360 ({by_hole_and_line(table, cases)}). Correct or remove those rows."
        )
    paths = {}
    repeated: list[Case] = []
    strays: list[Case] = []
    for name, rows in surveys.items():
        _, first, same = np.unique(depths[rows], return_index=True, return_inverse=True)
        kept = rows[first]
        differs = (dips[rows] != dips[kept][same]) | (azimuths[rows] != azimuths[kept][same])
        repeated += [(name, row, "") for row in rows[differs]]
        path = paths[name] = Trajectory(depths[kept], dips[kept], azimuths[kept])
        if (path.turns > np.radians(120)).any():
            which = by_hole_and_line(table, [(name, kept[path.turns.argmax() + 1], "")])
            raise InputError(f"{table.subject}: the hole turns back on itself ({which}). Check the sign of the dip.")
        strays += [(name, row, "") for row in kept[stray_stations(path)]]
    if repeated:
        note(f"{table.subject}: a second station at the same depth was left out ({by_hole_and_line(table, repeated)}).")
    tell(note, table, strays, "station", "pointed well away from those above and below", "Check the dip and azimuth.")
    return paths


def _below_horizontal(
    table: Table, index: int, measured: str, holes: dict[str, np.ndarray], depths: np.ndarray, note: Note
) -> np.ndarray:
    """Dips are written with either sign, and an inclination may be measured from the vertical."""
    angles, name = degrees(table, index, note), table.names[index]
    ways = {way: below_horizontal(angles, way) for way in DIPS.choices[1:]}
    rows = np.concatenate(list(holes.values()))
    known = angles[rows][~np.isnan(angles[rows])]
    if measured != "automatic" or not len(known):
        return ways.get(measured, angles)
    if way := _way_of_vertical_depths(table, ways, holes, depths):
        return ways[way]
    if bare_name(name).startswith(("inc", "dev", "zen", "neig", "hell")) and known.min() >= 0:
        starts = np.nan_to_num([angles[own[np.nan_to_num(depths[own]).argmin()]] for own in holes.values()])
        upright = np.median(starts) < 45 or known.max() > 90 or bare_name(name).startswith(("dev", "zen"))
        way = "from the vertical" if upright else "below the horizontal"
        note(f"{table.subject}: '{name}' was read as degrees {way}. {_SETTLE}")
        return ways[way]
    if np.median(np.abs(known)) < 20:
        note(f"{table.subject}: '{name}' was read from the horizontal, so the holes lie nearly flat. {_SETTLE}")
    sign = -1 if (known < 0).sum() > (known > 0).sum() else 1
    if len(upward := np.sort(rows[sign * angles[rows] < 0])):
        note(
            f"{table.subject}: most dips are {'negative' if sign < 0 else 'positive'}, so that was read as downward. "
            f"The hole then rises on line {listing(table.lines[upward])}. {_SETTLE}"
        )
    return sign * angles


def _way_of_vertical_depths(
    table: Table, ways: dict[str, np.ndarray], holes: dict[str, np.ndarray], depths: np.ndarray
) -> str:
    """The way to measure dips that alone gives the true vertical depths of the table, if it has some."""
    index = next(iter(usual_columns(table.names, "vertical depth")), None)
    if index is None or not table.is_numeric(index + 1):
        return ""
    upper, lower = (np.concatenate([rows[part] for rows in holes.values()]) for part in (np.s_[:-1], np.s_[1:]))
    vertical, steps = table.numbers(index + 1, []), depths[lower] - depths[upper]
    drops = {way: steps * np.sin(np.radians(dips[upper] + dips[lower]) / 2) for way, dips in ways.items()}
    misses = {way: np.nansum(np.abs(drop - vertical[lower] + vertical[upper])) for way, drop in drops.items()}
    best, second, _ = sorted(misses, key=misses.__getitem__)
    return best if misses[best] < misses[second] / 4 else ""
