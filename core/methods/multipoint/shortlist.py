"""The few best sites so far. Equal errors are ordered by a random number of each site, so ties fall uniformly."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...compiled.jit import step


class Shortlist(NamedTuple):
    """Best first; unfilled places have the site -1 and an infinite error."""

    sites: np.ndarray
    errors: np.ndarray
    tiebreaks: np.ndarray  # uint64


def new_shortlist(length: int) -> Shortlist:
    return Shortlist(np.zeros(length, np.int64), np.zeros(length), np.zeros(length, np.uint64))


@step
def clear(shortlist: Shortlist, length: int) -> None:
    for place in range(length):
        shortlist.sites[place], shortlist.errors[place], shortlist.tiebreaks[place] = -1, np.inf, 0


@step
def _beats(shortlist: Shortlist, place: int, error: float, tiebreak: np.uint64) -> bool:
    return error < shortlist.errors[place] or (
        error == shortlist.errors[place] and tiebreak < shortlist.tiebreaks[place]
    )


@step
def enter(shortlist: Shortlist, length: int, site: int, error: float, tiebreak: np.uint64) -> None:
    if not _beats(shortlist, length - 1, error, tiebreak):
        return
    for place in range(length):
        if shortlist.sites[place] == site:
            return
    place = length - 1
    while place > 0 and _beats(shortlist, place - 1, error, tiebreak):
        shortlist.sites[place], shortlist.errors[place] = shortlist.sites[place - 1], shortlist.errors[place - 1]
        shortlist.tiebreaks[place] = shortlist.tiebreaks[place - 1]
        place -= 1
    shortlist.sites[place], shortlist.errors[place], shortlist.tiebreaks[place] = site, error, tiebreak


@step
def last_site(shortlist: Shortlist, length: int) -> int:
    """The site of that rank, or the last one where fewer were found; -1 if none was."""
    while length > 1 and shortlist.sites[length - 1] < 0:
        length -= 1
    return shortlist.sites[length - 1]
