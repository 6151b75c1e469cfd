"""Finding the few colours that a picture was painted in, under its smoothed edges and its JPEG noise."""

from __future__ import annotations

from itertools import combinations_with_replacement
from typing import NamedTuple

import numpy as np

from ...data.raster import MAX_CATEGORIES

FEW_COLOURS = 24
BYTES_PER_PIXEL = 120  # while its colours are found; 80 were measured for 3 of them, and 160 for 40
# Distances are between colours of three channels from 0 to 255.
_ROUNDING, _NOISE = 6.0, 28.0  # how far a main colour's own pixels lie from it, without and with noise
_FLAT = 16  # the most that a channel varies around a noisy pixel inside a patch
_TIGHT = 7.0  # the median distance in a patch; a slice of a photograph's shades has about twice that
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_ALWAYS_KEPT = 4  # colours, which are too few to hold smoothed edges


class Painting(NamedTuple):
    index: np.ndarray  # type: ignore[assignment]  # of each pixel's colour, -1 where there is no data
    colours: np.ndarray  # (colour, 3), from dark to light
    snapped: int  # pixels that had another colour


def find_painting(channels: np.ndarray, lossy: bool, asked: bool) -> Painting | None:
    """From (3, row, column) values; None for a photograph. Where facies were asked for, more colours and blur pass."""
    most = MAX_CATEGORIES if asked else FEW_COLOURS
    if not _has_dominant_colours(channels, most):
        return None
    known = ~np.isnan(channels).any(axis=0)
    pixels = np.moveaxis(np.nan_to_num(channels), 0, -1).astype(np.float32)
    distinct, _ = _tally(pixels[known])
    spread = _spread(pixels, 3)
    even, flat = known & (spread == 0), known & (spread <= _FLAT)
    found = None
    if len(distinct) > most or (len(distinct) > _ALWAYS_KEPT and (lossy or even.sum() < 0.2 * known.sum())):
        clean = not lossy and even.sum() >= 0.8 * flat.sum()
        found = _main_colours(pixels, known, even if clean else flat, _ROUNDING if clean else _NOISE, most, lossy)
        if found is not None and not asked and _is_mostly_blur(pixels, *found):
            found = None
    if found is None and len(distinct) > most:
        return None
    colours, index = found or _without_blends(pixels, known, even, distinct)
    order = np.argsort(colours @ _LUMA, kind="stable")
    snapped = int((known & (pixels != colours[index]).any(axis=-1)).sum())
    return Painting(np.where(known, np.argsort(order)[index], -1), colours[order], snapped)


