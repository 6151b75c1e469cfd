"""A header is checked before anything of its size is allocated."""

from __future__ import annotations

import math
from collections.abc import Sequence

from ...errors import InputError
from ...grids.grid import MAX_CELLS
from ...memory import most_memory, size_text

_BYTES_PER_VALUE = 24  # as read, as a Raster, and the masks between them
_BYTES_PER_BAND = 1000  # its name, and its Raster
_SMALL_FILE_MAY_TAKE, _MORE_FOR_EACH_BYTE = 1e9, 1000


def require_room(counts: Sequence[int], subject: str, stored: float = math.inf, each: int = _BYTES_PER_VALUE) -> None:
    """Refuse a grid of nx, ny, nz and variables or bands that is past the limit, or that would not fit in memory.

    Packing lets a few bytes stand for gigabytes, so what is `stored` in the file limits the grid too.
    """
    claim = " × ".join(f"{number:,}" for index, number in enumerate(counts) if index < 2 or number != 1)
    total = math.prod(counts)
    taken = total * each + _BYTES_PER_BAND * math.prod(counts[2:])
    if min(counts) < 1:
        raise InputError(f"{subject} claims {claim} values. Each count must be at least 1; correct its header.")
    remedy = "Check its header, or clip it to a smaller area."
    if total > MAX_CELLS:
        raise InputError(f"{subject} claims {claim} values, more than the limit of {MAX_CELLS:,}. {remedy}")
    if taken > (room := most_memory()):
        need = f"{taken / 1e9:.1f} GB of memory; there are {room / 1e9:.1f} GB"
        raise InputError(f"{subject} claims {claim} values, and reading them takes {need}. {remedy}")
    if taken > max(_SMALL_FILE_MAY_TAKE, _MORE_FOR_EACH_BYTE * stored):
        raise InputError(
            f"{subject} claims {claim} values in a file of only {size_text(stored)}, and reading them takes "
            f"{size_text(taken)} of memory. Clip it or make its cells larger. If it is meant to be so large, "
            "save it without compression."
        )
