"""What is inside each unit, as a table of texts: how its layers lie, and the model of each variable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingParameterMatrix

from ....core.data.points import Points
from ....core.errors import InputError, listing
from ....core.formats.tables.table import parse_number
from ....core.grids.layering import LAYERING
from ....core.methods.within.legends import free_name
from ....core.progress import Task
from ....core.runs.ensemble.reading import open_run
from ...common import tr
from ...layers.reading.vectors import is_null
from ..inputs.definitions import described
from ..inputs.values import Values

AUTOMATIC, EMPTY = "automatic", "empty"


def inside_input(columns: Sequence[str], kinds: str) -> Any:
    """Its first two columns are the unit and its layering."""
    headers = [tr(name) for name in ("Unit", "Layers", *columns)]
    text = (
        "Give a row only for a unit that you do not leave to its data. Its layers may be "
        f"{listing(LAYERING.choices)}. What is inside may be {kinds}, '{EMPTY}', or the folder of a run whose method "
        "is used. An empty cell is automatic."
    )
    return described(QgsProcessingParameterMatrix("INSIDE", tr("What is inside"), 1, False, headers, None, True), text)


class InsideTable:
    def __init__(self, values: Values, columns: int) -> None:
        cells = values.read("Matrix", "INSIDE") if values.given("INSIDE") else []
        cells = ["" if is_null(cell) else str(cell).strip() for cell in cells]
        width = columns + 2
        if any(cells) and len(cells) % width:
            raise InputError(f"What is inside: each row needs {width} cells, but there are {len(cells)} in all.")
        self.rows: dict[str, list[str]] = {}
        for unit, *rest in (
            cells[at : at + width] for at in range(0, len(cells), width) if any(cells[at : at + width])
        ):
            if not unit or unit in self.rows:
                raise InputError(
                    f"What is inside: {f'{unit} has two rows' if unit else 'a row has no unit'}. Correct it."
                )
            self.rows[unit] = [text if text.casefold() != AUTOMATIC else "" for text in rest]

    def layering(self, units: Sequence[str], usual: str) -> dict[str, str]:
        if unknown := [unit for unit in self.rows if unit not in units]:
            raise InputError(f"What is inside: there is no unit '{unknown[0]}'. The units are {listing(units, 20)}.")
        return {unit: self.rows.get(unit, [""])[0].casefold() or usual for unit in units}

    def children(self, column: int, facies: bool, task: Task) -> dict[str, Any]:
        return {unit: _child(row[column + 1], unit, facies, task) for unit, row in self.rows.items() if row[column + 1]}


def _child(text: str, unit: str, facies: bool, task: Task) -> Any:
    if text.casefold() == EMPTY:
        return math.nan
    if Path(text).is_absolute():
        return open_run(text, None, task.note).job().method
    return text if facies else parse_number(text, f"What is inside {unit}")


def name_for(points: Points | None, given: str | None, usual: str, parent: Any) -> str:
    """That of the field, unless it says nothing or the parent has it."""
    taken = [variable.name for variable in getattr(parent, "variables", ())]
    title = points.title if points is not None and points.title != "value" else ""
    return given or free_name(title or usual, taken)
