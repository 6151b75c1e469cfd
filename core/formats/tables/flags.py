"""The columns that go with a laboratory's results: flags such as '<' or 'U', and detection limits."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...data.bounds import has_sign, side_of
from ...errors import InputError, count, listing
from ...notes import Grave
from ...progress import Note
from ..numerals import is_missing, is_number
from ..units import without_unit
from .delimited import axis_columns
from .table import Table

UNUSED = "unused"  # before a name, it keeps a column of flags from being applied
_UNDETECTED = r"no[nt]detect(?:ed|s)?|undetected|cen(?:s|sored)?|nd|bdl|(?:below|lt)(?:lod|loq|dl|detection|limit)?"
_DETECTED = r"det(?:ect(?:ed|ion|s)?)?"
_FLAG = (
    rf"(?:is)?(?:{_UNDETECTED}|{_DETECTED})(?:flag|yn)?|flags?|flg|q|qual(?:ifiers?)?|r(?:emar|m)k(?:code|cd)?|"
    r"remarks|comments?|notes?|status|detectioncondition(?:text)?|prefix|sign|symbol|op(?:erator)?|mod(?:ifier)?|"
    r"limietsymbool|vorzeichen"
)
_LIMIT = r"l?lo[dqr]|lld|m?[dqr]l|pql|(?:method|reporting)?(?:det(?:ection)?|reporting|quantitation)?limit"
_UNIT = r"units?|uom|eenheid|einheit"
_SUBSTANCE = re.compile(
    r"(?:analyte|determinand|parameter|chem(?:ical)?|compound|substance|constituent|characteristic)(?:name)?"
)
_RESULT = r"(?:lab|interpreted|validator|final)?(?:result|value|val|conc(?:entration)?)?(?:value|numeric)?"
_ANSWERS = {
    **dict.fromkeys(("1", "y", "yes", "t", "true"), True),
    **dict.fromkeys(("0", "n", "no", "f", "false"), False),
}


def flag_sides(table: Table, index: int, given: str | int | None, note: Note) -> np.ndarray:
    """For each row, -1 if its flag puts the value under a limit, 1 if over one, and else 0."""
    column = flag_column(table, index, note) if given is None else None if given == 0 else table.index(given)
    if column is None:
        return np.zeros(len(table), int)
    known = _sides(table, column, given is not None)
    sides = np.array([known[cell] for cell in table.cells[column]])
    if given is None:
        note(
            f"{table.about(index)}: the flags in '{table.names[column]}' make bounds of "
            f"{count(int((sides != 0).sum()), 'value')}. If they do not belong to it, put '{UNUSED}' before "
            f"their name, or give another column of flags (0 for none) {table.options}."
        )
    elif not sides.any() and any(cell not in ("", "=") and cell.casefold() not in _ANSWERS for cell in known):
        note(f"{table.about(column)}: none of its flags ({listing(sorted(known))}) marks a limit, as '<' or 'U' does.")
    if rejected := [row for row, cell in enumerate(table.cells[column]) if cell == "R"]:
        note(f"{table.where(column, rejected[0])}: R marks a rejected result, but it was read. Remove such rows.")
    return sides


def limit_column(table: Table, index: int) -> int | None:
    """The column that plainly holds the detection limits of this one."""
    found = _named(table, _LIMIT, re.escape(_bare(table.names[index]))) or _named(table, _LIMIT, _RESULT)
    if len(found) > 1:
        raise InputError(
            f"{table.about(index)}: its detection limits may be in {listing(table.names[own] for own in found)}. "
            f"Remove all but one, or give one as the detection limit {table.options}."
        )
    return found[0] if found else None


def unit_column(table: Table, index: int) -> int | None:
    """The column that gives the unit of each row of this one."""
    own = _named(table, _UNIT, re.escape(_bare(table.names[index])))
    general = _named(table, _UNIT, _RESULT)
    belongs = re.fullmatch(_RESULT, _bare(table.names[index])) or general[:1] == [index + 1]
    return next(iter(own or (general if belongs else ())), None)


def tell_substances(table: Table, index: int, note: Note) -> None:
    """A laboratory's long table has a row for each substance, and the results of all in one column."""
    if not re.fullmatch(_RESULT, _bare(table.names[index])):
        return
    for column, name in enumerate(table.names):
        if _SUBSTANCE.fullmatch(_bare(name)):
            found = {cell.casefold(): cell for cell in table.cells[column] if not is_missing(cell)}
            if len(found) > 1:
                return note(
                    Grave(
                        f"{table.about(index)} mixes the results of {listing(found.values())}, as '{name}' says. Keep "
                        "only the rows of one, or filter the layer."
                    )
                )


