"""The length that the header of a classic file promises. The NetCDF library reads zeros past the end of a file."""

from __future__ import annotations

import math
from pathlib import Path
from typing import IO

MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05")
_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))  # by the number of the type


def require_whole(path: Path) -> None:
    """Raise an OSError if a classic file is cut short, or its header is damaged. HDF5 checks the newer format."""
    size = path.stat().st_size
    with open(path, "rb") as file:
        if (start := file.read(4)) not in MAGIC:
            return
        try:
            needed = _Header(file, size, start[3]).end_of_values()
        except LookupError:
            raise OSError("its header is damaged or cut short") from None
    if size < needed:
        raise OSError(f"it is cut short, to {size:,} of {needed:,} bytes")


class _Header:
    def __init__(self, file: IO[bytes], size: int, version: int) -> None:
        self.file, self.size = file, size
        self.width, self.offset_width = 8 if version == 5 else 4, 4 if version == 1 else 8

    def _bytes(self, length: int) -> bytes:
        if self.file.tell() + length > self.size:
            raise IndexError(length)
        return self.file.read(length)

    def _number(self, width: int = 0) -> int:
        return int.from_bytes(self._bytes(width or self.width), "big")

    def _skip(self, item: int = 1) -> None:
        """A name, or the values of an attribute."""
        self._bytes(_padded(item * self._number()))

    def _entries(self) -> range:
        self._number(4)
        return range(self._number())

    def _skip_attributes(self) -> None:
        for _ in self._entries():
            self._skip()
            self._skip(_SIZES[self._number(4)])

    def end_of_values(self) -> int:
        records, lengths, fixed, repeated = self._number(), [], [0], []
        for _ in self._entries():
            self._skip()
            lengths.append(self._number())
        self._skip_attributes()
        for _ in self._entries():
            self._skip()
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            length = _SIZES[self._number(4)] * math.prod(filter(None, shape))
            self._number()  # the same length, but wrong beyond 4 GB
            start = self._number(self.offset_width)
            if shape[:1] == [0]:
                repeated.append((start, length))
            else:
                fixed.append(start + length)
        if records in (0, 256**self.width - 1):  # the second says that they were not counted
            return max(fixed)
        record = repeated[0][1] if len(repeated) == 1 else sum(_padded(length) for _, length in repeated)
        return max([*fixed, *(start + (records - 1) * record + length for start, length in repeated)])


def _padded(length: int) -> int:
    return length + -length % 4
