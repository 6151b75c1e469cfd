"""The facies of an image with their parts and shares, as the user gives them or as wells and boreholes show them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ....errors import InputError, listing
from ....grids.palettes import is_fine_grained
from ....grids.variable import Legend, Variable
from ....parameters import Parameter
from ....progress import Note
from ...boreholes.boreholes import Boreholes
from ...cutting import named_codes
from ...points import Points
from ...raster import MAX_CATEGORIES
from .recipe import Kind

_SHARE = Parameter("Shares: a share", float, 0.0, "", minimum=0.001, maximum=0.999)
_MOST_LOGGED = 24  # distinct values in data that are facies


class Facies(NamedTuple):
    """The background comes first, and the levees last."""

    names: list[str]
    codes: list[float]
    shares: np.ndarray
    levees: bool

    @property
    def legend(self) -> Legend:
        return Legend(tuple(sorted((code, "", name) for code, name in zip(self.codes, self.names))))


def facies_of(kind: Kind, shares: Any, background: Any, levee: Any, data: Points | None, note: Note) -> Facies:
    logged = None if data is None else _variable(data)

    def named(item: Any) -> str:
        if logged is not None:
            return logged.label(logged.code_of(item))
        return item.strip() if isinstance(item, str) else f"{Parameter('A facies', float, 0, '').check('code', item):g}"

    background, levee = (None if item is None else named(item) for item in (background, levee))
    if shares is None and data is not None and logged is not None:
        weights = data.lengths if isinstance(data, Boreholes) else np.ones(len(data))
        given = {named(code): weights[data.values == code].sum() / weights.sum() for code in logged.listed}
    elif isinstance(shares, Mapping):
        given = {named(key): _SHARE.check(str(key), share) for key, share in shares.items()}
        if len(given) < len(shares):
            raise InputError("Shares: a facies is named twice. Give each one share.", about="shares")
    else:
        given = {
            named(key): own if shares is None else _SHARE.check("shares", shares) for key, own in kind.shares.items()
        }
        given.update({levee: sum(given.values()) / 3} if levee is not None and levee not in given else {})
    rest = 1 - sum(given.values())
    if abs(rest) < 0.011 and len(given) > 1 and (background is None or background in given):
        if background is None:
            background = max(given, key=lambda name: (name != levee, is_fine_grained(name), given[name]))
            if not is_fine_grained(background) or sum(map(is_fine_grained, given.keys() - {levee})) > 1:
                note(f"The bodies lie in the facies '{background}'. If that is wrong, name the background.")
    else:
        left = [name for name in map(logged.label, logged.listed) if name not in given] if logged else []
        background = background or (left[0] if len(left) == 1 else kind.background)
        if rest < 0.001 or background in given:
            raise InputError(
                f"Shares: they add up to {1 - rest:.3g}. Give all the facies shares that add up to 1, or name a "
                f"background other than {listing(given)} and leave it the rest.",
                about="shares",
            )
        given[background] = rest
    if levee is not None and (levee not in given or levee == background):
        raise InputError(
            f"Levees: '{levee}' has no share of its own. Give it one, beside those of the other facies.", about="levee"
        )
    bodies = [name for name in given if name not in (background, levee)]
    if not bodies or len(given) > MAX_CATEGORIES:
        raise InputError(
            f"Shares: give from 1 to {MAX_CATEGORIES - 2} facies for the bodies, as in 'sand: 0.3'.", about="shares"
        )
    names = [background, *bodies, *filter(None, [levee])]
    codes = list(map(logged.code_of, names)) if logged else named_codes(names, 0)
    return Facies(names, codes, np.array([given[name] for name in names]) / sum(given.values()), levee is not None)


def _variable(data: Points) -> Variable:
    data.require_exact("A training image")
    codes = np.unique(data.values)
    if not 2 <= len(codes) <= _MOST_LOGGED or (data.legend is None and (codes % 1).any()):
        raise InputError(
            f"{data.subject} hold the values {listing(codes.tolist())}, but from 2 to {_MOST_LOGGED} facies are "
            "needed, as names or whole numbers. Choose the field of the facies, or group them.",
            about="values",
        )
    return Variable(data.name or "the data", tuple(codes.tolist()), data.legend)


def logged_thicknesses(holes: Boreholes, codes: list[float]) -> np.ndarray:
    """The mean thickness of each facies' beds, or NaN. Counting contacts allows for the beds that a hole cuts short."""
    holes = holes.select(np.lexsort((holes.depths, holes.hole_numbers)))
    gaps = np.diff(holes.depths) - (holes.lengths[1:] + holes.lengths[:-1]) / 2
    joined = (np.diff(holes.hole_numbers) == 0) & (gaps < 0.01 * np.median(holes.lengths))
    pairs = np.array([holes.values[:-1], holes.values[1:]])[:, joined]
    return _thicknesses(holes.values, np.abs(holes.spans[:, 2]), pairs, codes)


def drawn_thicknesses(facies: np.ndarray, layer: float, number: int) -> np.ndarray:
    """What boreholes through every column of an image would show."""
    pairs = np.array([facies[:-1].ravel(), facies[1:].ravel()])
    return _thicknesses(facies.ravel(), np.broadcast_to(layer, facies.size), pairs, list(range(number)))


def _thicknesses(values: np.ndarray, lengths: np.ndarray, pairs: np.ndarray, codes: list[Any]) -> np.ndarray:
    contacts = pairs[:, pairs[0] != pairs[1]]
    return np.array([2 * lengths[values == code].sum() / ((contacts == code).sum() or np.nan) for code in codes])
