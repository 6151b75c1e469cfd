"""A truncation map from the facies of boreholes or points, for those who have no other."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ....data.boreholes.boreholes import Boreholes, hole_numbers
from ....data.points import Points
from ....errors import InputError, about
from ....grids.variable import category_index
from ..maps.transitions import facies_index, pair_counts
from ..maps.truncation_map import MAX_NODES, TruncationMap

_CORRELATIONS = np.array([0.45, 0.7, 0.85, 0.95])[:, None, None]  # of a field within a pair, of which the best counts
_QUANTILES = np.array([1, 3, 5]) / 6  # stand for the values of a field within a facies
_FLOOR = 0.01  # a pair is at least this share as likely as if independent
_LEAST_GAIN = 2.0  # in the logarithm of the likelihood
_RARE = 0.005
_RESTARTS = 100  # over the square of the number of facies, which a climb's cost follows

Strips = list[list[int]]  # along the first field, each with its facies along the second


@about("values")
def rule_of(points: Points) -> TruncationMap:
    """The commonest facies has the first field to itself, and touches all others.

    They share the second field, in the order that lets those touch that most often do so in the data. Logs tell more,
    so from there each facies moves to the place that makes the pairs of samples down the holes most likely.
    """
    from scipy.spatial import cKDTree

    points = points.select(~np.isnan(points.values)) if not np.isnan(points.values).all() else points
    if points.legend is None and (points.values != np.round(points.values, 1)).any():
        raise InputError(f"{points.subject} hold measurements, not facies. Use a Gaussian method, or give classes.")
    codes, index = facies_index(points.values, points.subject)
    shares = np.bincount(index, points.lengths if isinstance(points, Boreholes) else None)
    holes = points.hole_numbers if isinstance(points, Boreholes) else hole_numbers(points)
    if holes is None:
        tail, head = np.arange(len(points)), cKDTree(points.coordinates).query(points.coordinates, 2)[1][:, 1]
    else:
        order = np.lexsort((points.coordinates[:, 2], holes))
        tail, head = np.array([order[:-1], order[1:]])[:, np.diff(holes[order]) == 0]
    contacts = pair_counts(index[tail], index[head], len(codes))
    contacts = contacts + contacts.T
    first, second, *rest = np.argsort(-shares, kind="stable").tolist()
    strip = [second]
    while rest:  # the facies with most contacts with an end of the strip joins it there
        _, end, facies = max((contacts[strip[end], facies], end, facies) for facies in rest for end in (0, -1))
        strip.insert(len(strip) * -end, facies)
        rest.remove(facies)
    shares, strips = np.maximum(shares / shares.sum(), 1e-4), [[first], strip]
    if holes is not None and len(codes) > 2:
        strips = _likeliest(strips, shares / shares.sum(), _pairs_down(points, codes))
    order = [codes[own].tolist() if len(own) > 1 else codes[own[0]] for own in strips]
    rule = TruncationMap.rectangular(dict(zip(codes.tolist(), shares / shares.sum())), order)
    return replace(rule, legend=points.legend, name=points.name)


def _pairs_down(logs: Points, codes: np.ndarray) -> np.ndarray:
    """How often two facies lie up to three samples apart in a hole."""
    samples = replace(logs, categorical=True).points() if isinstance(logs, Boreholes) else logs
    holes = hole_numbers(samples)
    if holes is None:
        return np.zeros((len(codes), len(codes)))
    order = np.lexsort((samples.coordinates[:, 2], holes))
    tail, head = np.hstack([[order[:-step], order[step:]] for step in (1, 2, 3)])
    index, within = category_index(samples.values, codes.tolist()), holes[tail] == holes[head]
    return pair_counts(index[tail[within]], index[head[within]], len(codes))


def _likeliest(strips: Strips, shares: np.ndarray, counts: np.ndarray) -> Strips:
    from scipy.special import ndtr, ndtri

    ranks = np.argsort(np.argsort(shares))
    counts = (counts + counts.T - np.diag(np.diag(counts))) * (ranks[:, None] <= ranks)
    rarer, other = np.nonzero(counts)  # a few quantiles cover the rarer one better

    def likelihood(strips: Strips) -> float:
        order, sizes = np.concatenate(strips), [len(own) for own in strips]
        ends, limits = np.append(0, np.cumsum(shares[order])), np.cumsum([0, *sizes])
        sides, boxes = np.repeat([ends[limits[:-1]], ends[limits[1:]]], sizes, axis=1), np.empty((2, 2, len(order)))
        boxes[0][:, order] = sides
        boxes[1][:, order] = (np.array([ends[:-1], ends[1:]]) - sides[0]) / np.diff(sides, axis=0)
        total = 0.0
        for low, high in np.clip(boxes, 1e-12, 1 - 1e-12):
            means = _CORRELATIONS * ndtri(low + (high - low) * _QUANTILES[:, None])[:, rarer]
            below, above = (ndtr((ndtri(end)[other] - means) / np.sqrt(1 - _CORRELATIONS**2)) for end in (low, high))
            total += (np.log((above - below).mean(axis=1) + _FLOOR * (high - low)[other]) @ counts[rarer, other]).max()
        return total

    def climbed(strips: Strips) -> tuple[float, Strips]:
        best, common = likelihood(strips), np.argsort(-shares, kind="stable")
        for facies in np.append(common, common[shares[common] > _RARE]).tolist():
            moves = list(_moves(strips, facies, shares))
            heights = [likelihood(move) for move in moves]
            if max(heights) > best + _LEAST_GAIN:
                best, strips = max(heights), moves[int(np.argmax(heights))]
        return best, strips

    best, strips = climbed(strips)
    for seed in range(min(len(shares) - 3, _RESTARTS // len(shares) ** 2) * 3):  # single moves end at a local best
        start = np.array_split(np.random.default_rng(seed).permutation(len(shares)), 3)
        height, found = climbed([own.tolist() for own in start])
        if height > best + _LEAST_GAIN:
            best, strips = height, found
    return strips


def _moves(strips: Strips, facies: int, shares: np.ndarray) -> Iterator[Strips]:
    """The facies in a strip of its own, or in another one, at an end or beside a facies that is not rare."""
    rest = [own for own in ([other for other in strip if other != facies] for strip in strips) if own]
    if (len(rest) + 1) * (len(shares) - len(rest)) <= MAX_NODES:  # a map has a node for each tile
        yield from ([*rest[:place], [facies], *rest[place:]] for place in range(len(rest) + 1))
    for number, strip in enumerate(rest):
        for place in range(len(strip) + 1):
            if place in (0, len(strip)) or shares[strip[place - 1 : place + 1]].max() > _RARE:
                yield [*rest[:number], [*strip[:place], facies, *strip[place:]], *rest[number + 1 :]]
