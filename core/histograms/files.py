"""Pattern histograms on disk: JSON that can be read back, and a table to look at."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..formats.atomic import write_atomically
from ..model.variable import Legend
from ..running.progress import Task
from .pattern_histogram import PatternHistogram
from .templates import node_positions, template_mask, template_text

KIND, FORMAT = "GeoRealize pattern histogram", 1
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+-"  # one for each facies


def write_histogram(histogram: PatternHistogram, path: Path) -> None:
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


def read_histogram(path: Path) -> PatternHistogram:
    subject = f"Pattern histogram file '{path.name}'"
    try:
        saved = json.loads(path.read_bytes(), object_pairs_hook=_without_repeats)
        if saved["kind"] != KIND:
            raise ValueError("it holds something else")
        if saved["format"] != FORMAT:
            raise InputError(f"it has format {saved['format']!r}, and this version reads {FORMAT}. Update GeoRealize.")
        return _restored(saved)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except (OSError, ValueError, TypeError, LookupError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{subject} cannot be read ({cause}). Choose a file from 'Scale pattern statistics'."
        ) from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        raise ValueError("a key or a pattern is listed twice")
    return found


def _restored(saved: dict[str, Any]) -> PatternHistogram:
    mask, levels = template_mask(saved["template"]), []
    numbers = np.full(256, -1, np.int8)
    numbers[list(_DIGITS.encode())] = range(len(_DIGITS))
    for level in saved["levels"]:
        words = level["frequencies"]
        if set(map(len, words)) != {mask.sum()}:
            raise ValueError("its patterns do not fit its template")
        patterns = numbers[np.frombuffer("".join(words).encode("ascii"), np.uint8)].reshape(len(words), -1)
        frequencies = np.array(list(words.values()))
        levels.append(PatternHistogram(mask, saved["categories"], patterns, frequencies, level["placements"]))
    legend = saved["legend"]
    if legend is not None:
        entries = ((float(value), str(colour), str(label)) for value, colour, label in legend["entries"])
        legend = Legend(tuple(entries), legend["blend"])
    return replace(levels[0], coarser=tuple(levels[1:]), cell=saved["cell"], name=str(saved["name"]), legend=legend)


def write_comparison(before: PatternHistogram, after: PatternHistogram, path: Path, task: Task) -> None:
    """A CSV row for each pattern of each level, with the .csvt that gives QGIS the column types."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["level", "index", "pattern", "before", "after"])
    for number, (old, new) in enumerate(zip(before.levels, after.levels), 1):
        picture = _painter(old)
        for index, row, *frequencies in zip(old.indices, old.patterns, old.frequencies, new.frequencies):
            task.update()
            writer.writerow([number, index, picture(row), *(f"{frequency:.9g}" for frequency in frequencies)])
    small = len(before.categories) ** before.patterns.shape[1] < 2**63
    write_atomically(
        path.with_suffix(".csvt"), f"Integer,{'Integer64' if small else 'String'},String,Real,Real".encode()
    )
    write_atomically(path, text.getvalue().encode())


def _painter(histogram: PatternHistogram) -> Callable[[np.ndarray], str]:
    """From a pattern to text such as '[0 1 / 1 1]': rows from the north, layers from the top, a dot for a gap."""
    slots = np.full(histogram.template.shape, ".", object)
    for node, position in enumerate(node_positions(histogram.template)):
        slots[tuple(position)] = f"{{{node}}}"
    form = "[" + " | ".join(" / ".join(map(" ".join, layer)) for layer in slots) + "]"
    codes = np.array([f"{code:g}" for code in histogram.categories], object)
    return lambda row: form.format(*codes[row])
