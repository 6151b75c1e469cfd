"""Pattern histograms on disk: JSON that can be read back by PatternHistogram.load."""

from __future__ import annotations

import json
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...errors import InputError
from ...formats.atomic import write_atomically
from ...formats.text import without_repeats
from ...model.variable import Legend
from .templates import template_mask, template_text

T = TypeVar("T")
KIND, FORMAT = "GeoRealize pattern histogram", 1
_DIGITS = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ+-"  # one for each facies


def write_histogram(histogram: Any, path: Path) -> None:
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


def read_histogram(path: Path, kind: Callable[..., T]) -> T:
    subject = f"Pattern histogram file '{path.name}'"
    try:
        saved = json.loads(path.read_bytes(), object_pairs_hook=without_repeats)
        if saved["kind"] != KIND:
            raise ValueError("it holds something else")
        if saved["format"] != FORMAT:
            raise InputError(f"it has format {saved['format']!r}, and this version reads {FORMAT}. Update GeoRealize.")
        return _restored(saved, kind)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except (OSError, ValueError, TypeError, LookupError, AttributeError) as error:
        cause = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise InputError(
            f"{subject} cannot be read ({cause}). Choose a file from 'Scale pattern statistics'."
        ) from None


def _restored(saved: dict[str, Any], kind: Callable[..., Any]) -> Any:
    mask, levels = template_mask(saved["template"]), []
    numbers = np.full(256, -1, np.int8)
    numbers[list(_DIGITS.encode())] = range(len(_DIGITS))
    for level in saved["levels"]:
        words = level["frequencies"]
        if set(map(len, words)) != {mask.sum()}:
            raise ValueError("its patterns do not fit its template")
        patterns = numbers[np.frombuffer("".join(words).encode("ascii"), np.uint8)].reshape(len(words), -1)
        frequencies = np.array(list(words.values()))
        levels.append(kind(mask, saved["categories"], patterns, frequencies, level["placements"]))
    legend = saved["legend"]
    if legend is not None:
        entries = ((float(value), str(colour), str(label)) for value, colour, label in legend["entries"])
        legend = Legend(tuple(entries), legend["blend"])
    return replace(levels[0], coarser=tuple(levels[1:]), cell=saved["cell"], name=str(saved["name"]), legend=legend)
