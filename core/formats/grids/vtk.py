"""Legacy VTK structured points, as text or binary."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO
from urllib.parse import quote, unquote

import numpy as np

from ...errors import InputError, count
from ...grids.grid import Grid
from ...progress import Note
from ..atomic import atomic_file
from ..text import encoding_of, opened, split_lines, warn
from .bands import Bands
from .lattice import CHUNK, Tick, as_bands, geometry, idle, in_file_order, numbers_in, require_bytes, title_words
from .limits import require_room

_TYPES = {"char": "i1", "signed_char": "i1", "short": "i2", "int": "i4", "long": "i8", "vtkidtype": "i4"}
_TYPES |= {"unsigned_char": "u1", "unsigned_short": "u2", "unsigned_int": "u4", "unsigned_long": "u8"}
_TYPES |= {"vtktypeint64": "i8", "vtktypeuint64": "u8", "float": "f4", "double": "f8"}
_MOST_RECODED = 2**27  # bytes; a longer file is then refused as cut short
_COMPONENTS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9}


def is_vtk(lines: Sequence[str]) -> bool:
    return re.match(r"\s*#\s*vtk", "".join(lines[:2]), re.IGNORECASE) is not None


def read_vtk(path: Path, tick: Tick = idle) -> Bands:
    """Each array, or each component of one, is a variable. Point data lie at the centres of the cells."""
    subject = f"VTK file '{path.name}'"
    with opened(path) as (file, size):
        reader = _Reader(_as_plain(file), size, path.stat().st_size, subject, tick)
        try:
            reader.read()
        except InputError:
            raise
        except (ValueError, IndexError):
            raise InputError(
                f"{subject}, line {reader.line}: {reader.last[:60]!r} is not understood. Correct it, or export again."
            ) from None
    if not reader.arrays:
        raise InputError(f"{subject} holds no values. Export it again with its point or cell data.")
    corner = reader.origin if reader.on_cells else [at - step / 2 for at, step in zip(reader.origin, reader.spacing)]
    values = np.array(reader.arrays).reshape(-1, *reader.counts[::-1])
    return as_bands(values, reader.spacing, corner, reader.title, path.stem, reader.names)


def _as_plain(file: IO[bytes]) -> IO[bytes]:
    """An editor may have saved a text file as UTF-16, or with other line ends."""
    head = file.read(60)
    file.seek(0)
    encoding = encoding_of(head, whole=False)
    if not encoding.startswith(("utf-16", "utf-32")) and (b"\n" in head or b"\r" not in head):
        return file
    return io.BytesIO("\n".join(split_lines(file.read(_MOST_RECODED).decode(encoding, "replace"))).encode())


class _Reader:
    def __init__(self, file: IO[bytes], size: int, stored: int, subject: str, tick: Tick) -> None:
        self.file, self.size, self.stored, self.subject, self.tick = file, size, stored, subject, tick
        self.line, self.last, self.title, self.binary, self.on_cells = 0, "", "", False, False
        self.nodes: list[int] = []
        self.counts: list[int] = []
        self.origin, self.spacing = [0.0] * 3, [1.0] * 3
        self.names: list[str] = []
        self.arrays: list[np.ndarray] = []

    def read(self) -> None:
        self._words()
        self.title = self._line()
        self.binary = bool(["ASCII", "BINARY"].index(self._words()[0].upper()))
        while words := self._words():
            self._section(words[0].upper(), words[1:])

    def _line(self) -> str:
        text = self.file.readline(4096)
        self.line += 1
        self.last = text.decode(errors="replace").strip()
        return self.last if text else "\0"

    def _words(self) -> list[str]:
        """Of the next line that has any; none at the end."""
        while not (line := self._line()):
            pass
        return [] if line == "\0" else line.split()

    def _section(self, key: str, words: list[str]) -> None:
        if key == "DATASET":
            if words[0].upper() != "STRUCTURED_POINTS":
                raise InputError(
                    f"{self.subject} is a {words[0][:40]}; only STRUCTURED_POINTS is a regular grid. "
                    "In ParaView, apply Resample To Image and save that."
                )
        elif key == "DIMENSIONS" and not self.arrays:
            self.nodes = [int(words[axis]) for axis in range(3)]
        elif key == "ORIGIN":
            self.origin = [float(words[axis]) for axis in range(3)]
        elif key in ("SPACING", "ASPECT_RATIO"):
            self.spacing = [float(words[axis]) for axis in range(3)]
        elif key in ("POINT_DATA", "CELL_DATA"):
            self._start_data(key == "CELL_DATA", int(words[0]))
        elif key == "SCALARS":
            components, position, line = int(words[2]) if words[2:] else 1, self.file.tell(), self.line
            if [word.upper() for word in self._words()[:1]] != ["LOOKUP_TABLE"]:
                self.file.seek(position)
                self.line = line
            self._variable(words[0], words[1], components)
        elif key in _COMPONENTS:
            self._variable(words[0], words[1], _COMPONENTS[key])
        elif key == "COLOR_SCALARS":
            self._variable(words[0], "unsigned_char", int(words[1]), 1 if self.binary else 255)
        elif key == "LOOKUP_TABLE":
            self._values(4 * int(words[1]), "unsigned_char")
        elif key == "FIELD":
            for _ in range(int(words[1])):
                self._field_array()
        elif key == "METADATA":
            self._skip_metadata()
        else:
            raise ValueError(key)

    def _start_data(self, on_cells: bool, claimed: int) -> None:
        if self.arrays and on_cells != self.on_cells:
            raise InputError(f"{self.subject} holds both point and cell data. Export it with one of the two.")
        if not self.nodes:
            raise InputError(f"{self.subject} has no DIMENSIONS before its data. Add that line.")
        self.on_cells = on_cells
        self.counts = [nodes - 1 if on_cells and nodes > 1 else nodes for nodes in self.nodes]
        require_room(self.counts, self.subject)
        if claimed != math.prod(self.counts):
            raise InputError(
                f"{self.subject} announces {count(claimed, 'value')}, but its DIMENSIONS give "
                f"{math.prod(self.counts):,}. Correct its header."
            )

    def _field_array(self) -> None:
        while (words := self._words())[0].upper() == "METADATA":
            self._skip_metadata()
        if not self.counts:  # about the whole data set, such as its time
            self._values(int(words[1]) * int(words[2]), words[3])
        elif int(words[2]) == math.prod(self.counts):
            self._variable(words[0], words[3], int(words[1]))
        else:
            raise ValueError(words[2])

    def _skip_metadata(self) -> None:
        while self._line() not in ("", "\0"):
            pass

    def _variable(self, name: str, kind: str, components: int, scale: int = 1) -> None:
        if not self.counts or components < 1:
            raise ValueError(name)
        require_room([*self.counts, len(self.arrays) + components], self.subject, self.stored)
        values = self._values(math.prod(self.counts) * components, kind)
        self.arrays.extend((values if scale == 1 else np.round(values * scale)).reshape(-1, components).T)
        name = unquote(name)
        self.names.extend([name] if components == 1 else [f"{name} {index + 1}" for index in range(components)])

    def _values(self, wanted: int, kind: str) -> np.ndarray:
        if kind.lower() not in _TYPES:
            raise InputError(f"{self.subject} has an array of type {kind[:40]}. Export it with numbers only.")
        require_bytes(wanted, self.size, self.subject)
        require_room([1, max(wanted, 1)], self.subject, self.stored)
        values, done, stored = np.empty(wanted), 0, np.dtype(">" + _TYPES[kind.lower()])
        while done < wanted:
            self.tick(min(1.0, self.file.tell() / self.size))
            if self.binary:
                data = self.file.read(min(wanted - done, CHUNK) * stored.itemsize)
                part = np.frombuffer(data, stored, len(data) // stored.itemsize)
            else:
                part = self._text_values(min(wanted - done, CHUNK // 4))
            if not 0 < len(part) <= wanted - done:
                raise InputError(
                    f"{self.subject} has {'more' if len(part) else 'fewer'} values than the {wanted:,} that it "
                    "announces. Correct its header, or copy the whole file again."
                )
            with np.errstate(invalid="ignore"):
                values[done : done + len(part)] = part
            done += len(part)
        return values

    def _text_values(self, least: int) -> np.ndarray:
        text, found, first = bytearray(), 0, self.line + 1
        while found < least and (line := self.file.readline(CHUNK)):
            # A line that is too long to read at once is cut between words.
            while not line[-1:].isspace() and len(line) < CHUNK + 100 and (sign := self.file.read(1)):
                line += sign
            text += line
            found += len(line.split())
            if len(text) > 64 * CHUNK:
                raise InputError(f"{self.subject} is mostly blank after line {first}. Export it again.")
        self.line += text.count(b"\n")
        return numbers_in(text.decode(errors="replace"), first, self.subject)


def _corners(grid: Grid) -> Iterator[np.ndarray]:
    """The corners (y, x, 3) of each interface from the bottom up, at the mean elevation of the columns round them."""

    def gathered(plan: np.ndarray) -> np.ndarray:
        padded = np.pad(plan.reshape(grid.ny, grid.nx)[::-1], 1)
        return padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]

    weights = grid.columns.filled + 1e-12  # columns that have pinched out count only where there are no others
    x, y = np.meshgrid(*(grid.origin[i] + np.arange(n + 1) * grid.cell[i] for i, n in enumerate((grid.nx, grid.ny))))
    for plane in grid.columns.interfaces()[::-1]:
        yield np.dstack([x, y, gathered(plane * weights) / gathered(weights)])


def write_vtk(
    path: Path, values: np.ndarray, grid: Grid, names: Sequence[str], note: Note = warn, tick: Tick = idle
) -> None:
    """Write (variable, *grid.shape) values as binary cell data, so that ParaView draws cells and blends no facies."""
    cell, corner = geometry(grid)
    header = [
        "# vtk DataFile Version 3.0",
        " ".join(["GeoRealize", *title_words(grid, f"'{path.name}'", note, bent=True)]),
        "BINARY",
        "DATASET STRUCTURED_POINTS" if grid.layering == "level" else "DATASET STRUCTURED_GRID",
        f"DIMENSIONS {grid.nx + 1} {grid.ny + 1} {grid.nz + 1 if grid.ndim == 3 else 1}\n",
    ]
    with atomic_file(path, tick) as file:
        file.write("\n".join(header).encode())
        if grid.layering == "level":
            file.write("ORIGIN {} {} {}\nSPACING {} {} {}".format(*corner, *cell).encode())
        else:
            file.write(f"POINTS {(grid.nx + 1) * (grid.ny + 1) * (grid.nz + 1)} double\n".encode())
            file.writelines(plane.astype(">f8").tobytes() for plane in _corners(grid))
        file.write(f"\nCELL_DATA {grid.size}\n".encode())
        for index, (name, column) in enumerate(zip(names, in_file_order(values, grid))):
            tick(index / len(names))
            with np.errstate(over="ignore"):
                single = np.array_equal(column.astype(np.float32), column, equal_nan=True)
            kind, word = "float" if single else "double", quote(name[:28] if not name.isascii() else name[:80], "")
            # VTK's reader skips further SCALARS unless told otherwise, but reads every array of a field.
            if index == 0:
                file.write(f"SCALARS {word or 'value'} {kind} 1\nLOOKUP_TABLE default\n".encode())
            else:
                field = f"FIELD variables {len(names) - 1}\n" if index == 1 else ""
                file.write(f"{field}{word or 'value'} 1 {grid.size} {kind}\n".encode())
            file.write(column.astype(">" + _TYPES[kind]).tobytes() + b"\n")
