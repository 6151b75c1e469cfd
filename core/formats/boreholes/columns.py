"""Finding and reading the columns of interval, collar and survey tables."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import InputError, count, listing
from ...progress import Note
from ..nodata import refuse_codes
from ..tables.delimited import axis_columns, bare_name
from ..tables.table import Table, loose, refuse_totals

# By role, the usual names, best first, as bare_name spells them.
_NAMES = {
    "hole": "holeid bhid dhid boreholeid wellid locaid hole borehole drillhole well boring bore bh holename wellname "
    "holeno boreid boringid uwi dgunr nitgnr nr site siteid location station name id",
    "top": "from depthfrom fromdepth mfrom fromm topdepth depthtop geoltop top topelevation topelev ztop topz start "
    "upper von van",
    "bottom": "to depthto todepth mto tom bottomdepth depthbottom basedepth depthbase geolbase bottom base bot "
    "bottomelevation bottomelev baseelevation zbottom bottomz zbot end lower bis tot",
    "surface": "surface zcollar collarz collarelevation collarrl surfaceelevation surfacelevel groundlevel "
    "groundelevation ground locagl gl maaiveld mv rl elevation elev altitude z",
    "x": "xcollar collarx locanate",
    "y": "ycollar collary locanatn",
    "depth": "depth at md measureddepth distance surveydepth",
    "dip": "dip plunge inclination incl inc",
    "azimuth": "azimuth az azi azim azm bearing brg",
    "value": "facies lithology lith litho rock rocktype material soiltype soil geology code value",
}
Case = tuple[str, int, str]  # the hole, the row and a remark


def usual_column(names: Sequence[str], role: str) -> int | None:
    """The position of the column whose name says best that it has this role."""
    bare = [bare_name(name) for name in names]
    best = next((name for name in _NAMES.get(role, "").split() if name in bare), None)
    if best is None and role in ("x", "y", "z"):
        return next(iter(axis_columns(names, role)), None)
    return None if best is None else bare.index(best)


def column(table: Table, role: str, given: Any = None) -> int | None:
    return usual_column(table.names, role) if given is None else table.index(given)


def required(table: Table, role: str, given: Any = None) -> int:
    index = column(table, role, given)
    if index is None:
        remedy = f"Call it '{role}'" if role in ("depth", "dip", "azimuth") else f"Say which it is, or call it '{role}'"
        raise InputError(
            f"{table.subject}: no column plainly holds the {role}. {remedy}. It has {listing(table.names, 20)}."
        )
    return index


def measures(table: Table, index: int) -> np.ndarray:
    """A column of coordinates, depths or angles, NaN where it is empty. A no-data code among them is refused."""
    values = table.numbers(index + 1, [])
    refuse_codes(values, f"{table.subject}, column '{table.names[index]}'", "Correct those rows, or empty the cells.")
    return values


def hole_names(table: Table, index: int) -> np.ndarray:
    names = np.array([" ".join(name.split()) for name in table.text(index + 1, lambda text: None)])
    if (names == "").any():
        raise InputError(
            f"{table.subject}, column '{table.names[index]}', names no hole on line "
            f"{listing(table.lines[names == ''])}. Fill in the name on every row."
        )
    refuse_totals(table, names[-1])
    return names


def rows_by_hole(names: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each hole, in the order of the table."""
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(names.tolist()):
        rows.setdefault(name, []).append(row)
    return {name: np.array(own) for name, own in rows.items()}


def matched(holes: Sequence[str], rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The rows of another table for each hole that has some. Names are matched loosely, unless both exist."""
    known = set(holes)
    spare = {loose(name): own for name, own in rows.items() if name not in known}
    found = {hole: rows.get(hole, spare.get(loose(hole))) for hole in holes}
    return {hole: own for hole, own in found.items() if own is not None}


def by_hole_and_line(table: Table, cases: Sequence[Case]) -> str:
    """Such as 'B1 line 7: 2 to 3'."""
    return listing((f"{hole} line {table.lines[row]}{': ' * bool(text)}{text}" for hole, row, text in cases), 12)


def tell(note: Note, table: Table, cases: Sequence[Case], noun: str, outcome: str) -> None:
    if cases:
        note(f"{table.subject}: {count(len(cases), noun)} {outcome} ({by_hole_and_line(table, cases)}).")
