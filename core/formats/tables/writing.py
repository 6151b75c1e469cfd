"""The one writer of CSV files."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import atomic_file, write_atomically
from ..text import guarded


def write_csv(
    path: Path, names: Sequence[str], rows: Iterable[Iterable[Any]], types: Sequence[str] = (), digits: int = 15
) -> None:
    """Write a table, whole or not at all. None and NaN are empty, and no text can become a spreadsheet's formula.

    The types, such as "String", "Integer" and "Real", go into a .csvt beside it, from which QGIS takes them.
    """

    def written(cell: Any) -> str:
        if isinstance(cell, (float, np.floating)):
            return f"{cell:.{digits}g}" if cell == cell else ""
        return "" if cell is None else guarded(str(cell))

    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(written, names))
    writer.writerows(map(written, row) for row in rows)
    content = text.getvalue()
    with atomic_file(path) as file:
        # Without the mark, Excel takes UTF-8 for the Windows code page.
        file.write(content.encode("ascii" if content.isascii() else "utf-8-sig", "replace"))
        if types:
            write_atomically(path.with_suffix(".csvt"), ",".join(types).encode())