@lru_cache(maxsize=4096)
def _bare(name: str) -> str:
    bare = name if re.search("units?$", name, re.IGNORECASE) else without_unit(name)
    return re.sub(r"[\W_]", "", bare[:80].casefold())


def _named(table: Table, role: str, owner: str) -> list[int]:
    """The columns that are called after a role and an owner, such as 'Zn_flag' or 'LOD Zn (ppm)'."""
    pattern = re.compile(rf"(?:{owner})(?:pp[mbt]|pct|[mu]gk?[gl])?(?:{role})\d?|(?:{role})(?:{owner})")
    return [index for index, name in enumerate(table.names) if pattern.fullmatch(_bare(name))]


def _sides(table: Table, column: int, chosen: bool = False) -> dict[str, int]:
    """What each flag says. Yes and no depend on whether the header asks 'detected?' or 'censored?'."""
    marks, name = set(table.cells[column]), _bare(table.names[column])
    if all(mark.casefold() in _ANSWERS or is_missing(mark) for mark in marks):
        censored = bool(re.search(rf"(?:{_UNDETECTED})(?:flag|yn)?$|^(?:is)?(?:{_UNDETECTED})", name))
        detected = not censored and bool(re.search(_DETECTED, name))
        if censored or detected or chosen:
            return {mark: -int(_ANSWERS.get(mark.casefold()) is (not detected)) for mark in marks}
    return {mark: side_of(re.sub(r"^U[A-Z*,+ -]{1,3}$", "U", mark)) for mark in marks}


def flag_column(table: Table, index: int, note: Note) -> int | None:
    """The column whose flags plainly belong to this one, if some of them mark a limit."""

    def marks_limits(column: int) -> bool:
        sides = _sides(table, column)  # with numbers among them, they are results themselves, such as those of Nd
        return column != index and any(sides.values()) and not any(map(is_number, sides.keys() - _ANSWERS.keys()))

    own = _named(table, f"{_FLAG}|code|ind(?:icator)?", re.escape(_bare(table.names[index])))
    if own or re.fullmatch(_LIMIT, _bare(table.names[index])):  # a column of limits has no flags
        return next(filter(marks_limits, own), None)
    general = _named(table, _FLAG, _RESULT)
    signs = [column for column, cells in enumerate(table.cells) if _are_signs(cells)]
    owned = set(_named(table, _FLAG, ".+")) - set(general)  # by another column, as 'Cu_flag' is
    signs = [own for own in signs if own not in owned and not table.names[own].casefold().startswith(UNUSED)]
    flags = sorted({*general, *signs} - {index})
    if not (marking := list(filter(marks_limits, flags))):
        return None
    # Flags stand either before or after their values, all through a table. Signs stand before them, if that fits.
    steps = [step for step in (1, -1) if all(_holds_results(table, column + step) for column in flags)]
    if re.fullmatch(_RESULT, _bare(table.names[index])) and not (steps and len(flags) > 1):
        return marking[0]
    step = steps[0] if len(steps) == 1 or (steps and signs) else -1
    if steps and index - step in flags:
        return index - step if index - step in marking else None
    if not steps or len(flags) == 1:
        note(
            f"{table.subject}: '{table.names[marking[0]]}' marks values beyond a limit, but was not applied to "
            f"'{table.names[index]}'. If it belongs to that, rename it '{without_unit(table.names[index])} flag', or "
            f"give it as the column of flags {table.options}."
        )
    return None


def _are_signs(cells: Sequence[str]) -> bool:
    return all(len(cell) <= 2 and (cell in ("", "=") or has_sign(cell)) for cell in cells) and any(
        has_sign(cell) and side_of(cell) for cell in cells
    )


def _holds_results(table: Table, column: int) -> bool:
    if not 0 <= column < len(table.names) or any(axis_columns([table.names[column]], axis) for axis in "xy"):
        return False
    return not re.fullmatch(_LIMIT, _bare(table.names[column])) and any(map(is_number, table.cells[column]))
