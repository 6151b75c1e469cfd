"""The binary objects of an SGeMS project: their fields, and point sets."""

from __future__ import annotations

import struct
from pathlib import Path
from typing import IO

import numpy as np

from ...errors import InputError
from ..text import opened
from .delimited import Layout, Row

GRID, POINTS = "Cgrid", "Point_set"
_MAGIC = b"\xb2\x11\x17\x5d"
_VERSION = 100
_NODATA = -9966699
_REMEDY = "In SGeMS, save the object in the GSLIB format."


def sgems_kind(path: Path) -> str | None:
    """The kind of object in a binary SGeMS file."""
    with opened(path) as (file, size):
        return Stream(file, size, path).text() if file.read(4) == _MAGIC else None


def read_sgems_points(path: Path) -> Layout:
    with opened(path) as (file, size):
        stream = Stream(file, size, path)
        stream.start(POINTS)
        (total,), names = stream.unpack("I"), stream.names()
        places = stream.values(3 * total).reshape(total, 3)
        columns = stream.values(len(names) * total).reshape(len(names), total)
    cells = np.column_stack([places, columns.T]).astype(np.float32).astype(str).tolist()
    return Layout("", ["x", "y", "z", *names], [Row(*item) for item in enumerate(cells, 1)], " ")


class Stream:
    """Big-endian fields. Nothing larger than the file is ever asked for."""

    def __init__(self, file: IO[bytes], size: int, path: Path) -> None:
        self.file, self.size, self.subject = file, size, f"The binary SGeMS file '{path.name}'"

    def start(self, wanted: str) -> None:
        self.take(4)
        kind, _, (version,) = self.text(), self.text(), self.unpack("i")
        if kind == POINTS != wanted:
            raise InputError(f"{self.subject} is a point set, not a grid. Read it as points.")
        if kind == GRID != wanted:
            raise InputError(f"{self.subject} is a grid, not a table. Read it as a raster.")
        if kind != wanted or version != _VERSION:
            raise InputError(f"{self.subject} holds a {kind[:40]} of version {version}, which is not read. {_REMEDY}")

    def take(self, size: int) -> bytes:
        content = self.file.read(size) if size <= self.size else b""
        if len(content) < size:
            raise InputError(f"{self.subject} is cut short or damaged. Copy the whole file again.")
        return content

    def unpack(self, form: str) -> tuple[int, ...]:
        return struct.unpack(">" + form, self.take(struct.calcsize(">" + form)))

    def text(self) -> str:
        return self.take(*self.unpack("I")).rstrip(b"\0").decode("latin-1")

    def names(self) -> list[str]:
        return [self.text() for _ in range(*self.unpack("I"))]

    def floats(self, total: int) -> np.ndarray:
        """As they were typed: 0.1, not the nearest number in single precision."""
        return np.frombuffer(self.take(4 * total), ">f4").astype(str).astype(float)

    def values(self, total: int) -> np.ndarray:
        values = np.frombuffer(self.take(4 * total), ">f4").astype(float)
        values[values == _NODATA] = np.nan
        return values
