"""A variable as it is stored, and the values that it stands for (CF 2.5 and 8)."""

from __future__ import annotations

import math
import posixpath
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, present
from ..lattice import Tick, idle
from ..limits import require_room

_SLAB = 1 << 21  # values that are read at once
# What the library leaves in cells that were never written. Any byte may be data.
_UNWRITTEN = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295, "i8": 2 - 2**63, "u8": 2**64 - 2}
_UNWRITTEN_REAL = 9.969209968386869e36


class Stored(NamedTuple):
    name: str  # after its groups, as in "site/k"; so are the dimensions
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    attributes: dict[str, Any]
    kind: str  # such as "i2" or "f4"; "" for anything but numbers
    raw: Callable[[tuple[slice, ...]], np.ndarray] | None
    chunks: tuple[int, ...] = ()
    subject: str = ""  # the file
    room: float = math.inf  # the bytes of the file

    @property
    def short_name(self) -> str:
        return posixpath.basename(self.name)

    def text(self, name: str) -> str:
        value = self.attributes.get(name, "")
        return (" ".join(value) if isinstance(value, list) else str(value)).strip(" \t\n\0")

    def numbers(self, name: str, most: float = math.inf) -> np.ndarray:
        """An attribute's numbers, in their own type. Some programs write them as text."""
        found = np.ravel(self.attributes.get(name, []))
        try:
            if found.dtype.kind not in "iuf":
                found = np.array([float(word.rstrip("f")) for word in self.text(name).replace(",", " ").split()])
            if len(found) <= most:
                return found
        except ValueError:
            if most == math.inf:  # a word such as "none" matches no value
                return np.empty(0)
        raise InputError(f"{self.subject}: the {name} of '{self.name}' is {self.text(name)[:40]!r}. Correct it.")

    def values(self, tick: Tick = idle) -> np.ndarray:
        """Unpacked, with NaN for no data."""
        require_room([1, max(1, math.prod(self.chunks))], f"{self.subject}, in one chunk,", self.room)
        require_room([1, max(1, math.prod(self.shape))], self.subject, self.room)
        values, whole = np.empty(self.shape), (slice(None),) * len(self.shape)
        axis = next((axis for axis, size in enumerate(self.shape) if size > 1), None)
        if axis is None:
            return self._decoded(present(self.raw)(whole))
        chunk = max(1, self.chunks[axis]) if self.chunks else 1
        step = chunk * max(1, _SLAB * self.shape[axis] // max(1, values.size) // chunk)
        for start in range(0, self.shape[axis], step):
            tick(start / self.shape[axis])
            part = (*whole[:axis], slice(start, start + step), *whole[axis + 1 :])
            values[part] = self._decoded(present(self.raw)(part))
        return values

    def _decoded(self, raw: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            packed = self.as_stored(raw)
            scales, offsets = self.numbers("scale_factor", 1), self.numbers("add_offset", 1)
            values = np.asarray(packed * scales.astype(float).prod() + offsets.astype(float).sum())
            for codes in (self._fill(), self.numbers("missing_value")):
                values[np.isin(packed, self.as_stored(codes))] = np.nan
            for limit, side in zip(self._valid_range(), (-1, 1)):
                # Against the rule, some files state the range of packed whole numbers after unpacking.
                if limit.size and limit.dtype.kind == "f" != self.kind[0] and scales.size + offsets.size:
                    values[side * (values - limit[0]) > np.abs(scales.prod()) / 2] = np.nan
                elif limit.size:
                    values[side * (packed - self.as_stored(limit)[0]) > 0] = np.nan
        return values

    def as_stored(self, numbers: np.ndarray) -> np.ndarray:
        """Floats with the precision and the sign of the variable's type."""
        numbers = np.array(numbers.astype("f4") if self.kind == "f4" else numbers, float)
        unsigned, span = self.text("_Unsigned").lower(), 256.0 ** int(self.kind[1])
        wide_range = self.kind == "i1" and not unsigned and self._valid_range()[1].max(initial=0) > 127
        if self.kind[0] != "f" and (unsigned == "true" or wide_range):
            numbers[(numbers < 0) & (numbers >= -span / 2)] += span
        elif self.kind[0] == "u" and unsigned == "false":
            numbers[(numbers >= span / 2) & (numbers < span)] -= span
        return numbers

    def _fill(self) -> np.ndarray:
        if "_FillValue" in self.attributes or self.text("_Unsigned").lower() == "true":
            return self.numbers("_FillValue")
        return np.array([_UNWRITTEN_REAL if self.kind[0] == "f" else _UNWRITTEN.get(self.kind, np.nan)], float)

    def _valid_range(self) -> tuple[np.ndarray, np.ndarray]:
        if len(both := self.numbers("valid_range", 2)) == 2:
            return both[:1], both[1:]
        return self.numbers("valid_min", 1), self.numbers("valid_max", 1)


class Variables(dict[str, Stored]):
    """Those of all groups, in the file's order."""

    def near(self, owner: Stored, reference: str) -> Stored | None:
        """What a name or a path in a variable's attribute means: the nearest towards the root (CF 2.7)."""
        group = posixpath.dirname(owner.name)
        while True:
            found = self.get(posixpath.normpath(posixpath.join("/", group, reference)).lstrip("/"))
            if found is not None or not group:
                return found
            group = posixpath.dirname(group)

    def named_by(self, owner: Stored, *attributes: str) -> list[Stored]:
        words = [word.rstrip(":") for name in attributes for word in owner.text(name).split()]
        return [found for word in words if (found := self.near(owner, word)) is not None]

    def coordinate(self, owner: Stored, dimension: str) -> Stored | None:
        """The variable that has the name of its only dimension. It may lie in a group beside the owner's."""
        name = posixpath.basename(dimension)
        found = filter(None, [self.near(owner, name), *self.values()])
        return next((item for item in found if item.dimensions == (dimension,) and item.short_name == name), None)

    def scattered(self, item: Stored) -> Stored:
        """With its own dimensions again, if only some of its cells were gathered into a list (CF 8.2)."""
        index = self.coordinate(item, item.dimensions[-1]) if item.dimensions and item.kind else None
        axes = self.named_by(index, "compress") if index is not None and index.kind and index is not item else []
        if index is None or not axes or len(axes) != len(index.text("compress").split()):
            return item
        plan = tuple(math.prod(axis.shape) for axis in axes)

        def raw(part: tuple[slice, ...]) -> np.ndarray:
            cells, full = index.values(), np.full((*item.shape[:-1], math.prod(plan)), np.nan)
            if not ((cells >= 0) & (cells < full.shape[-1])).all():
                raise InputError(f"{item.subject}: '{index.name}' lists cells outside the grid. Correct it.")
            full[..., cells.astype(np.int64)] = item.values()
            return full.reshape(shape)[part]

        shape, dimensions = (*item.shape[:-1], *plan), (*item.dimensions[:-1], *(axis.name for axis in axes))
        kept = {key: value for key, value in item.attributes.items() if isinstance(value, str) or key == "flag_values"}
        return item._replace(dimensions=dimensions, shape=shape, attributes=kept, kind="f8", raw=raw, chunks=shape)
