"""Finding and reading the columns of interval, collar and survey tables."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ...errors import InputError, count, listing
from ...progress import Note
from ..nodata import refuse_codes
from ..numerals import is_missing, is_number
from ..tables.delimited import axis_columns, bare_name
from ..tables.table import Table, folded, loose, refuse_totals

_DEPTH_ZERO = "depthreference kb kellybushing kbelevation elevkb ekb rkb rt rotarytable df derrickfloor drillfloor"
_TOTAL = "totaldepth td maxdepth eoh eohdepth finaldepth holedepth welldepth drilleddepth enddepth holelength locafdep"
_MARKER = "marker formation formationname horizon pick top topname surface"
# By role, the usual names, best first, as bare_name spells them.
_NAMES = {
    "hole": "holeid bhid dhid boreholeid wellid locaid hole borehole drillhole well boring bore bh holename wellname "
    "holeno boreid boringid uwi api dgunr nitgnr nr site siteid location station name id",
    "top": "from depthfrom fromdepth mfrom fromm topdepth depthtop topmd mdtop geoltop top topelevation topelev "
    "elevationtop ztop topz toptvdss tvdsstop start upper von van",
    "bottom": "to depthto todepth mto tom bottomdepth depthbottom basedepth depthbase basemd bottommd mdbase mdbottom "
    "geolbase bottom base bot bottomelevation bottomelev baseelevation zbottom bottomz zbot basetvdss end lower bis "
    "tot",
    "thickness": "thickness thick thk layerthickness bedthickness interval intervallength length mächtigkeit dikte",
    "surface": "surface zcollar collarz collarelevation collarrl surfaceelevation surfacelevel groundlevel "
    f"groundelevation ground locagl gl maaiveld mv rl elevation elev altitude z {_DEPTH_ZERO} datum",
    "depth zero": f"{_DEPTH_ZERO} datum datumelevation",
    "x": "xcollar collarx locanate",
    "y": "ycollar collary locanatn",
    "own x": "xmid midx xcentre xcenter",
    "own y": "ymid midy ycentre ycenter",
    "own z": "zmid midz zcentre zcenter z rl elevation elev",
    "depth": "depth at md measureddepth dept sampledepth distance surveydepth",
    "total depth": _TOTAL,
    "collar depth": f"{_TOTAL} depth length",
    "vertical depth": "tvd trueverticaldepth verticaldepth",
    "dip": "dip plunge holedip collardip inclination incl inc deviation devi zenith neigung inclinaison "
    "inclinacion inclinación pendage helling",
    "azimuth": "azimuth az azi azim azm holeazimuth collarazimuth hazi bearing brg trend azimut azimute richtung",
    "marker": _MARKER,
    "value": "facies lithology lith litho rock rocktype material soiltype soil geology code value marker formation",
}
_TEXTS = ("hole", "value", "marker")
Case = tuple[str, int, str]  # the hole, the row and a remark


def usual_columns(names: Sequence[str], role: str) -> list[int]:
    """The positions of the columns whose names say that they have this role, best first."""
    bare = [bare_name(name) for name in names]
    found = [bare.index(name) for name in _NAMES.get(role, "").split() if name in bare]
    if role in ("x", "y", "z"):
        found += axis_columns(names, role) + usual_columns(names, f"own {role}")
    return found


def column(table: Table, role: str, given: Any = None, taken: Container[int | None] = ()) -> int | None:
    """The one that is given, where 0 is none; or else one with a usual name, and with numbers if the role has them."""
    if isinstance(given, str) and given.isdecimal() and given not in table.names:
        given = int(given)
    if given is not None:
        return None if given == 0 else table.index(given)
    free = [index for index in usual_columns(table.names, role) if index not in taken]
    return next((index for index in free if role in _TEXTS or not holds_words(table, index)), None)


def holds_words(table: Table, index: int) -> bool:
    """Whether none of the first cells is a number, although some are filled."""
    cells = table.cells[index]
    first = [] if isinstance(cells, np.ndarray) else [cell for cell in islice(cells, 1000) if not is_missing(cell)]
    return bool(first) and not any(map(is_number, first))


def required(table: Table, role: str, given: Any = None, argument: str = "") -> int:
    """The argument is that of read_boreholes which names the column, if it is not called after the role."""
    index = column(table, role, given)
    if index is None and given is None:  # reading it will say what is wrong with its cells
        index = next(iter(usual_columns(table.names, role)), None)
    if index is None:
        raise InputError(
            f"{table.subject}: no column plainly holds the {role}. Say which it is, {naming(argument or role)}. "
            f"It has {listing(table.names, 20)}.",
            about=argument or role,
        )
    return index


def naming(argument: str) -> str:
    """How to name a column, in the dock and in Python."""
    words = {"value": "logged", "surface": "collar elevation"}.get(argument, argument.replace("_", " "))
    return f"as the {words} column ({argument}=)"


def measures(table: Table, index: int) -> np.ndarray:
    """A column of coordinates, depths or angles, NaN where it is empty. A no-data code among them is refused."""
    values = table.numbers(index + 1, [])
    refuse_codes(values, table.about(index), "Correct those rows, or empty the cells.")
    return values


def words_of(table: Table, index: int) -> list[str]:
    """A column with single spaces, and "" where it is missing."""
    clean = {cell: "" if is_missing(cell) else " ".join(cell.split()) for cell in set(table.cells[index])}
    return list(map(clean.__getitem__, table.cells[index]))


def hole_names(table: Table, index: int) -> np.ndarray:
    names = np.array(words_of(table, index))
    if (names == "").any():
        raise InputError(
            f"{table.about(index)}, names no hole on line {listing(table.lines[names == ''])}. "
            "Fill in the name on every row."
        )
    refuse_totals(table, names[-1])
    return names


def hole_column(table: Table, holes: Iterable[str], like: str, given: Any, argument: str) -> int:
    """Of a collar or survey table: the one called like that of the logs, or else the one that names most holes."""
    if given is not None:
        return required(table, "hole", given, argument)
    wanted = set(map(loose, holes))

    def found(index: int) -> int:
        return len(wanted & set(map(loose, set(words_of(table, index)))))

    same = [index for index, name in enumerate(table.names) if folded(name) == folded(like)]
    usual = [*same, *usual_columns(table.names, "hole")]
    # Numbers in a column of any other name match by chance.
    others = [index for index in range(len(table.names)) if holds_words(table, index) or not (index or usual)]
    for candidates in (same, usual, others):
        if candidates and found(best := max(candidates, key=found)):
            return best
    return usual[0] if usual else required(table, "hole", None, argument)


def rows_by_hole(names: np.ndarray) -> dict[str, np.ndarray]:
    """The rows of each hole, in the order of the table."""
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    runs: dict[str, list[np.ndarray]] = {}
    for name, run in zip(names[starts].tolist(), np.split(np.arange(len(names)), starts[1:])):
        runs.setdefault(name, []).append(run)
    return {name: np.concatenate(own) for name, own in runs.items()}


def matched(holes: Sequence[str], rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The rows of another table for each hole that has some. Names are matched loosely, unless both exist."""
    known = set(holes)
    spare = {loose(name): own for name, own in rows.items() if name not in known}
    found = {hole: rows.get(hole, spare.get(loose(hole))) for hole in holes}
    return {hole: own for hole, own in found.items() if own is not None}


def unmatched(rows: dict[str, np.ndarray], found: dict[str, np.ndarray]) -> list[Case]:
    """The first row of each hole that `matched` did not take."""
    used = {own[0] for own in found.values()}
    return [(name, own[0], "") for name, own in rows.items() if own[0] not in used]


def by_hole_and_line(table: Table, cases: Iterable[Case]) -> str:
    """Such as 'B1 line 7: 2 to 3'."""
    return listing((f"{hole} line {table.lines[row]}{': ' * bool(text)}{text}" for hole, row, text in cases), 12)


def tell(note: Note, table: Table, cases: Sequence[Case], noun: str, outcome: str, remedy: str = "") -> None:
    if cases:
        which = by_hole_and_line(table, cases)
        note(f"{table.subject}: {count(len(cases), noun)} {outcome} ({which}). {remedy}".rstrip())
