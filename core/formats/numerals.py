"""Numbers as people write them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ..data.bounds import spelled
from ..errors import InputError
from ..progress import paced

MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "null", "none", "\\n", "-", "--", "."})

# East Asian keyboards type wide forms of the ASCII signs.
NARROW = {ord("−"): ord("-"), **{0xFF00 + step: 0x20 + step for step in range(1, 95)}}

_SPACES = " \u00a0\u202f\u2009'’"
_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:\d+[{mark}]?\d*|[{mark}]\d+){_EXPONENT}"
        rf"|[+-]?[1-9]\d{{0,2}}([{other}{_SPACES}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans({mark: ".", "d": "e", "D": "e", **dict.fromkeys(other + _SPACES)})
    for mark, other in (".,", ",.")
}
_LONGEST = 400  # signs in a number; a double written out in full has fewer


class Typed(str):
    """The text of a cell that its source holds as a number. Its point is a decimal one, whatever the texts around."""

    __slots__ = ()


def is_missing(text: str) -> bool:
    return text.strip().lower() in MISSING


def reading(text: str, decimal: str) -> float | None:
    """The number that a text is with this decimal mark, if it is one."""
    # Spreadsheets keep a number as text by writing '12 or ="12".
    text = (text if text.isascii() else text.translate(NARROW)).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if len(text) > _LONGEST or not _FORMS[decimal].fullmatch(text):
        return None
    return float(text.translate(_PLAIN[decimal]))


def is_number(text: str) -> bool:
    return reading(text, ".") is not None or reading(text, ",") is not None


def is_limit(text: str) -> bool:
    """Whether it states a bound, as '<0,5' and '0.5 U' do."""
    parts = spelled(text)
    return bool(parts) and "value" not in parts and all(map(is_number, parts.values()))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell proves: 0,5 and 1,234.5 prove one, and 1,234 does not."""
    marks = set()
    for cell in paced({cell for cell in cells if not isinstance(cell, Typed)}):
        if "," in cell or "." in cell:
            fitting = [mark for mark in ".," if reading(cell, mark) is not None]
            if len(fitting) == 1:
                marks.add(fitting[0])
    return marks


def parse_number(text: str, where: str) -> float:
    """NaN for an empty or NA cell."""
    return float(parse_numbers([text], lambda _: where)[0])


def parse_numbers(
    cells: Sequence[str], where: Callable[[int], str], decimal: str | None = None, around: Iterable[str] = ()
) -> np.ndarray:
    """A column as numbers, NaN where it is empty or NA.

    Without `decimal`, a cell such as 1,234 follows the mark that its column proves, or else the marks `around` it.
    """
    joined, around = "".join(cells), set(around)
    if decimal != "," and "," not in around and "_" not in joined:
        try:
            values = np.array(cells, float)
            if not np.isinf(values).any():
                return values
        except ValueError:
            pass
    own = {decimal} if decimal else decimal_marks(cells)
    known: dict[str, float] = {}
    for index, cell in enumerate(paced(cells)):
        if cell not in known and not isinstance(cell, Typed):
            try:
                known[cell] = _number(cell, decimal, own, around)
            except ValueError as error:
                raise InputError(f"{where(index)}: {cell[:60]!r} {error}") from None
    return np.array([float(cell) if isinstance(cell, Typed) else known[cell] for cell in cells], float)


def _number(cell: str, decimal: str | None, own: set[str], around: set[str]) -> float:
    if is_missing(cell):
        return math.nan
    found = {mark: value for mark in decimal or ".," if (value := reading(cell, mark)) is not None}
    if not found and cell.lstrip().startswith(("<", ">", "≤", "≥")):
        raise ValueError("is a detection limit, not a number. Replace it by a value, or leave it empty.")
    if not found or any(map(math.isinf, found.values())):
        raise ValueError("is not a number. Correct it, or leave it empty.")
    if len(set(found.values())) == 1:
        return next(iter(found.values()))
    marks = own or around or {"."}
    # A mark is never taken to group thousands on the word of other columns.
    if len(marks) == 1 and (own or next(iter(marks)) in cell):
        return found[next(iter(marks))]
    low, high = sorted(found.values(), key=abs)
    raise ValueError(
        f"may be {low:g} or {high:g}. Save the table with one decimal mark and no thousands separators, "
        "or give decimal='.' or ',' when reading the file (Decimal mark, when importing it)."
    )
