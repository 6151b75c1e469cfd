"""Numbers and lists as a reader wants them in a sentence."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any


def figures(value: float, digits: int = 3) -> str:
    """So many significant digits, as in '1,230,000' and '0.0450'. Only extreme sizes get an exponent."""
    if not math.isfinite(value):
        return "–"
    if value == 0:
        return "0"
    value = float(f"{value:.{digits}g}")
    power = math.floor(math.log10(abs(value)))
    text = f"{value:,.{max(0, digits - 1 - power)}f}" if -5 < power < 13 else f"{value:.{digits - 1}e}"
    return text.replace("-", "−")


def measure(value: float, unit: str = "", digits: int = 3) -> str:
    """'1,230 m', without zeros at the end of the decimals."""
    text = figures(value, digits)
    return f"{text.rstrip('0').rstrip('.') if '.' in text and 'e' not in text else text} {unit}".rstrip()


def percent(share: float) -> str:
    """A whole percentage. A share that is neither none nor all is never rounded to that."""
    return "under 1 %" if 0 < share < 0.005 else "over 99 %" if 0.995 <= share < 1 else f"{100 * share:.0f} %"


def enumerated(items: Iterable[str]) -> str:
    """'sand, clay and peat'."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def facies_called(label: str) -> str:
    """'clay', but 'facies 2'."""
    return f"facies {label}" if re.fullmatch(r"-?[\d.]+", label) else label


def shares_of(shares: Mapping[Any, float], label: Callable[[Any], str]) -> str:
    """'70 % clay and 30 % sand', from the shares by code or by name."""
    names = (key if isinstance(key, str) else label(key) for key in shares)
    return enumerated(f"{percent(share)} {facies_called(name)}" for name, share in zip(names, shares.values()))
