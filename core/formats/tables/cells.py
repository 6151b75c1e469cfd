"""The one reading of a column of values, for points, boreholes and vector layers alike."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...data.bounds import has_sign, side_of, spelled
from ...errors import InputError, count, listing
from ...notes import Aside
from ...parameters import Parameter
from ...progress import Note, paced
from ..nodata import DOUBT, blank, describe_codes
from ..numerals import NARROW, is_limit, is_missing, is_number, reading
from ..units import conversion, is_concentration, unit_text, without_unit
from .flags import flag_sides, limit_column, tell_substances, unit_column
from .table import Table, folded

_NOT_MEASURED = re.compile(
    r"n[./]?[smrt]\.?|i[./]?s\.?|nss|lnr|not (?:analy[sz]ed|sampled|measured|tested)|no sample", re.IGNORECASE
)
_SIGNED = re.compile("signed|delta|diff|change|resid|anomal|log", re.IGNORECASE)
_SHEET_ERROR = re.compile(r"#(?:DIV/0|NULL|NUM|REF|SPILL|VALUE|CALC)!|#NAME\?|Err:\d+")
_PLAIN_UNIT = re.compile(r"%|pct|percent|[cm]?m|ft|[km]pa|\w+/\w+", re.IGNORECASE)  # even without brackets
_LOGARITHM = re.compile(r"(?:log(?:10|2)?|ln|lg)(?![a-z])", re.IGNORECASE)
_LIMIT = Parameter("The detection limit", float, None, "")
_FEW_LIMITS = 5  # that one laboratory's table has


@dataclass(frozen=True)
class Censoring:
    """How a table tells of values beyond a limit, where its cells do not. What is None is guessed, with a note.

    flags: the column of marks such as '<', 'U' or '>' beside the values, by name or number. 0 says there is none.
    detection_limit: the limit of cells such as 'ND', as a number or as the name of a column.
    negative_limits: whether -0.2 means '<0.2'.
    """

    flags: str | int | None = None
    detection_limit: float | str | None = None
    negative_limits: bool | None = None


def read_values(
    table: Table,
    index: int,
    note: Note,
    *,
    categorical: bool = False,
    nodata: Any = None,
    censoring: Censoring | None = None,
) -> dict[str, np.ndarray]:
    """The column at this position (from 0) as keywords of Points or Boreholes, with one item for each row.

    "values" are floats, NaN where a row is empty, a no-data code or only bounded. If any row is bounded there are also
    "lower" and "upper", which are infinite where there is no bound. With `categorical`, a column that holds names
    gives them as texts, "" where there is none; holds_numbers tells whether a column is likely to be categorical.
    Any other text is refused with its line.
    """
    cells, subject = table.cells[index], table.about(index)
    if categorical and has_names(cells):
        return {"values": np.array(facies_names(table.text(index + 1, note), nodata, subject, note))}
    if categorical:
        _refuse_merging(cells, subject)
    censoring = censoring or (Censoring(0, None, False) if categorical else Censoring())
    values, lower, upper, undetected = _stated(table, index, note)
    tell_substances(table, index, note)
    sides = flag_sides(table, index, censoring.flags, note)
    if sides.any():
        # A code beside a flag is no limit, and minus a limit is that limit.
        coded = (values == 0) | np.isnan(blank(values.copy(), nodata, subject, lambda text: None))
        under, over = (sides < 0) & np.isnan(upper), (sides > 0) & ~np.isnan(values) & ~coded
        upper[under] = np.where(coded, np.nan, np.abs(values))[under]
        lower[over], undetected = values[over], undetected | (under & np.isnan(upper))
        values[under | over] = np.nan
    if undetected.any():
        upper[undetected] = _limits(table, index, undetected, censoring.detection_limit, note)
    if _negatives_are_limits(table, index, values, nodata, censoring.negative_limits, note):
        if nodata is None and (values == -9).any():
            note(f"{subject}: {describe_codes(values, [-9])} was read as no data. If it is a limit, write '<9'.")
            values[values == -9] = np.nan
        under = blank(values, nodata, subject, lambda text: None if DOUBT in text else note(text)) < 0
        upper[under], values[under] = -values[under], np.nan
    else:
        blank(values, nodata, subject, note, samples=True)
    values, lower, upper = np.array([values, lower, upper]) * _row_scales(table, index, note)
    if np.isnan(lower).all() and np.isnan(upper).all():
        return {"values": values}
    return {"values": values, "lower": np.nan_to_num(lower, nan=-np.inf), "upper": np.nan_to_num(upper, nan=np.inf)}


def as_written(data: dict[str, np.ndarray]) -> list[str | None]:
    """Numbers and bounds from read_values plainly spelled, for a field of text. None where a row has neither."""
    endless = np.full(len(data["values"]), np.inf)
    rows = zip(data["values"].tolist(), data.get("lower", -endless).tolist(), data.get("upper", endless).tolist())
    return [
        " ".join(f"{sign}{part!r}".removesuffix(".0") for sign, part in zip(("", ">", "<"), row) if math.isfinite(part))
        or None
        for row in rows
    ]


def holds_numbers(cells: Iterable[str]) -> bool:
    """Whether these are measurements. A few texts among numbers are faults, and must not turn assays into facies."""
    words = {cell for cell in set(cells) if not (is_missing(cell) or side_of(cell) or _NOT_MEASURED.fullmatch(cell))}
    numeric = sum(is_number(word) or (not word.isalnum() and bool(spelled(word))) for word in paced(words))
    return 2 * numeric > len(words)


def has_names(cells: Iterable[str]) -> bool:
    words = {cell for cell in set(cells) if not (is_missing(cell) or (has_sign(cell) and is_limit(cell)))}
    return not all(is_number(word) and (word.isdecimal() or not word.isalnum()) for word in words)  # '3D2' is a name


def _refuse_merging(cells: Iterable[str], subject: str) -> None:
    """Facies are coded by their numbers, and 1.1 and 1.10 may well be two units."""
    spellings: dict[float, str] = {}
    for word in sorted(set(cells)):
        number = reading(word, ".")
        if number and not number.is_integer() and spellings.setdefault(number, word) != word:
            raise InputError(
                f"{subject} has the facies '{spellings[number]}' and '{word}', which are the same number. If they "
                "differ, put a letter before each. If not, write them alike."
            )


def caption_of(table: Table, index: int) -> dict[str, Any]:
    """The title and the unit of a column, as keywords of Points: 'Zinc' and 'mg/kg' of 'Zinc (mg/kg)'."""
    name, stated = table.names[index].strip(), table.unit(index).strip(" ()[]-")
    if not stated and (column := unit_column(table, index)) is not None:
        units = Counter(str(unit).strip() for unit, cell in zip(table.cells[column], table.cells[index]) if cell != "")
        stated = next((unit for unit, _ in units.most_common(1) if unit_text("", unit)), "")
    unit = unit_text(name)
    if not (name.endswith((")", "]")) or is_concentration(unit) or _PLAIN_UNIT.fullmatch(unit)):
        unit = ""  # as the k of log_k
    if _LOGARITHM.match(name):  # the unit is that of its argument
        return {"title": name, "unit": ""}
    return {"title": without_unit(name) if unit else name, "unit": stated or unit}


def in_unit_of(
    table: Table, column: int, stated: np.ndarray, index: int, note: Note, values: np.ndarray | None = None
) -> np.ndarray:
    """The errors or limits in a column, in the unit of the results at `index`. An error may be a percentage of them."""
    own, wanted = (unit_text(table.names[place], table.unit(place)) for place in (column, index))
    if values is not None and conversion(own, "%") == 1 and conversion(wanted, "%") != 1:
        note(f"{table.about(column)} was read as a percentage of each value.")
        return stated / 100 * np.abs(values)
    if not own or not wanted or (factor := conversion(own, wanted)) == 1:
        return stated
    if factor is None:
        raise InputError(f"{table.about(column)} is in '{own}', but the values are in '{wanted}'. Give it in that too.")
    note(Aside(f"{table.about(column)} was converted from {own} to {wanted}."))
    return stated * factor


def _row_scales(table: Table, index: int, note: Note) -> np.ndarray | float:
    """Laboratories give each row's unit in a column. All are taken to the commonest."""
    column = unit_column(table, index)
    if column is None:
        return 1.0
    units = ["" if is_missing(cell) else unit for cell, unit in zip(table.cells[index], table.text(column + 1, note))]
    common = Counter(filter(None, units)).most_common()
    factors = {unit: conversion(unit, common[0][0]) for unit, _ in common}
    # A column called "unit" may as well name geological units.
    real = any(map(is_concentration, factors)) or (None not in factors.values() and all(map(str.islower, factors)))
    if set(factors.values()) <= {1} or not real:
        return 1.0
    if None in factors.values():
        raise InputError(
            f"{table.about(column)} gives the units {listing(factors)}, which cannot be converted to each other. "
            "Keep only the rows of one substance, in one unit."
        )
    note(f"{table.about(index)} is in {listing(factors)}, as '{table.names[column]}' says. All became {common[0][0]}.")
    return np.array([factors.get(unit, 1.0) for unit in units])


