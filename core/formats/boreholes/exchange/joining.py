"""The logs of many files as one table each of intervals, collars and surveys."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ....errors import InputError, count, listing
from ....grids.crs import crs_text, differ, in_degrees, reproject
from ....notes import Aside
from ....progress import Note, Task
from ...tables.table import Table, loose
from ...units import METRES
from ..columns import words_of
from ..given import Given, LogTables
from ..units import map_units
from .files import chosen_column, logged_columns, opened_files
from .log import Log, Place, squeezed, subject_of
from .value_units import in_one_unit

_SAME_PLACE = 1.0  # metres or feet between two statements of one hole's place
_MOST_ALIKE = 3  # notes that differ only in their file


class _Joined(Table):
    """Its first column names the hole, and those that are known to be numbers are arrays."""

    @property
    def subject(self) -> str:
        return self.title

    def where(self, index: int, row: int) -> str:
        return f"{self.subject}, {self.cells[0][row]} line {self.lines[row]}, {self.names[index]}"

    def parse(self, index: int, cells: Sequence[str]) -> np.ndarray:
        return cells.copy() if isinstance(cells, np.ndarray) else super().parse(index, cells)

    @property
    def _marks(self) -> set[str]:  # type: ignore[override]
        return set()


def read_log_files(
    paths: list[Path], given: Given, collars: Table | None, surveys: Table | None, task: Task
) -> LogTables:
    """Tables of collars and surveys that are given take the place of what the files say."""
    value, note = chosen_column(paths, given.value, given.encoding), task.note
    # The names of columns are about those tables then.
    own = replace(given, x=None, y=None, surface=None, total_depth=None) if collars else given
    own = replace(own, surveyed=surveys is not None)
    remarks: list[str] = []
    logs = [log for file in opened_files(paths, given.encoding, task) for log in file.logs(value, own, remarks.append)]
    _tell(remarks, note)
    subject = subject_of(paths[0]) if len(paths) == 1 else f"Files '{paths[0].name}' and {len(paths) - 1} more"
    if not any(len(log.lines) for log in logs):
        offered = listing(logged_columns(paths[:20], given.encoding)[0], 40) or "none"
        raise InputError(f"{subject}: no log has values of '{value}'. Choose another logged column: {offered}.")
    crs = given.crs if collars else _in_one_crs(logs, crs_text(given.crs), subject, note)
    holes = _by_hole(logs, given.hole, collars, subject, note)
    if idle := [name for name, parts in holes.items() if not any(len(log.lines) for log in parts)]:
        note(f"{subject}: {count(len(idle), 'hole')} without '{value}' had to be left out ({listing(idle, 12)}).")
    holes = {name: parts for name, parts in holes.items() if any(len(log.lines) for log in parts)}
    levels = {name: [log.level for log in parts if not math.isnan(log.level)] for name, parts in holes.items()}
    if unsure := [name for name, own in levels.items() if own and np.ptp(own) > 0.05]:
        note(f"{subject} give some holes several ground levels, of which the first was taken ({listing(unsure)}).")
    if len(datums := {log.datum: log.path.name for log in logs if log.datum}) > 1:
        which = listing(f"{datum} in {name}" for datum, name in datums.items())
        note(f"{subject}: the ground levels refer to different datums ({which}). Check that they agree.")

    def table(lines: Any, columns: dict[str, tuple[Any, str]]) -> Table:
        cells, units = zip(*columns.values())
        path = paths[0] if len(paths) == 1 else Path(f"{paths[0].resolve().parent.name or 'logs'}.logs")
        return _Joined(path, subject, tuple(columns), np.array(lines, np.int64), cells, ",", None, False, units)

    logged = [(name, log) for name, parts in holes.items() for log in parts if len(log.lines)]
    unit = _commonest([log.unit for _, log in logged])
    lines, columns = _intervals(logged, unit, bool(given.top))
    ends = {role: role if role in columns else 0 for role in ("top", "bottom", "depth", "thickness")}
    columns[f"{value} " if value in columns else value] = _values(
        [log for _, log in logged], f"{subject}: {value}", note
    )
    headers, stations = table(*_collars(holes, unit)), None if surveys else _stations(holes, unit)
    if stations and in_degrees(crs_text(crs)):
        raise InputError(
            f"{subject}: deviated holes cannot be placed in degrees. Give a projected CRS for them (crs=)."
        )
    settled: dict[str, Any] = {**ends, "value": len(columns), "hole": 1, "crs": crs, "depth_unit": None, "z": None}
    if not collars:
        settled.update(x="x", y="y", total_depth="total depth", collar_hole=1)
        settled.update(surface="surface" if given.surface is None or isinstance(given.surface, str) else given.surface)
    if stations:
        settled.update(survey_hole=1, survey_depth="depth", dip="dip", azimuth="azimuth", dips="below the horizontal")
    elif not (collars or surveys):
        settled.update(dip=0)
    return LogTables(
        replace(given, **settled, elevations=False, censoring=replace(given.censoring, flags=0)),
        table(lines, columns),
        collars or headers,
        table(*stations) if stations else surveys,
        headers if collars else None,
        any(log.coded for log in logs),
    )


def _tell(remarks: list[str], note: Note) -> None:
    """A thousand files must not give a thousand warnings."""
    alike = defaultdict(list)
    for text in remarks:
        alike["".join(filter(str.isalpha, text.partition("'")[2].partition("'")[2]))[:24]].append(text)
    for texts in alike.values():
        for text in texts[: _MOST_ALIKE - 1] if len(texts) > _MOST_ALIKE else texts:
            note(text)
        if len(texts) > _MOST_ALIKE:
            others = [text.split("'")[1] for text in texts[_MOST_ALIKE:]]
            note(f"{texts[_MOST_ALIKE - 1]} The like holds for {count(len(others), 'more file')} ({listing(others)}).")


def _commonest(items: list[Any]) -> Any:
    return Counter(items).most_common(1)[0][0] if items else None


def _in_one_crs(logs: list[Log], given: str | None, subject: str, note: Note) -> str | None:
    """Places that state no CRS are in that of the others. Degrees are reprojected even to a CRS that is given."""
    placed = [log for log in logs if log.place.known]
    stated = [log.place.crs for log in placed if log.place.crs]
    projected = [crs for crs in stated if not in_degrees(crs)]
    unstated = len(stated) < len(placed)
    crs = given or _commonest(projected) or (None if unstated else _commonest(stated))
    if given and len(set(projected)) == 1 and differ(projected[0], given):
        note(
            f"{subject}: the coordinates were taken to be in the CRS that was given, not in the stated {projected[0]}."
        )
        for log in placed:
            log.place = log.place._replace(crs=given) if log.place.crs == projected[0] else log.place
    for own in dict.fromkeys(log.place.crs for log in placed):
        moved = [log for log in placed if log.place.crs == own]
        if own and crs is None:
            note(
                f"{subject}: {count(len(moved), 'hole')} in degrees cannot be placed among the others. Give their CRS."
            )
            for log in moved:
                log.place = Place()
        elif differ(own, crs):
            places = np.array([log.place[:2] for log in moved])
            if not in_degrees(own):
                unit = map_units(own)[0]
                places *= [[METRES[log.place.unit or unit] / METRES[unit]] for log in moved]
            for log, (x, y) in zip(moved, reproject(places, own, crs, subject).tolist()):
                log.place = Place(x, y, "" if in_degrees(crs) else map_units(crs)[0], crs)
            note(Aside(f"{subject}: {count(len(moved), 'hole was', 'holes were')} reprojected from {own}."))
    return crs  # type: ignore[no-any-return]


def _by_hole(logs: list[Log], given: Any, collars: Table | None, subject: str, note: Note) -> dict[str, list[Log]]:
    """By the kind of name that is asked for, that the collars use, or that tells most holes apart."""
    kinds = list(dict.fromkeys(kind for log in logs for kind in log.names))

    def names(kind: str) -> list[str]:
        own = (log.names.get(kind) or next(filter(None, log.names.values()), "") for log in logs)
        return [" ".join(name.split()) for name in own]

    listed = {loose(word) for at in range(len(collars.names)) for word in words_of(collars, at)} if collars else set()
    kind = next((kind for kind in kinds if squeezed(kind) == squeezed(given)), None) or max(
        kinds, key=lambda kind: (len(listed & set(map(loose, names(kind)))), kind != "file", len(set(names(kind))))
    )
    holes: dict[str, list[Log]] = {}
    renamed = []
    for name, log in zip(names(kind), logs):
        if any(_apart(log.place, other.place) for other in holes.get(name, ())):
            name = f"{name} ({log.path.stem})"
            name = f"{name[:-1]} in {log.path.parent.name})" if name in holes else name
            renamed.append(name)
        holes.setdefault(name, []).append(log)
    if renamed:
        note(f"{subject}: holes of one name lie in different places, so some were renamed ({listing(renamed)}).")
    return holes


def _apart(first: Place, second: Place) -> bool:
    return math.hypot(first.x - second.x, first.y - second.y) > (1e-5 if in_degrees(first.crs) else _SAME_PLACE)


def _in(unit: str, metres: Any) -> tuple[np.ndarray, str]:
    return np.round(np.clip(metres, -1e30, 1e30) / METRES[unit], 9), unit


def _intervals(
    logged: list[tuple[str, Log]], unit: str, of_beds: bool
) -> tuple[np.ndarray, dict[str, tuple[Any, str]]]:
    """Where most rows have no bottom, they are samples, or else the tops of beds."""
    logs = [log for _, log in logged]
    tops = np.concatenate([log.tops for log in logs])
    bottoms = np.concatenate([log.tops * np.nan if log.bottoms is None else log.bottoms for log in logs])
    columns: dict[str, tuple[Any, str]] = {"hole": (list(chain(*([name] * len(log.tops) for name, log in logged))), "")}
    if (np.abs(bottoms - tops) > 0).mean() > 0.5:
        columns.update(top=_in(unit, tops), bottom=_in(unit, bottoms))
    elif of_beds or all(log.beds for log in logs):
        columns.update(top=_in(unit, tops))
    else:
        columns.update(depth=_in(unit, np.where(np.isnan(bottoms), tops, (tops + bottoms) / 2)))
    return np.concatenate([log.lines for log in logs]), columns


def _values(logs: list[Log], subject: str, note: Note) -> tuple[Any, str]:
    unit = in_one_unit(logs, subject, note)
    if all(isinstance(log.values, np.ndarray) for log in logs):
        return np.concatenate([log.values for log in logs]), unit
    return [str(value) for log in logs for value in log.values], unit


def _collars(holes: dict[str, list[Log]], unit: str) -> tuple[list[int], dict[str, tuple[Any, str]]]:
    """Each takes its place and its level from the first file that gives one."""
    firsts = [next((log for log in parts if log.place.known), parts[0]) for parts in holes.values()]
    plan = _commonest([log.place.unit for log in firsts if log.place.unit]) or ""
    sizes = [[METRES[log.place.unit] / METRES[plan] if log.place.unit else 1] for log in firsts]
    x, y = (np.array([log.place[:2] for log in firsts]) * sizes).T
    levels = [next((log.level for log in parts if not math.isnan(log.level)), math.nan) for parts in holes.values()]
    totals = [np.fmax.reduce([log.total_depth for log in parts]) for parts in holes.values()]
    columns = {"hole": (list(holes), ""), "x": (x, plan), "y": (y, plan)}
    return [log.line for log in firsts], {**columns, "surface": _in(unit, levels), "total depth": _in(unit, totals)}


def _stations(holes: dict[str, list[Log]], unit: str) -> tuple[np.ndarray, dict[str, tuple[Any, str]]] | None:
    """A hole without a direction is vertical, as the formats have it."""
    parts = {name: [log.stations for log in logs if log.stations is not None] for name, logs in holes.items()}
    if all((stations[:, 2] == 90).all() for own in parts.values() for stations in own):
        return None
    joined = {name: np.vstack(own or [np.array([holes[name][0].line, 0, 90, 0])]) for name, own in parts.items()}
    lines, depths, dips, azimuths = np.vstack(list(joined.values())).T
    names = [name for name, own in joined.items() for _ in own]
    return lines, {"hole": (names, ""), "depth": _in(unit, depths), "dip": (dips, ""), "azimuth": (azimuths, "")}
