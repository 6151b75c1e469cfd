"""Continuous values cut into facies."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, count, listing
from ..grids.variable import Legend
from ..parameters import numbers
from ..progress import Note


def named_codes(names: list[str], first: int) -> list[float]:
    """Codes for new facies. A name that is a whole number is its own code, and the others count up from the first."""
    own = {name: float(name) for name in names if name.removeprefix("-").isdecimal()}
    if len(set(own.values())) < len(own):
        raise InputError(f"Names: two of {listing(own)} are the same code. Give each facies its own.", about="names")
    free = (float(code) for code in range(first, first + 2 * len(names)) if code not in own.values())
    return [own[name] if name in own else next(free) for name in names]


def cut(
    values: np.ndarray, thresholds: Any, shares: Any, names: Any, subject: str, note: Note
) -> tuple[np.ndarray, Legend]:
    known = values[~np.isnan(values)]
    if (thresholds is None) == (shares is None):
        raise InputError(
            "Give either thresholds or shares to cut the values at, and not both.", about=("thresholds", "shares")
        )
    if not known.size:
        raise InputError(f"{subject} has no cell with data. Check its no-data value.")
    if isinstance(shares, Mapping):
        shares, names = _named_shares(shares, names)
    if shares is None:
        edges = numbers(thresholds, "Thresholds").ravel()
        if not (edges.size and np.isfinite(edges).all() and (np.diff(edges) > 0).all()):
            raise InputError(
                f"Thresholds must be one or more numbers that ascend, not {thresholds!r}.", about="thresholds"
            )
    else:
        shares = _completed(numbers(shares, "Shares").ravel())
        edges = _edges(known, np.cumsum(shares)[:-1])
    names = [str(name).strip() for name in (range(1, len(edges) + 2) if names is None else np.ravel(names))]
    if len(set(names) - {""}) != len(names) or len(names) != len(edges) + 1:
        raise InputError(
            f"Names: give {count(len(edges) + 1, 'different name')}, not {listing(names) or 'none'}.", about="names"
        )
    held = np.bincount(np.searchsorted(edges, known), minlength=len(names)) / known.size
    if shares is not None and np.abs(held - shares).max() > 0.01:
        got = listing(f"{share:.0%}" for share in held)
        note(f"{subject} has many equal values, so the shares came out as {got}.")
    elif not held.all():
        empty = listing(name for name, share in zip(names, held) if not share)
        note(
            f"{subject} runs from {known.min():g} to {known.max():g}, and no cell became {empty}. Check the thresholds."
        )
    codes = named_codes(names, 1)
    facies = np.where(np.isnan(values), np.nan, np.array(codes)[np.searchsorted(edges, values)])
    return facies, Legend(tuple(sorted((code, "", name) for code, name in zip(codes, names))))


def _named_shares(shares: Mapping[Any, Any], names: Any) -> tuple[list[Any], list[str]]:
    """In the order of the names, if there are any. One of those may be left out, and takes the rest."""
    given = dict(zip((str(name).strip() for name in shares), numbers(list(shares.values()), "Shares").tolist()))
    names = list(given) if names is None else [str(name).strip() for name in np.ravel(names)]
    rest = 1 - sum(given.values())
    if given.keys() - set(names) or len(names) - len(given) not in ((1,) if rest > 0.011 else (0,)):
        raise InputError(
            f"Shares: those of {listing(given)} add up to {1 - rest:.4g}, and the facies are {listing(names)}. Give a "
            "share to each, or list all the names and let one take the rest.",
            about=("shares", "names"),
        )
    return [given.get(name, rest) for name in names], names


def _completed(shares: np.ndarray) -> np.ndarray:
    total = shares.sum()
    if not (shares > 0).all() or not 0 < total < 1.011 or (len(shares) == 1 and total >= 1):
        raise InputError(
            f"Shares must be more than 0 and add up to at most 1, not {listing(shares.tolist())}. A half is 0.5.",
            about="shares",
        )
    return np.asarray(shares / total) if total > 0.989 and len(shares) > 1 else np.append(shares, 1 - total)


def _edges(known: np.ndarray, fractions: np.ndarray) -> np.ndarray:
    """The values up to which the cells come nearest to these fractions, also where many are equal."""
    levels, counts = np.unique(known, return_counts=True)
    reached = np.cumsum(counts) / known.size
    return np.asarray(levels[np.searchsorted((reached[1:] + reached[:-1]) / 2, fractions)])