def _stated(table: Table, index: int, note: Note) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """What the cells themselves say: values, lower and upper bounds, and which are under a limit that is not given."""
    cells, size = list(table.cells[index]), len(table)
    texts = {
        cell for cell in paced(set(cells)) if cell.strip("0123456789.-") and not (is_missing(cell) or is_number(cell))
    }
    parts = {text: found for text in texts if (found := spelled(text)) and all(map(is_number, found.values()))}
    undetected = {text for text in texts if side_of(text) < 0}
    parts.update({text: {} for text in texts if text in undetected or _NOT_MEASURED.fullmatch(text)})
    if unknown := texts - parts.keys():
        row = next(row for row, cell in enumerate(cells) if cell in unknown)
        if not any(map(is_number, set(cells))) and not parts:
            raise InputError(
                f"{table.where(index, row)}: {cells[row][:60]!r} is not a number, and nor is any other. Choose another "
                "column, or read names of facies as categorical (categorical=True)."
            )
        raise InputError(
            f"{table.where(index, row)}: {cells[row][:60]!r} is not a number. Correct it, or leave it empty. A value "
            "under a detection limit is written as '<' and the limit alone."
        )
    if not parts:
        return table.parse(index, cells), np.full(size, np.nan), np.full(size, np.nan), np.zeros(size, bool)
    if qualified := sorted(text for text, found in parts.items() if "value" in found):
        note(f"{table.about(index)}: results with a qualifier were read as measured ({listing(map(repr, qualified))}).")
    # They are parsed together, since the decimal mark of a bound tells that of a value.
    numbers = [
        parts[cell].get(part, "") if cell in parts else cell if part == "value" else ""
        for part in ("value", "lower", "upper")
        for cell in cells
    ]
    values, lower, upper = table.parse(index, numbers).reshape(3, size)
    return values, lower, upper, np.array([cell in undetected for cell in cells])


