"""A pattern histogram before and after scaling, as a table."""

from __future__ import annotations

import csv
import io
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ...formats.atomic import write_atomically
from ...progress import Task
from .pattern_histogram import PatternHistogram
from .templates import node_positions


def write_comparison(before: PatternHistogram, after: PatternHistogram, path: Path, task: Task) -> None:
    """A CSV row for each pattern of each level, with the .csvt that gives QGIS the column types."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["level", "index", "pattern", "before", "after"])
    for number, (old, new) in enumerate(zip(before.levels, after.levels), 1):
        picture = _formatter(old)
        for index, row, *frequencies in zip(old.indices, old.patterns, old.frequencies, new.frequencies):
            task.update()
            writer.writerow([number, index, picture(row), *(f"{frequency:.9g}" for frequency in frequencies)])
    small = len(before.categories) ** before.patterns.shape[1] < 2**63
    write_atomically(
        path.with_suffix(".csvt"), f"Integer,{'Integer64' if small else 'String'},String,Real,Real".encode()
    )
    write_atomically(path, text.getvalue().encode())


def _formatter(histogram: PatternHistogram) -> Callable[[np.ndarray], str]:
    """From a pattern to text such as '[0 1 / 1 1]': rows from the north, layers from the top, a dot for a gap."""
    slots = np.full(histogram.template.shape, ".", object)
    for node, position in enumerate(node_positions(histogram.template)):
        slots[tuple(position)] = f"{{{node}}}"
    form = "[" + " | ".join(" / ".join(map(" ".join, layer)) for layer in slots) + "]"
    codes = np.array([f"{code:g}" for code in histogram.categories], object)
    return lambda row: form.format(*codes[row])
