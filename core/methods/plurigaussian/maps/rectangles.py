"""Classic rules: the plane is cut into strips along the first field, a strip along the second, and so on in turn."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....errors import InputError

EDGE = 10.0  # stands for an infinite threshold
_DEEPEST = 64  # one group for each facies that a map may have


def parse_order(text: str) -> tuple[Any, ...]:
    """Nested names from 'clay, (silt, sand), gravel'."""
    groups: list[list[Any]] = [[]]
    for word in filter(None, map(str.strip, re.findall(r"[()\[\]]|[^()\[\],;\n]+", text))):
        if word in "([":
            groups.append([])
        elif word not in ")]":
            groups[-1].append(word)
        elif len(groups) > 1:
            inner = tuple(groups.pop())
            groups[-1].append(inner)
        else:
            groups.clear()
            break
    if len(groups) != 1:
        raise InputError(f"Order of facies: the brackets of {text!r} do not pair. Write it as in 'a, (b, c), d'.")
    return tuple(groups[0])


def leaves(order: Any, depth: int = 0) -> Iterator[Any]:
    if depth > _DEEPEST:
        raise InputError(f"Order of facies: groups are nested more than {_DEEPEST} deep. Remove needless brackets.")
    if isinstance(order, (list, tuple)):
        for item in order:
            yield from leaves(item, depth + 1)
    else:
        yield order


def renamed(order: Any, names: dict[Any, Any]) -> Any:
    """The same nesting, as tuples, with each facies replaced."""
    if not isinstance(order, (list, tuple)):
        return names[order]
    if len(order) == 0:
        raise InputError("Order of facies: a group is empty. Remove it, or put a facies in it.")
    return tuple(renamed(item, names) for item in order)


def boxes(order: Sequence[Any], codes: Sequence[float], shares: np.ndarray) -> np.ndarray:
    """Thresholds (facies, field, low or high, place) from shares (facies, place)."""
    from scipy.special import ndtri

    result = np.empty((len(codes), 2, 2, shares.shape[1]))

    def share(item: Any) -> np.ndarray:
        return shares[[codes.index(code) for code in leaves(item)]].sum(axis=0)

    def cut(item: Any, box: np.ndarray, field: int) -> None:
        if not isinstance(item, tuple):
            result[codes.index(item)] = box
            return
        ends = np.cumsum([np.zeros(shares.shape[1]), *map(share, item)], axis=0)
        ends /= np.maximum(ends[-1], 1e-300)
        ends = box[field, 0] * (1 - ends) + box[field, 1] * ends
        for position, part in enumerate(item):
            inner = box.copy()
            inner[field] = ends[position : position + 2]
            cut(part, inner, 1 - field)

    cut(tuple(order), np.tile([[0.0], [1.0]], (2, 1, shares.shape[1])), 0)
    return np.clip(ndtri(np.clip(result, 0, 1)), -EDGE, EDGE)


def box_index(thresholds: np.ndarray, first: np.ndarray, second: np.ndarray, places: Any = (0,)) -> np.ndarray:
    """The facies whose box holds each pair of values. Each pair has a place, or one serves them all."""
    pair = np.clip([first, second], -0.99 * EDGE, 0.99 * EDGE)
    index, places = np.zeros(len(first), np.uint8), np.asarray(places)
    if len(places) == 1:
        for facies, box in enumerate(thresholds[..., places]):
            index[((pair >= box[:, 0]) & (pair < box[:, 1])).all(axis=0)] = facies
        return index
    left, sizes = np.arange(len(first)), np.diff(np.tanh(thresholds[..., places[len(places) // 2]])).prod(axis=(1, 2))
    for facies in np.argsort(-sizes).tolist():  # large boxes first, so that few pairs are left for the others
        box = thresholds[facies].take(places, axis=-1)
        inside = ((pair >= box[:, 0]) & (pair < box[:, 1])).all(axis=0)
        index[left[inside]] = facies
        left, pair, places = left[~inside], pair[:, ~inside], places[~inside]
    return index


def weighted_nodes(thresholds: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Nodes, facies and weights of the Voronoi map that equals the boxes of one place: a node in each tile."""
    centres, weights = [], []
    for field in range(2):
        cuts = np.unique(thresholds[:, field].round(12))[1:-1]
        ends = np.r_[cuts[0] - 1.5, cuts, cuts[-1] + 1.5] if len(cuts) else np.zeros(2)
        middle = (ends[:-1] + ends[1:]) / 2
        centres.append(middle)
        weights.append(np.r_[0, np.cumsum((cuts - middle[1:]) ** 2 - (cuts - middle[:-1]) ** 2)])
    first, second = (axis.ravel() for axis in np.meshgrid(*centres))
    weight = np.add(*np.meshgrid(*weights)).ravel()
    return np.column_stack([first, second]), box_index(thresholds, first, second), weight
