"""Boreholes from a table of intervals or samples, alone or with tables of collars and surveys."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...data.boreholes.boreholes import Boreholes
from ...data.bounds import parse_bound
from ...errors import InputError, count
from ...progress import Note
from ..numerals import is_number
from ..tables.cells import facies_names
from ..tables.table import Table
from .columns import by_hole_and_line, column, required
from .facies_groups import code_lengths, grouped
from .geometry import Geometry


@dataclass(frozen=True, eq=False)
class LogTables:
    """The tables, and the arguments of read_boreholes that say what they hold."""

    intervals: Table
    value: Any = None
    hole: Any = None
    top: Any = None
    bottom: Any = None
    surface: Any = None
    x: Any = None
    y: Any = None
    collars: Table | None = None
    surveys: Table | None = None
    crs: Any = None
    elevations: bool | None = None
    dem: Any = None

    def read(self, note: Note, classes: Any = None, categorical: bool | None = None, nodata: Any = None) -> Boreholes:
        table, index = self.intervals, self.value_column()
        if classes is not None and categorical is False:
            raise InputError(f"{table.subject}: classes make facies, but the values are to be numbers. Clear one.")
        holes = Geometry(self, note).build()
        rows, subject = (
            np.nan_to_num(holes.values, nan=-1).astype(np.int64),
            f"{table.subject}, column '{table.names[index]}'",
        )
        categorical = classes is not None or (not self.holds_numbers() if categorical is None else categorical)
        words = self._codes(note)
        values: Any
        if classes is not None:
            values = grouped(classes, [words[row] for row in rows], holes.lengths, subject, note)
        elif not categorical or table.is_numeric(index + 1):
            values = self._numbers(words, nodata, note)[rows]
        elif len(set(words)) > 65:
            raise InputError(f"{subject} holds {len(set(words)) - 1} different codes. Group them into facies.")
        else:
            values = np.array(facies_names(words, nodata, subject, note))[rows]
        holes = replace(holes, values=values, categorical=categorical)
        if (np.isnan(holes.values) & ~holes.bounded).all():
            raise InputError(f"{subject} is empty. Choose the column of the facies or of the measured values.")
        if empty := sorted({(name, row, "") for name, row in zip(holes.groups, rows) if row >= 0 and not words[row]}):
            which = by_hole_and_line(table, empty)
            note(f"{subject} is empty in {count(len(empty), 'interval')}, which stay unknown ({which}).")
        return holes

    def code_lengths(self) -> dict[str, float]:
        """The logged length of each code, longest first."""
        holes, words = Geometry(self, lambda text: None).build(), self._codes(lambda text: None)
        return code_lengths([words[row] for row in np.nan_to_num(holes.values, nan=-1).astype(int)], holes.lengths)

    def value_column(self) -> int:
        table = self.intervals
        if self.value is None:
            roles = {"hole": self.hole, "top": self.top, "bottom": self.bottom}
            used = {column(table, role, roles.get(role)) for role in (*roles, "x", "y", "z", "surface", "depth")}
            others = [index for index, name in enumerate(table.names) if index not in used and name != "fid"]
            if len(others) == 1:
                return others[0]
        return required(table, "value", self.value)

    def holds_numbers(self) -> bool:
        """A few texts among numbers are faults, and must not turn assays into facies."""
        words = set(self._codes(lambda text: None)) - {""}
        return 2 * sum(is_number(word) or word[0] in "<>≤≥" for word in words) > len(words)

    def _codes(self, note: Note) -> list[str]:
        """With a last, empty one for what is not logged."""
        return [*(" ".join(word.split()) for word in self.intervals.text(self.value_column() + 1, note)), ""]

    def _numbers(self, words: list[str], nodata: Any, note: Note) -> np.ndarray:
        table, index = self.intervals, self.value_column()
        limits = {row: text for row, word in enumerate(words) if parse_bound(text := word.replace(",", "."))}
        cells = list(table.cells)
        cells[index] = ["" if row in limits else cell for row, cell in enumerate(cells[index])]
        values = np.r_[replace(table, cells=tuple(cells)).numbers(index + 1, nodata, note), np.nan]
        return np.array([limits.get(row, value) for row, value in enumerate(values)], object) if limits else values