def _limits(table: Table, index: int, rows: np.ndarray, given: float | str | None, note: Note) -> np.ndarray:
    """The detection limits of these rows."""
    if given is not None and not isinstance(given, str):
        return np.full(int(rows.sum()), _LIMIT.check("detection_limit", given))
    column = limit_column(table, index) if given is None else table.index(given)
    limits = np.full(len(table), np.nan)
    if column is not None:
        cells = [spelled(cell).get("upper", cell) if row else "" for cell, row in zip(table.cells[column], rows)]
        limits = in_unit_of(table, column, table.parse(column, cells), index, note)
    if (lacking := np.flatnonzero(rows & ~(limits > 0))).size:
        raise InputError(
            f"{table.where(index, lacking[0])}: {table.cells[index][lacking[0]][:60]!r} is a detection limit "
            f"without its number ({count(lacking.size, 'such cell')}). Write '<' and the limit there, as in '<0.5', or "
            f"give the detection limit {table.options}. An empty cell would leave out the lowest values."
        )
    if given is None and column is not None:
        note(f"{table.about(index)}: the limits of undetected values were taken from '{table.names[column]}'.")
    return limits[rows]


def _negatives_are_limits(
    table: Table, index: int, values: np.ndarray, nodata: Any, given: bool | None, note: Note
) -> bool:
    """Assay tables store '<0.2' as -0.2. A few round negative numbers that repeat show it, surely in a grade."""
    if given is not None:
        if given not in (True, False):
            raise InputError(f"negative_limits must be True or False, not {given!r}.")
        return bool(given)
    if not (values < 0).any() or (nodata is not None and not np.size(nodata)) or _SIGNED.search(table.names[index]):
        return False
    concentration = is_concentration(table.names[index], table.unit(index))
    known = blank(values.copy(), nodata, "", lambda text: None, samples=True)
    if concentration and nodata is None and np.isnan(known[values == -1]).any():
        note(f"{table.about(index)}: {describe_codes(values, [-1])} may also mean '<1'. {_remedy(table, 1)}")
        return False
    values = known
    negative, positive = values[(values < 0) & (values != -9)], values[values > 0]
    codes = np.unique(negative).tolist()
    repeated = len(codes) <= negative.size / 2
    if not 0 < len(codes) <= _FEW_LIMITS or not (repeated or concentration) or np.unique(positive).size < 3:
        return False
    # Whole numbers around 0, or a measured value that happens to repeat, are no limits.
    if any(float(f"{code:.2g}") != float(f"{code:.6g}") for code in codes) or -codes[0] >= positive.max():
        return False
    subject, found = table.about(index), describe_codes(values, codes)
    if concentration and repeated:
        note(
            f"{subject}: {found} is no concentration, and was read as under a detection limit of that size. If that "
            f"is wrong, add 'signed' to that name, or say that negative values are not limits {table.options}."
        )
        return True
    if concentration or (np.mean(positive < -codes[-1]) < 0.05 and not (values == 0).any()):
        note(f"{subject}: the only negative values are {found}, which were read as data. {_remedy(table, -codes[-1])}")
    return False


