"""Damage that GDAL passes over, by reading zeros."""

from __future__ import annotations

import math
import os
import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...gdal import RasterFile
from ..text import streamed
from .lattice import Tick, pieces

_HEADER_LINE = re.compile(r"\s*(ncols|nrows|[xy]llc(orner|enter)|cellsize|d[xy]|nodata_value)\s+\S+", re.IGNORECASE)
_NO_NUMBER = re.compile(
    r"(?<!\S)(?![-+]?(?:(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?|nan|inf|null)(?!\S))\S+", re.IGNORECASE
)


def _on_disk(name: str) -> Path:
    """The file itself, or the archive that holds it."""
    path = Path(re.sub(r"^/vsi(g?zip|tar)/", "", name))
    return next((item for item in (path, *path.parents) if os.path.isfile(item)), path)


def stored_size(file: RasterFile) -> float:
    """The bytes of all its files; infinite if they lie elsewhere than on a disk."""
    paths = set(map(_on_disk, file.files))
    if not paths or not all(map(os.path.isfile, paths)):
        return math.inf
    return sum(path.stat().st_size for path in paths)


def require_whole(file: RasterFile, subject: str, tick: Tick) -> None:
    if not file.files or not (path := _on_disk(file.files[0])).is_file():
        return
    plain, cells = path == Path(file.files[0]), file.width * file.height
    if file.driver == "ENVI" and plain:
        header = " ".join(Path(name).read_text("latin-1") for name in file.files if name.lower().endswith(".hdr"))
        offset = re.search(r"header offset\s*=\s*(\d+)", header)
        needed = cells * sum(np.dtype(band.kind).itemsize for band in file.bands) + (int(offset[1]) if offset else 0)
        if path.stat().st_size < needed and not re.search(r"file compression\s*=\s*1", header):
            raise InputError(
                f"{subject} is shorter than the {needed:,} bytes of its header. Copy the whole file again."
            )
    if file.driver == "AAIGrid" and (plain or path.suffix.lower() == ".gz"):
        _require_numbers(path, cells, subject, tick)


def _require_numbers(path: Path, cells: int, subject: str, tick: Tick) -> None:
    found = 0
    with streamed(path) as (file, _):
        for number, text in enumerate(pieces(file)):
            tick(0.0)
            while number == 0 and (line := _HEADER_LINE.match(text)):
                text = text[line.end() :]
            text = text.rstrip("\x1a")
            # Most pieces hold nothing but plain numbers, which is quick to see.
            if text.encode().translate(None, b"0123456789.,+- \t\n") and (word := _NO_NUMBER.search(text)):
                raise InputError(f"{subject}: {word[0][:40]!r} is not a number. Replace it by the NODATA_value.")
            if (found := found + len(text.split())) > cells:
                break
    if found != cells:
        raise InputError(
            f"{subject} has {'more' if found > cells else 'fewer'} values than the {cells:,} that its ncols and nrows "
            "need. Correct its header, or copy the whole file again."
        )
