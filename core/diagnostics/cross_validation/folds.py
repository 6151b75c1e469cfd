"""Which data are hidden together. It depends on their places and the seed alone, so all settings meet one test."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, count
from ...parameters import Parameter

FOLDS = Parameter(
    "Folds",
    int,
    5,
    "The data are dealt into this many parts, and each part is hidden in turn. More folds leave more data in each "
    "run, which is nearer to the real map, and take longer in proportion.",
    minimum=2,
    maximum=100_000,
)
HIDE = Parameter(
    "Hide",
    str,
    "automatic",
    "Single points test the map between the samples. Whole boreholes test it where there is no hole. Areas (spatial "
    "blocks) test it far from any sample, and suit clustered samples. Automatic hides boreholes if the data have "
    "them, and otherwise points.",
    choices=("automatic", "points", "boreholes", "areas"),
)
AREA_SIZE = Parameter(
    "Side of a hidden area",
    float,
    None,
    "It is given in map units. Make it about as wide as the gaps between the samples that the map must bridge. By "
    "default, the data are cut into three areas for each fold.",
    minimum=1e-12,
    advanced=True,
    unit="length",
    unset="from the data",
)
_AREAS_PER_FOLD = 3
NEVER = -1  # the fold of data that always stay


class Split(NamedTuple):
    folds: np.ndarray  # of each datum, from 0
    units: np.ndarray  # data of one unit are hidden together, so their errors are not independent
    kind: str  # a choice of HIDE, or "given"


def split(
    coordinates: np.ndarray,
    groups: np.ndarray | None,
    tested: np.ndarray,
    folds: Any,
    hide: str,
    area_size: float | None,
    seed: int,
) -> Split:
    """Deal the tested data into folds. The others, of further variables, go with those that share their unit."""
    places = _numbered(coordinates)
    holes = _holes(coordinates, groups)
    if np.ndim(folds):
        if hide != "automatic" or area_size is not None:
            raise InputError("folds gives each datum its fold, so hide and area_size have no say. Leave them out.")
        return _given(np.asarray(folds), places if holes is None else holes, places, tested)
    folds = FOLDS.check("folds", folds)
    if hide == "automatic":
        several = holes is not None and len(np.unique(holes[tested])) > 1
        hide = "areas" if area_size is not None else "boreholes" if several else "points"
    if area_size is not None and hide != "areas":
        raise InputError(f"The side of an area is given, but {hide} are hidden. Hide areas, or clear the side.")
    if hide == "boreholes" and holes is None:
        raise InputError(
            "Whole boreholes cannot be hidden, since the data name no holes and no two lie above each other. "
            "Give the points their groups, or hide points or areas."
        )
    units = places if hide == "points" or holes is None else holes
    if hide == "areas":
        centres = np.column_stack([np.bincount(units, axis) / np.bincount(units) for axis in coordinates[:, :2].T])
        if area_size is None:
            units = _halved(centres, _AREAS_PER_FOLD * folds)[units]
        else:
            units = _numbered(np.floor((centres - centres.min(axis=0)) / area_size))[units]
    dealt = np.random.default_rng([seed, 0]).permutation(np.unique(units[tested]))
    if len(dealt) < 2:
        remedy = "Use smaller areas" if hide == "areas" and area_size else "Add data"
        raise InputError(f"The data make one {hide[:-1]}, so nothing is left when it is hidden. {remedy}.")
    of_unit = np.full(units.max() + 1, NEVER, np.int64)
    of_unit[dealt] = np.arange(len(dealt)) % folds
    return Split(of_unit[units], units, hide)


def _numbered(rows: np.ndarray) -> np.ndarray:
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def _holes(coordinates: np.ndarray, groups: np.ndarray | None) -> np.ndarray | None:
    """The named groups, or else the columns of points that lie above each other."""
    if groups is not None:
        return np.unique(groups, return_inverse=True)[1].ravel()
    columns = _numbered(coordinates[:, :2])
    return columns if columns.max() < _numbered(coordinates).max() else None


def _halved(centres: np.ndarray, wanted: int) -> np.ndarray:
    """Compact areas with about equally many places, by cutting across the longer side again and again."""
    areas = np.zeros(len(centres), np.int64)
    waiting = [(np.arange(len(centres)), 0, min(wanted, len(centres)))]
    while waiting:
        members, first, pieces = waiting.pop()
        if pieces == 1:
            areas[members] = first
            continue
        along = centres[members, np.ptp(centres[members], axis=0).argmax()]
        members, half = members[np.argsort(along, kind="stable")], pieces // 2
        cut = len(members) * half // pieces
        waiting += [(members[:cut], first, half), (members[cut:], first + half, pieces - half)]
    return areas


def _given(labels: np.ndarray, units: np.ndarray, places: np.ndarray, tested: np.ndarray) -> Split:
    if labels.shape != (tested.sum(),):
        raise InputError(
            f"folds has {count(labels.size, 'entry', 'entries')} for {int(tested.sum()):,} data. "
            "Give a number of folds, or one fold for each datum."
        )
    hidden = labels >= 0 if labels.dtype.kind in "if" else labels if labels.dtype.kind == "b" else labels == labels
    own = np.full(len(labels), NEVER, np.int64)
    own[hidden] = np.unique(labels[hidden], return_inverse=True)[1]
    if len(np.unique(own)) < 2:
        raise InputError("folds must hide some data and keep others, but it treats all alike. Give two or more folds.")
    of_place = np.full(places.max() + 1, NEVER, np.int64)
    of_place[places[tested]] = own
    folds = of_place[places]
    folds[tested] = own
    return Split(folds, units, "given")
