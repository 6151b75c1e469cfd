"""Values that are known only as bounds, such as "<0.5" under a detection limit."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

_BOUND = re.compile(r"(<=?|≤|>=?|≥)\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)")


def parse_bound(word: str) -> tuple[float, float] | None:
    """The lower and upper bound that a text such as '<0.5' or '>= 30' states, or None for any other text."""
    found = _BOUND.fullmatch(word.strip())
    if found is None:
        return None
    return (-math.inf, float(found[2])) if found[1][0] in "<≤" else (float(found[2]), math.inf)


def split_bounds(words: Sequence[str]) -> np.ndarray | None:
    """The values, lower bounds and upper bounds as three rows, if the words are numbers, blanks and some bounds."""
    stated = [parse_bound(word) for word in words]
    if not any(stated):
        return None
    try:
        rows = [
            (math.nan, *bound) if bound else (float(word or "nan"), -math.inf, math.inf)
            for word, bound in zip(words, stated)
        ]
    except ValueError:
        return None
    return np.array(rows).T
