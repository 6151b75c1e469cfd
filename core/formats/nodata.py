"""Numbers that stand for no data although nothing says so."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..errors import InputError, count, listing
from ..parameters import numbers
from ..progress import Note

_NINES = [float("9" * digits) for digits in range(2, 11)]
_NEGATIVE = (*(-code for code in _NINES), -99.9, -99.99, -999.9, -999.25, -999.99, -9999.9, -9999.99)
_NEGATIVE += (-997799.0, -9966699.0, -32767.0, -32768.0, -2147483647.0, -2147483648.0)
_CODES = np.array([*_NEGATIVE, *_NINES[2:]])
_CODES = np.union1d(_CODES, _CODES.astype(np.float32))
_SMALL = (-9.99, -9.9, -9.0, -1.0)  # customary too, but also ordinary values
DOUBT = "may be a no-data code"
_HUGE = 1e20  # 1e21 in GSLIB, 1.7e38 in Surfer, the ends of single precision


def likely_codes(values: np.ndarray) -> list[float]:
    """The customary no-data codes among the values that lie well apart from all the others."""
    extreme = values[(values <= -99) | (values >= 9999)]
    suspects = np.unique(extreme[np.isin(extreme, _CODES) | (np.abs(extreme) >= _HUGE)])
    suspects = suspects[np.isfinite(suspects)]
    if (np.abs(suspects) >= _HUGE).sum() > 3:  # a quantity that really is so large
        suspects = suspects[np.abs(suspects) < _HUGE]
    if not suspects.size:
        return []
    others = values[np.isfinite(values) & ~np.isin(values, suspects)]
    if not others.size:
        return [code for code in suspects.tolist() if not 0 < code < _HUGE]
    low, high = others.min(), others.max()
    below = (suspects < 0) & ((low >= 0) | (suspects < low - max(high - low, abs(low) / 2)))
    above = (suspects > 0) & (suspects > high + 3 * max(high - low, abs(high)))
    return suspects[below | above].tolist()


def small_codes(values: np.ndarray) -> list[float]:
    """-9 and -1, where they are the only negative values. Two facies may well be coded -1 and 1."""
    negative = values < 0
    suspects, others = values[negative], values[values >= 0]
    if not suspects.size or not others.size or not np.isin(np.float32(suspects), np.array(_SMALL, np.float32)).all():
        return []
    if (suspects == -1).all() and ((others == 1).all() or suspects.size + others.size < 4):
        return []
    return np.unique(suspects).tolist()


def _stands_apart(values: np.ndarray, code: float) -> bool:
    """Whether a small code is repeated, and is not just the first of the whole numbers -1, 0, 1, …"""
    others = values[values >= 0]
    counting = code == -1 and others.min() <= 1 and (others == np.round(others)).all()
    return bool((values == code).sum() > 1 and not counting)


def doubt_small_codes(values: np.ndarray, subject: str, remedy: str, note: Note) -> None:
    codes, reason = small_codes(values), "no other value is negative"
    if not codes:
        codes, reason = _conspicuous_codes(values), "it stands out from the other negative values"
    if codes:
        note(
            f"{subject}: {describe_codes(values, codes)} {DOUBT}, since {reason}, but was read as data. "
            f"If it is one, {remedy}"
        )


def _conspicuous_codes(values: np.ndarray) -> list[float]:
    """-9 and its like among negative values, where they lie far below the rest, or repeat as no other value does."""
    negative, codes = values[values < 0], []
    for code in (-9.0, -9.9, -9.99, -99.0, -999.0):
        same = (negative == code) | (negative == np.float32(code))
        if not same.any() or same.all():
            continue
        others, repeats = np.unique(negative[~same], return_counts=True)
        gap, span = others[0] - code, np.nanmax(values) - others[0]
        apart = gap > -code / 3 and (gap > span / 4 if same.sum() > 1 else gap > span and values.size >= 10)
        if apart or (same.sum() > 2 * repeats.max() and (others != np.round(others)).any()):
            codes.append(float(negative[same][0]))
    return codes


def describe_codes(values: np.ndarray, codes: list[float]) -> str:
    """'-999 (3 values)'."""
    return f"{listing(f'{code:.10g}' for code in codes)} ({count(int(np.isin(values, codes).sum()), 'value')})"


def blank(values: np.ndarray, nodata: Any, subject: str, note: Note, samples: bool = False) -> np.ndarray:
    """Set no-data codes to NaN, in place: those given, and likely ones with a note. An empty list keeps all values.

    -9 and -1 count as likely only among the values of samples. A depth or an elevation gets a note, and stays.
    """
    if nodata is not None:
        codes = numbers(nodata, f"{subject}: nodata").ravel()
        if not codes.size:
            return values
        with np.errstate(over="ignore"):
            values[np.isin(values, np.union1d(codes, codes.astype(np.float32)))] = np.nan
    likely = likely_codes(values)
    if samples:
        rest = values[~np.isin(values, likely)]
        likely += [code for code in small_codes(rest) if _stands_apart(rest, code)]
    if likely:
        note(
            f"{subject}: {describe_codes(values, likely)} looks like a no-data code, and was read as no data. "
            "To confirm that, declare it as no data. To keep it, change it slightly, or read it in Python with "
            "nodata=[]."
        )
        values[np.isin(values, likely)] = np.nan
    doubt_small_codes(values, subject, "declare it as no data, or empty those cells.", note)
    return values


def refuse_codes(values: np.ndarray, subject: str, remedy: str) -> None:
    if likely := likely_codes(values):
        raise InputError(f"{subject}: {describe_codes(values, likely)} looks like a no-data code. {remedy}")
