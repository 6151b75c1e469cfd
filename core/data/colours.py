"""Facies that are known by their colour, as those of a painted picture are."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..grids.variable import Legend, category_index, facies_entries
from .raster import Raster

_NAMES = {
    "black": "#000000", "dark grey": "#484848", "grey": "#888888", "light grey": "#c8c8c8", "white": "#ffffff",
    "red": "#e02020", "dark red": "#801010", "pink": "#f8a8b8", "orange": "#f08820", "brown": "#8b5a2b",
    "beige": "#e0cc9c", "yellow": "#f0dc30", "olive": "#808020", "green": "#28a838", "dark green": "#286030",
    "light green": "#98e090", "teal": "#188888", "cyan": "#20e0e8", "light blue": "#90c0e8", "blue": "#2048d8",
    "dark blue": "#101870", "purple": "#803098", "magenta": "#e828d8",
}  # fmt: skip
_TINTED = 25  # the range of the three channels from which a colour is no grey
_SAME = 20  # the distance within which a JPEG brings a colour back


def channels_of(colours: Sequence[str]) -> np.ndarray:
    """(colour, 3) from '#rrggbb'."""
    return np.array([list(bytes.fromhex(colour[1:7])) for colour in colours], float).reshape(-1, 3)


def _name(colour: np.ndarray) -> str:
    """The muted colours of maps lie nearest to grey, but people call them by their hue."""
    known = channels_of(list(_NAMES.values()))
    tints, distances = known - known.mean(axis=1, keepdims=True), np.linalg.norm(known - colour, axis=1)
    if np.ptp(colour) >= _TINTED:
        tint = colour - colour.mean()
        alike = tints @ tint / (np.linalg.norm(tints, axis=1) * np.linalg.norm(tint) + 1e-9)
        distances[alike < min(0.9, alike.max())] = np.inf
    return list(_NAMES)[int(distances.argmin())]


def painted_legend(codes: Sequence[float], colours: np.ndarray) -> Legend:
    """Each facies is called after its colour: 'yellow', and 'yellow 2' for a second one."""
    words = list(map(_name, colours))
    names = [f"{word} {words[:at].count(word) + 1}" if word in words[:at] else word for at, word in enumerate(words)]
    texts = ("#" + bytes(colour).hex() for colour in np.round(colours).astype(int).tolist())
    return Legend(tuple(zip(map(float, codes), texts, names)))


def _is_painted(legend: Legend | None) -> bool:
    entries = facies_entries(legend)
    return bool(entries) and all(colour and label.rstrip(" 0123456789") in _NAMES for _, colour, label in entries)


def in_colours_of(raster: Raster, legend: Legend | None) -> Raster:
    """A painted picture in the codes that another gives to the same colours. New colours get new codes."""
    if raster.legend is None or legend is None or not (_is_painted(raster.legend) and _is_painted(legend)):
        return raster
    codes, texts, _ = map(list, zip(*legend.entries))
    own_codes, own_texts, _ = zip(*raster.legend.entries)
    distances = np.linalg.norm(channels_of(own_texts)[:, None] - channels_of(texts), axis=2)
    recoded = []
    for own, (text, nearest) in enumerate(zip(own_texts, distances.argmin(axis=1))):
        if distances[own, nearest] > _SAME or distances[:, nearest].argmin() != own:
            codes.append(max(codes) + 1)
            texts.append(text)
            nearest = -1
        recoded.append(codes[nearest])
    values = np.append(recoded, np.nan)[category_index(raster.values, own_codes)]
    return replace(raster, values=values, legend=painted_legend(codes, channels_of(texts)))


def in_common_colours(rasters: Sequence[Raster]) -> list[Raster]:
    """Painted pictures with one code for each colour, and one legend. Other rasters stay as they are."""
    if not all(_is_painted(raster.legend) for raster in rasters):
        return list(rasters)
    matched = list(rasters[:1])
    for raster in rasters[1:]:
        matched.append(in_colours_of(raster, matched[-1].legend))
    return [replace(raster, legend=matched[-1].legend) for raster in matched]
