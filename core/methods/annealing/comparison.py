"""A pattern histogram before and after scaling, as a table."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...formats.tables.writing import write_csv
from ...progress import Task
from .pattern_histogram import PatternHistogram
from .templates import node_positions


def write_comparison(before: PatternHistogram, after: PatternHistogram, path: Path, task: Task) -> None:
    """A CSV row for each pattern of each level, with the .csvt that gives QGIS the column types."""
    rows = []
    for number, (old, new) in enumerate(zip(before.levels, after.levels), 1):
        picture = _formatter(old)
        for index, row, *frequencies in zip(old.indices, old.patterns, old.frequencies, new.frequencies):
            task.update()
            rows.append([number, index, picture(row), *frequencies])
    small = len(before.categories) ** before.patterns.shape[1] < 2**63
    types = ["Integer", "Integer64" if small else "String", "String", "Real", "Real"]
    write_csv(path, ["level", "index", "pattern", "before", "after"], rows, types, digits=9)


def _formatter(histogram: PatternHistogram) -> Callable[[np.ndarray], str]:
    """From a pattern to text such as '[0 1 / 1 1]': rows from the north, layers from the top, a dot for a gap."""
    slots = np.full(histogram.template.shape, ".", object)
    for node, position in enumerate(node_positions(histogram.template)):
        slots[tuple(position)] = f"{{{node}}}"
    form = "[" + " | ".join(" / ".join(map(" ".join, layer)) for layer in slots) + "]"
    codes = np.array([f"{code:g}" for code in histogram.categories], object)
    return lambda row: form.format(*codes[row])
