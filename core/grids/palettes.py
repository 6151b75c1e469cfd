"""The colours of maps that bring none of their own, in QGIS and in plots alike."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

# Ramps, from the lowest value to the highest. None begins with white, which is where a map has no data.
VALUES = ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725")
UNCERTAINTY = ("#fee3bf", "#fdbb84", "#fc8d59", "#d7301f", "#7f0000")
PROBABILITY = ("#fccbdf", "#f29cc3", "#de68a8", "#b8398a", "#831a66")  # no facies has this hue, so logs show on it
THICKNESS = ("#f3eea0", "#b5dc85", "#6dbb6b", "#2e8b4f", "#0b4f2f")
DEPTH = ("#ecdcbc", "#dcc194", "#c8a26c", "#b08349", "#946530")  # light enough for black contours
COVERAGE = ("#cbe4f9", "#94c4e8", "#569fd3", "#216bb0", "#08306b")
DIFFERENCE = ("#2166ac", "#92c5de", "#ebe8e2", "#f4a582", "#b2182b")
SERIES = ("#0072b2", "#e69f00", "#56b4e9", "#cc79a7", "#6b6b6b")  # of lines in one plot, after Okabe and Ito


class MapStyle(NamedTuple):
    """What a map of continuous values holds, and how that is drawn."""

    heading: str  # of its legend; without one, the name of the variable serves
    ramp: tuple[str, ...]
    low: float | None = 0.0  # None leaves an end to the values
    high: float | None = None
    centred: bool = False  # on 0

    def ends(self, values: np.ndarray) -> tuple[float, float]:
        """Those of the ramp. The highest and the lowest hundredth of the values must not use up the colours."""
        known = values[np.isfinite(values)]
        low, high = np.percentile(known, (1, 99)) if known.size else (0.0, 1.0)
        if low == high:
            low, high = known.min(), known.max()
        if self.centred:
            high = max(-low, high) or 1.0
            low = -high
        return float(low if self.low is None else self.low), float(high if self.high is None else self.high)


KINDS = {  # stored files use these keys
    "value": MapStyle("", VALUES, None),
    "velocity": MapStyle("Velocity", VALUES, None),
    "thickness": MapStyle("Thickness", THICKNESS),
    "depth": MapStyle("Depth", DEPTH),
    "elevation": MapStyle("Elevation", VALUES, None),
    "difference": MapStyle("Difference", DIFFERENCE, None, centred=True),
    "probability": MapStyle("Probability", PROBABILITY, high=1.0),
    "coverage": MapStyle("Coverage", COVERAGE),
    "deviation": MapStyle("Standard deviation", UNCERTAINTY),
    "variance": MapStyle("Variance", UNCERTAINTY),
    "entropy": MapStyle("Entropy (bits)", UNCERTAINTY),
}

# Each colour with the beginnings of the names that it suits. Facies without such a name take them in this order.
# None is blue, which a map's reader takes for water.
_FACIES = {
    "#548562": "clay klei argil mud marl aquitard lutit arcill",
    "#f2d974": "sand zand sabl channel aquifer aren",
    "#cc6622": "gravel grind kies gravier conglom pebble cobble breccia ore",
    "#d8cfe6": "lime kalk calc chalk carbonate dolo",
    "#5a3418": "peat veen torf tourbe coal lignite organic",
    "#b3bd8e": "silt loam leem schluff limon loess till",
    "#4a2258": "basalt gabbro volcan",
    "#9a84b4": "granit gneiss bedrock",
    "#55525c": "shale slate schist waste",
    "#e6e0d0": "salt gypsum evaporite",
}
_WATER = "#569fd3"  # for a facies of just that name
_USUAL = {word: colour for colour, words in _FACIES.items() for word in words.split()}
_SPARE = ["#" + "".join(rgb) for rgb in product(("30", "60", "90", "c0", "e8"), repeat=3) if rgb[2] <= rgb[0]]
_APART = 12.0  # in CIELAB, where 2 is just noticeable

# Linear RGB as it is seen with all cones, without the red ones and without the green ones (Viénot et al. 1999).
_EYES = np.array(
    [
        np.eye(3),
        [[0.11238, 0.88762, 0], [0.11238, 0.88762, 0], [0.00401, -0.00401, 1]],
        [[0.29275, 0.70725, 0], [0.29275, 0.70725, 0], [-0.02234, 0.02234, 1]],
    ]
)
_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]])  # white is 1, 1, 1


def facies_colours(names: Sequence[str], given: Sequence[str] = ()) -> list[str]:
    """A '#rrggbb' for each name: the given one, or else one that suits it and that the colour-blind can tell apart."""
    colours = list(given) or [""] * len(names)
    if all(colours):
        return colours
    choices = [*_FACIES, *_SPARE, _WATER]
    seen, ground = _as_seen(choices), len(choices) - 1
    room = np.full(len(choices), np.inf)  # from each choice to the nearest colour in use

    def use(index: int, colour: str) -> None:
        colours[index] = colour
        if re.fullmatch(r"#[0-9a-fA-F]{6}", colour):
            np.minimum(room, np.linalg.norm(seen - _as_seen([colour]), axis=2).min(axis=1), out=room)

    for index, colour in enumerate(given):
        use(index, colour)
    for index, name in enumerate(names):
        if not colours[index] and (usual := _usual(name)) and room[choices.index(usual)] >= _APART:
            use(index, usual)
    for index in range(len(names)):
        if not colours[index]:
            free = np.flatnonzero(room[: len(_FACIES)] >= _APART)
            best = free[0] if len(free) else room[:ground].argmax()
            use(index, choices[best if room[best] > 0 else index % ground])
    return colours


def is_fine_grained(name: str) -> bool:
    """Whether a facies is called a clay, a silt or a shale."""
    return _usual(name) in (_USUAL["clay"], _USUAL["silt"], _USUAL["shale"])


def _usual(name: str) -> str | None:
    """The last word that is known decides, since 'sandy clay' is a clay."""
    words = re.findall(r"[^\W\d_]+", name.lower())[::-1]
    if words == ["water"]:
        return _WATER
    return next((colour for word in words for start, colour in _USUAL.items() if word.startswith(start)), None)


def _as_seen(colours: Sequence[str]) -> np.ndarray:
    """CIELAB by colour and kind of eye."""
    coded = np.array([list(bytes.fromhex(colour[1:])) for colour in colours]) / 255
    linear = np.where(coded > 0.04045, ((coded + 0.055) / 1.055) ** 2.4, coded / 12.92)
    xyz = np.einsum("eij,cj->cei", _EYES, linear).clip(0, 1) @ _XYZ.T
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), 2, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=2)
