"""The table of methods against data, from what each method refuses."""

from __future__ import annotations

from collections.abc import Iterator

from ..pairs import DATA, is_honoured, rows
from .markdown import MADE, table, wrapped


def method_page() -> Iterator[str]:
    yield "# Which method takes which data"
    yield wrapped(
        "A method either honours a kind of data, or refuses it by name before any work is done. The tests run every "
        f"pair of this table. {MADE}"
    )
    cells = ([row.title, *("yes" if is_honoured(row, column) else "no" for column in DATA)] for row in rows())
    yield table(["Method", *DATA], cells)
    yield wrapped(
        "Proportions and soft data need facies. Within takes soft data for facies inside its units, and its row here "
        "has values inside them. Some settings exclude further data, which are refused in the same way. "
        "[Gaussian simulation](gaussian.md#limits) and [bent rays](bent-rays.md#limits) list those."
    )
