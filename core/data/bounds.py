"""Values that are known only as bounds, such as "<0.5" under a detection limit, as laboratories spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

import numpy as np

_UNDETECTED = (
    r"n\.?\s?d\.?|n\.n\.|b\.?d\.?(?:l\.?)?|b[qr]l|blo[dq]|blq|u|tr\.?|traces?|no[nt][ -]?detect(?:ed)?"
    r"|(?:<|below)\s*(?:l?lo[dqr]|lld|m?[dqr]l|pql|d\.l\.|l[dq]|bg|nwg|detection(?: limit)?)"
)
_UNDER, _OVER = r"<=?|=<|≤|＜|lt|less than|below", r">=?|≥|＞|gt|(?:greater|more) than|above"
_NUMBER = r"[-+−]?[\d.,](?:[\d.,'’\s]*\d)?\.?(?:[ed][-+]?\d+)?"
_QUALIFIER = r"[jbdehn]{1,3}[-+]?|\*+"  # estimated, also in the blank, diluted, …: the value stands
_ANY_QUALIFIER = rf"(?:\s*\(?(?:uj?|{_QUALIFIER})\)?)?"
_SPELLINGS = [
    re.compile(spelling, re.IGNORECASE)
    for spelling in (
        rf"(?:{_UNDER})\s*(?P<upper>{_NUMBER}){_ANY_QUALIFIER}",
        rf"(?:{_OVER})\s*(?P<lower>{_NUMBER}){_ANY_QUALIFIER}",
        rf"(?:{_OVER})\s*(?P<lower>{_NUMBER})[\s,;&]*(?:and\s*)?(?:{_UNDER})\s*(?P<upper>{_NUMBER})",
        rf"(?:{_UNDETECTED})[\s,:]*[(\[@]?\s*(?:{_UNDER})?\s*(?P<upper>{_NUMBER})\s*[)\]]?",
        rf"(?:{_UNDER})?\s*(?P<upper>{_NUMBER})\s*\(?(?:uj|{_UNDETECTED})\*?\)?",
        rf"(?P<value>{_NUMBER})\s*\(?(?:{_QUALIFIER})\)?",
    )
]
_WITHOUT_LIMIT = re.compile(rf"{_UNDER}|uj|{_UNDETECTED}", re.IGNORECASE)
_ABOVE = re.compile(_OVER, re.IGNORECASE)
_LONGEST = 80  # signs in a cell that is searched for a spelling


def spelled(word: str) -> dict[str, str]:
    """The texts of the "lower" bound, the "upper" bound or the "value" in such as 'ND<0,5', '0.5 U' or '1.2 J'."""
    word = word.strip()
    matches = (spelling.fullmatch(word) for spelling in _SPELLINGS if len(word) <= _LONGEST)
    return next((found.groupdict() for found in matches if found), {})


def side_of(mark: str) -> int:
    """-1 for a mark without a number, such as 'ND' or '<', 1 for such as '>', and 0 for any other text."""
    return -1 if _WITHOUT_LIMIT.fullmatch(mark.strip()) else int(bool(_ABOVE.fullmatch(mark.strip())))


def has_sign(word: str) -> bool:
    """Unlike '2U', which may as well name a facies."""
    return any(sign in word for sign in "<>≤≥＜＞")


def parse_bound(word: str) -> tuple[float, float] | None:
    """The lower and upper bound that a text such as '<0.5' or '>= 30' states, or None for any other text."""
    parts = spelled(word)
    if not parts or "value" in parts:
        return None
    try:
        return float(parts.get("lower", -math.inf)), float(parts.get("upper", math.inf))
    except ValueError:
        return None


def split_bounds(words: Sequence[str]) -> np.ndarray | None:
    """The values, lower bounds and upper bounds as three rows, if the words are numbers, blanks and some bounds."""
    stated = {word: parse_bound(word) for word in set(words)}
    if not any(bound and (has_sign(word) or not word.isalnum()) for word, bound in stated.items()):
        return None
    try:
        rows = {
            word: (math.nan, *bound) if bound else (float(word or "nan"), -math.inf, math.inf)
            for word, bound in stated.items()
        }
    except ValueError:
        return None
    return np.array([rows[word] for word in words]).T
