"""Pattern histograms on disk, as JSON."""

from __future__ import annotations

import json
import string
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...formats.atomic import write_atomically
from ...formats.stored_json import stored_json
from ...grids.variable import Legend
from .templates import template_mask, template_text

KIND, FORMAT = "GeoRealize pattern histogram", 1
_DIGITS = string.digits + string.ascii_letters + "+-"  # one for each facies


class StoredLevel(NamedTuple):
    patterns: np.ndarray
    frequencies: np.ndarray
    placements: int


class StoredHistogram(NamedTuple):
    name: str
    template: np.ndarray
    categories: tuple[float, ...]
    cell: tuple[float, ...] | None
    legend: Legend | None
    levels: list[StoredLevel]


def write_histogram(histogram: StoredHistogram, path: Path) -> None:
    digits = np.frombuffer(_DIGITS.encode(), np.uint8)
    levels = []
    for level in histogram.levels:
        words = np.ascontiguousarray(digits[level.patterns]).view(f"S{level.patterns.shape[1]}").astype(str).ravel()
        frequencies = dict(zip(words.tolist(), level.frequencies.tolist()))
        levels.append({"placements": level.placements, "frequencies": frequencies})
    saved = {
        "kind": KIND,
        "format": FORMAT,
        "name": histogram.name,
        "template": template_text(histogram.template),
        "categories": histogram.categories,
        "cell": histogram.cell,
        "legend": histogram.legend and asdict(histogram.legend),
        "levels": levels,
    }
    write_atomically(path, json.dumps(saved, indent=1).encode())


@contextmanager
def reading_histogram(path: Path) -> Iterator[StoredHistogram]:
    """An error in building the histogram names the file too."""
    with stored_json(path, "Pattern histogram file", KIND, FORMAT) as saved:
        mask, levels = template_mask(saved["template"]), []
        numbers = np.full(256, -1, np.int8)
        numbers[list(_DIGITS.encode())] = range(len(_DIGITS))
        for level in saved["levels"]:
            words = level["frequencies"]
            if set(map(len, words)) != {mask.sum()}:
                raise ValueError("its patterns do not fit its template")
            patterns = numbers[np.frombuffer("".join(words).encode("ascii"), np.uint8)].reshape(len(words), -1)
            levels.append(StoredLevel(patterns, np.array(list(words.values())), level["placements"]))
        legend = Legend.restore(saved["legend"])
        yield StoredHistogram(str(saved["name"]), mask, saved["categories"], saved["cell"], legend, levels)