def _main_colours(
    pixels: np.ndarray, known: np.ndarray, flat: np.ndarray, radius: float, most: int, lossy: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    colours = _patch_colours(pixels, known, flat, radius, most)
    patches = len(colours)
    if 0 < patches <= most:
        colours = _with_line_colours(pixels[known], colours, radius, most)
        colours = colours if lossy else _with_muted_lines(pixels, known, colours, most)
    if not 2 <= len(colours) <= most:
        return None
    seen, main = (_paler(item) if radius == _NOISE else item for item in (pixels, colours))
    index, _ = _assign(seen, known, main, patches, radius)
    if radius == _NOISE:
        colours = _centred(pixels, colours, index)
        main = _paler(colours)
        index, _ = _assign(seen, known, main, patches, radius)
        seen = _calmed(seen, index)
    return (colours, index) if _is_painted(seen, flat, main, index) else None


def _centred(pixels: np.ndarray, colours: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Noise may leave no flat pixel in a narrow patch. The median of its inside still tells its colour."""
    inside = _spread(index[..., None], 5) == 0
    owns = (pixels[inside & (index == number)] for number in range(len(colours)))
    return np.array([np.round(np.median(own, axis=0)) if len(own) > 20 else old for own, old in zip(owns, colours)])


def _calmed(pixels: np.ndarray, index: np.ndarray) -> np.ndarray:
    """Means of 3 × 3 within patches, in which JPEG's ripples cancel and a photograph's shades do not."""
    from scipy.ndimage import uniform_filter

    return np.where((_spread(index[..., None], 3) == 0)[..., None], uniform_filter(pixels, (3, 3, 1)), pixels)


def _paler(colours: np.ndarray) -> np.ndarray:
    """JPEG keeps the lightness of each pixel but smears its hue, so hue counts for less."""
    return (colours + (colours @ _LUMA)[..., None]) / 2


def _beyond_fringes(pixels: np.ndarray, colours: np.ndarray, radius: float) -> np.ndarray:
    """How far pixels are from what an edge between two colours can show. With noise, hue and lightness mix apart."""
    if radius < _NOISE:
        return _nearest_mixture(pixels, colours)[0]
    light, lights = pixels @ _LUMA, colours @ _LUMA
    outside = np.maximum(0, np.maximum(lights.min() - light, light - lights.max()))
    return np.hypot(_nearest_mixture(pixels - light[:, None], colours - lights[:, None])[0], 3**0.5 * outside)


def _has_dominant_colours(channels: np.ndarray, most: int) -> bool:
    """A first look at a sample, which spares a large photograph the rest."""
    step = max(1, int((channels[0].size / 100_000) ** 0.5))
    sample = channels[:, ::step, ::step].reshape(3, -1).T
    _, counts = _tally(sample[~np.isnan(sample).any(axis=1)] // 32)
    return bool(counts.size and counts[:most].sum() >= counts.sum() / 2)


def _tally(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct colours and their counts, the commonest first."""
    packed, counts = np.unique(pixels.astype(np.int64) @ [65536, 256, 1], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    return (packed[order, None] >> [16, 8, 0] & 255).astype(np.float32), counts[order]


def _spread(pixels: np.ndarray, size: int) -> np.ndarray:
    """The most that a channel varies in the square around each pixel."""
    from scipy.ndimage import maximum_filter, minimum_filter

    return (maximum_filter(pixels, (size, size, 1)) - minimum_filter(pixels, (size, size, 1))).max(axis=-1)


def _distance(pixels: np.ndarray, colour: np.ndarray) -> np.ndarray:
    return np.linalg.norm(pixels - colour, axis=-1)


def _without_blends(
    pixels: np.ndarray, known: np.ndarray, even: np.ndarray, distinct: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of few colours, all but those that only ever smooth the edge between two others."""
    index = np.zeros(known.shape, np.int64)
    for number, colour in enumerate(distinct):
        index[(pixels == colour).all(axis=-1)] = number
    if len(distinct) <= _ALWAYS_KEPT or even.sum() < 0.2 * known.sum():
        return distinct, index
    kept = np.bincount(index[even], minlength=len(distinct)) > 0
    _, blended = _assign(pixels, known, distinct[kept], int(kept.sum()), 0.0)
    kept |= np.bincount(index[known], blended[known]) < 0.8 * np.bincount(index[known])
    return distinct[kept], _assign(pixels, known, distinct[kept], 0, 0.0)[0]


def _patch_colours(pixels: np.ndarray, known: np.ndarray, flat: np.ndarray, radius: float, most: int) -> np.ndarray:
    """The colours that fill areas. It stops at one more than the most."""
    from scipy.ndimage import minimum_filter

    inner, counts = _tally(pixels[flat])
    everywhere, totals = _tally(pixels[known])
    colours: list[np.ndarray] = []
    for _ in range(4 * most):
        if not counts.size or len(colours) > most:
            break
        near = _distance(inner, inner[0]) <= radius
        colour = np.round(np.median(np.repeat(inner[near], counts[near], axis=0), axis=0))
        near |= _distance(inner, colour) <= radius
        total = totals[_distance(everywhere, colour) <= radius].sum()
        real = counts[near].sum() >= max(4, 0.02 * total)
        if real and len(colours) > 1 and _may_be_fringe(colour, np.array(colours), radius):
            # The fringe of an edge is never wide.
            real = minimum_filter(known & (_distance(pixels, colour) <= radius), 5).sum() >= 0.05 * total
        if real:
            colours.append(colour)
        inner, counts = inner[~near], counts[~near]
    return np.array(colours, np.float32).reshape(-1, 3)


def _may_be_fringe(colour: np.ndarray, colours: np.ndarray, radius: float) -> bool:
    """Fringes grow with the contrast, so those between pale colours are faint."""
    contrast = _distance(colours[:, None], colours).max()
    return bool(_beyond_fringes(colour[None], colours, radius)[0] < np.clip(contrast / 4, radius / 2, 2 * radius))


def _with_line_colours(pixels: np.ndarray, colours: np.ndarray, radius: float, most: int) -> np.ndarray:
    """Add the colours of lines too thin to be flat: those that no mixture of two others comes near."""
    left, counts = _tally(pixels)
    least = max(8, len(pixels) // 500)
    while len(colours) <= most:
        gaps = _beyond_fringes(left, colours, radius)
        far = gaps > _NOISE + 1.5 * radius
        left, counts, gaps = left[far], counts[far], gaps[far]
        if counts.sum() < least:
            break
        order = np.argsort(gaps)
        purest = order[np.searchsorted(np.cumsum(counts[order]), 0.9 * counts.sum())]
        colours = np.vstack([colours, left[purest]])
    return colours


def _with_muted_lines(pixels: np.ndarray, known: np.ndarray, colours: np.ndarray, most: int) -> np.ndarray:
    """Add the colours of narrow bands that differ little from the others, but are no blend of those beside them."""
    from scipy.ndimage import maximum_filter, minimum_filter

    spread, least = _spread(pixels, 2), max(20, known.sum() // 200)
    faint = max(_FLAT, _distance(colours[:, None], colours).max() / 8)  # edges ring with their contrast
    while len(colours) <= most:
        distances = [_distance(pixels, colour) for colour in colours]
        nearest = np.min(distances, axis=0)
        odd = known & (minimum_filter(nearest, 2) > faint) & (spread < nearest / 2)
        if odd.sum() < least:
            break
        around = np.array([maximum_filter(minimum_filter(own <= faint / 2, 2), 9)[odd] for own in distances])
        left = pixels[odd][_nearest_mixture(pixels[odd], colours, around)[0] > faint]
        if len(left) < least:
            break
        mode = _FLAT * (_tally(left // _FLAT)[0][0] + 0.5)
        left = left[_distance(left, mode) <= _NOISE]
        colour = np.round(np.median(left, axis=0))
        if (_distance(left, colour) <= _FLAT).sum() < least or _distance(colours, colour).min() <= faint:
            break
        colours = np.vstack([colours, colour])
    return colours


def _nearest_mixture(
    pixels: np.ndarray, colours: np.ndarray, allowed: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The distance to the nearest mixture of two colours, and the one of which it holds more."""
    gaps, index = np.full(len(pixels), np.inf), np.zeros(len(pixels), np.int64)
    for first, second in combinations_with_replacement(range(len(colours)), 2):
        at = np.arange(len(pixels)) if allowed is None else np.flatnonzero(allowed[first] & allowed[second])
        offset, span = pixels[at] - colours[first], colours[second] - colours[first]
        share = np.clip(offset @ span / max(span @ span, 1), 0, 1)
        # Of two mixtures that fit alike, the one nearer to a pure colour.
        gap = _distance(offset, share[:, None] * span) + 0.02 * np.minimum(share, 1 - share) * np.linalg.norm(span)
        better = gap < gaps[at]
        gaps[at[better]], index[at[better]] = gap[better], np.where(share[better] < 0.5, first, second)
    return gaps, index


def _assign(
    pixels: np.ndarray, known: np.ndarray, colours: np.ndarray, patches: int, radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's colour, and whether it is a blend of those around it. The first colours are those of patches.

    An edge takes a colour from beside it. The nearest of all would draw grey lines between black and white.
    """
    from scipy.ndimage import maximum_filter, minimum_filter

    index, best = np.zeros(known.shape, np.int64), np.full(known.shape, np.inf, np.float32)
    for number, colour in enumerate(colours):
        distance = _distance(pixels, colour)
        index[distance < best] = number
        best = np.minimum(best, distance)
    cores = [known & (index == number) & (best <= radius) for number in range(len(colours))]
    cores[:patches] = [maximum_filter(minimum_filter(core, 3), 3) for core in cores[:patches]]
    edge = known & ~np.any(cores, axis=0)
    around = np.array([maximum_filter(core, 7)[edge] for core in cores])
    gaps, local = _nearest_mixture(pixels[edge], colours, around)
    own = np.where(best[edge] <= radius, index[edge], _nearest_mixture(pixels[edge], colours)[1])
    fits = gaps <= _ROUNDING + radius
    index[edge] = np.where(fits | ((best[edge] > radius) & (gaps < best[edge])), local, own)
    blended = np.zeros(known.shape, bool)
    blended[edge] = fits | (around.sum(axis=0) > 2)
    return np.where(known, index, -1), blended


def _is_mostly_blur(pixels: np.ndarray, colours: np.ndarray, index: np.ndarray) -> bool:
    """Whether a common colour has more shades than cells of its own, as the bright part of a skewed field has."""
    distance = _distance(_calmed(_paler(pixels), index), _paler(colours)[index])
    common = np.flatnonzero(np.bincount(index[index >= 0]) > 0.1 * (index >= 0).sum())
    inside = _spread(index[..., None], 5) == 0
    owns = (index == number for number in common)
    return any(np.median(distance[own & inside if (own & inside).sum() > 20 else own]) > 1.5 * _TIGHT for own in owns)


def _is_painted(pixels: np.ndarray, flat: np.ndarray, colours: np.ndarray, index: np.ndarray) -> bool:
    """Patches keep to their colour, and meet in steps. The shades of a photograph run into each other."""
    known, distance = index >= 0, _distance(pixels, colours[index])
    inside = known & (_spread(index[..., None], 7) == 0)
    if np.mean(distance[known] <= _NOISE) < 0.5 or (distance[inside] > _NOISE).sum() > 0.03 * known.sum():
        return False
    for number in np.flatnonzero(np.bincount(index[known]) > 0.02 * known.sum()):
        own = index == number
        if (own & flat).sum() > 0.1 * own.sum() and np.median(distance[own & flat]) > _TIGHT:
            return False
        if (own & inside).sum() > 0.1 * own.sum() and np.median(distance[own & inside]) > 2 * _TIGHT:
            return False
    spread, steps = _spread(pixels, 5), []
    for first, second in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        meet = (index[first] != index[second]) & known[first] & known[second]
        steps.append(spread[first][meet] / np.abs(colours[index[first][meet]] - colours[index[second][meet]]).max(1))
    ratios = np.concatenate(steps)
    return not ratios.size or bool(np.quantile(ratios, 0.25) > 0.75)
