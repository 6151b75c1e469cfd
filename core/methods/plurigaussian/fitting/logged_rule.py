"""A truncation map from the facies of boreholes or points, for those who have no other."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....data.boreholes.boreholes import Boreholes, hole_numbers
from ....data.points import Points
from ....errors import InputError
from ..maps.transitions import facies_index, pair_counts
from ..maps.truncation_map import TruncationMap


def rule_of(points: Points) -> TruncationMap:
    """The commonest facies has the first field to itself, and touches all others.

    They share the second field, in the order that lets those touch that most often do so in the data.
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
    order = [codes[first], codes[strip].tolist() if len(strip) > 1 else codes[second]]
    shares = np.maximum(shares / shares.sum(), 1e-4)
    rule = TruncationMap.rectangular(dict(zip(codes.tolist(), shares / shares.sum())), order)
    return replace(rule, legend=points.legend, name=points.name)
