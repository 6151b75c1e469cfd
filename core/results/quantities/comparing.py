"""The quantities of two runs, side by side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import InputError, listing
from ...formats.tables.writing import Sheet
from .result import Quantities


def side_by_side(pair: Sequence[Quantities], names: Sequence[str]) -> dict[str, Sheet]:
    """The sheets of a workbook. The runs are called A and B, and the notes say which is which."""
    for name in ("area", "volume", "grade"):
        units = [item.measures[name].unit for item in pair if name in item.measures]
        if len(set(units)) > 1:
            told = " and ".join(unit or "no known unit" for unit in units)
            raise InputError(f"The two runs count the {name} in {told}. Compare runs of one unit, or give the unit.")
    if not set(pair[0].classes) & set(pair[1].classes):
        found = "; ".join(listing(item.classes) for item in pair)
        raise InputError(f"The two runs have no facies in common ({found}). Choose another run to compare with.")
    statistics = pair[0].statistic_names
    tables = [item.figures() for item in pair]
    texts = {key: row for table in reversed(tables) for key, (row, _) in table.items()}
    rows, lacking = [], [np.nan] * len(statistics)
    for key in {**tables[0], **tables[1]}:
        first, second = (table[key][1] if key in table else lacking for table in tables)
        rows.append([*texts[key], *first, *second, first[-1] - second[-1]])
    heads = pair[0].sheet().heads[: -len(statistics)]
    heads += [f"{name} of {run}" for run in "AB" for name in statistics] + ["Mean of A less B"]
    shared = [text for text in pair[0].remarks if text in pair[1].remarks]
    own = [f"{run}: {text}" for run, item in zip("AB", pair) for text in item.remarks if text not in shared]
    notes = [f"A is the run '{names[0]}', and B is '{names[1]}'.", *own, *shared]
    return {"Comparison": Sheet(heads, rows), "Notes": Sheet(["Note"], [[text] for text in notes])}
