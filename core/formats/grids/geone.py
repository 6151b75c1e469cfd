"""The text images of geone: comments such as '# NX 300', a line of names, then a row for each cell."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError, count
from ..numerals import is_missing, is_number, parse_number
from ..text import streamed
from .bands import Bands
from .lattice import Tick, as_bands, idle, numbers_in, pieces, require_bytes
from .limits import require_room

_ENTRY = re.compile(r"#\s*([NSO][XYZ]|SORTING)[\s:=]+(\S+)\s*(?:#.*)?", re.IGNORECASE)


class GeoneHeader(NamedTuple):
    entries: dict[str, str]
    names: list[str]
    length: int  # in lines
    separator: str


def parse_geone_header(lines: Sequence[str]) -> GeoneHeader | None:
    length = next((at for at, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("#")), 0)
    found = filter(None, (_ENTRY.fullmatch(line.strip()) for line in lines[:length]))
    entries = {entry[1].upper(): entry[2] for entry in found}
    if "NX" not in entries:
        return None
    separator = next((mark for mark in ";," if mark in lines[length]), " ")
    words = lines[length].replace(separator, " ").split()
    if all(is_number(word) or is_missing(word) for word in words) and words != ["Na"]:
        return GeoneHeader(entries, [f"V{number}" for number in range(len(words))], length, separator)
    return GeoneHeader(entries, words, length + 1, separator)


def read_geone(path: Path, header: GeoneHeader, tick: Tick = idle) -> Bands:
    subject, entries, width = f"Grid '{path.name}'", header.entries, len(header.names)
    sizes, cell, corner = (
        [parse_number(entries.get(letter + axis, default), f"{subject}, {letter}{axis}") for axis in "XYZ"]
        for letter, default in (("N", "1"), ("S", "1"), ("O", "0"))
    )
    if not all(size.is_integer() for size in sizes):
        raise InputError(f"{subject}: NX, NY and NZ must be whole numbers. Correct its header.")
    counts = dict(zip("XYZ", map(int, sizes)))
    require_room([*counts.values(), width], subject, path.stat().st_size)
    total, parts = math.prod(counts.values()) * width, []
    with streamed(path) as (file, size):
        require_bytes(total, size, subject)
        for _ in range(header.length):
            file.readline()
        line, read = header.length + 1, 0
        for text in pieces(file):
            parts.append(numbers_in(text.replace(header.separator, " "), line, subject))
            line, read = line + text.count("\n"), read + len(parts[-1])
            tick(min(1.0, read / total))
            if read > total:
                break
    if read != total:
        raise InputError(
            f"{subject} has {'more' if read > total else 'fewer'} values than the {total:,} that its NX, NY and NZ "
            f"need for {count(width, 'variable')}. Correct its header, or copy the whole file again."
        )
    values = _unsorted(np.concatenate(parts).reshape(-1, width), counts, entries.get("SORTING", "+X+Y+Z"), subject)
    return as_bands(values, cell, corner, "", path.stem, header.names)


def _unsorted(rows: np.ndarray, counts: dict[str, int], sorting: str, subject: str) -> np.ndarray:
    """(variable, z, y, x). The axis that the sorting names first runs fastest, and backwards after a minus."""
    sorting = sorting.upper() + "".join(f"+{axis}" for axis in "XYZ" if axis not in sorting.upper())
    if not re.fullmatch(r"(?:[+-][XYZ]){3}", sorting):
        raise InputError(f"{subject}: SORTING must name each axis once, as in +X+Y+Z. Correct its header.")
    signs, axes = sorting[-2::-2], sorting[::-2]
    values = rows.reshape(*(counts[axis] for axis in axes), -1)
    values = np.flip(values, [at for at, sign in enumerate(signs) if sign == "-"])
    return values.transpose(3, *map(axes.index, "ZYX"))