def _remedy(table: Table, limit: float) -> str:
    return (
        f"If they stand for detection limits, write them as '<{limit:g}', or say that negative values are limits "
        f"{table.options}."
    )


def facies_names(cells: Sequence[str], nodata: Any, subject: str, note: Note) -> list[str]:
    """One spelling for each facies, and "" where it is missing or a no-data code."""
    words = ["" if is_missing(cell) else " ".join(cell.translate(NARROW).split()) for cell in cells]
    if error := next((word for word in words if _SHEET_ERROR.fullmatch(word)), None):
        raise InputError(f"{subject} holds {error}, the error of a formula. Correct that cell, or empty it.")
    if limit := next((word for word in words if has_sign(word) and is_limit(word)), None):
        note(f"{subject}: {limit!r} was read as the name of a facies. If it is a detection limit, replace it.")
    # Names count as ordinary values, beside which -999 or -1 stands out.
    codes = blank(np.array([reading(word, ".") or 0.5 for word in words]), nodata, subject, note, samples=True)
    words = ["" if np.isnan(code) and is_number(word) else word for word, code in zip(words, codes)]
    usual: dict[str, str] = {}
    for word, _ in Counter(words).most_common():
        usual.setdefault(_key(word), word)
    if merged := [f"'{word}' as '{usual[_key(word)]}'" for word in sorted(set(words) - set(usual.values()))]:
        note(f"{subject}: spellings of one facies were merged, reading {listing(merged)}.")
    return [usual[_key(word)] for word in words]


def _key(name: str) -> str:
    return folded(name).rstrip(".") or name
