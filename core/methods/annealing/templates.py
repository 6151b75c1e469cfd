"""Templates: which cells make up a pattern, and in what order."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from ...errors import InputError
from ...parameters import numbers

MAX_NODES = 255
_FORMS = "Give its size along x, y and z, such as 3x3 or 3x3x2, or a picture of 0 and 1, such as 010/111/010."


def template_mask(given: Any) -> np.ndarray:
    """(layer, row, column), true at the nodes, from sizes, from an array of 0 and 1, or from either as text."""
    values = numbers(_parsed(given) if isinstance(given, str) else given, "The template")
    if values.ndim == 1 and len(values) in (2, 3) and all(size >= 1 and size.is_integer() for size in values.tolist()):
        _check_size(values.prod())
        values = np.ones(values[::-1].astype(int))
    if values.ndim not in (2, 3) or not np.isin(values, (0, 1)).all():
        raise InputError(f"The template {given!r} cannot be read. {_FORMS}")
    _check_size(values.sum())
    mask = values.reshape(-1, *values.shape[-2:]) == 1
    return mask[tuple(slice(axis.min(), axis.max() + 1) for axis in np.nonzero(mask))].copy()


def _check_size(nodes: float) -> None:
    if not 2 <= nodes <= MAX_NODES:
        raise InputError(f"The template must have 2 to {MAX_NODES} cells, not {nodes:,.0f}. Try 3x3.")


def _parsed(text: str) -> Any:
    if re.fullmatch(r"\s*\d+(\s*[x×*,]\s*\d+){1,2}\s*", text, re.IGNORECASE):
        return [float(size) for size in re.findall(r"\d+", text)]
    layers = [layer.split("/") for layer in "".join(text.split()).split("|")]
    even = len({(len(layer), len(row)) for layer in layers for row in layer}) == 1
    if not even or not re.fullmatch(r"[01/|\s]+", text):
        raise InputError(f"The template {text!r} cannot be read. {_FORMS}")
    return [[list(map(int, row)) for row in layer] for layer in layers]


def template_text(mask: np.ndarray) -> str:
    """The picture that template_mask reads."""
    return "|".join("/".join("".join(map(str, row)) for row in layer) for layer in mask.astype(int).tolist())


def node_positions(mask: np.ndarray) -> np.ndarray:
    """(node, 3) as layer, row and column. Nodes run as in GSLIB: x fastest, then northward, then upward."""
    layer, row, column = np.nonzero(mask[::-1, ::-1])
    return np.column_stack([len(mask) - 1 - layer, mask.shape[1] - 1 - row, column])


def central_node(nodes: np.ndarray) -> np.ndarray:
    return nodes[np.argmin(((nodes - nodes.mean(axis=0)) ** 2).sum(axis=1))]


def template_parts(nodes: np.ndarray) -> list[np.ndarray]:
    """The template, ever smaller parts around its centre, and its line along each axis.

    Each is (placement, node) indices into the nodes. A 4 × 4 template gives itself, its four 3 × 3 parts, its nine
    2 × 2 parts, its four rows and its four columns.
    """
    offsets = nodes - central_node(nodes)
    offsets = offsets * np.where(offsets.sum(axis=0) < 0, -1, 1)
    window = np.where(offsets > 0, 2 * offsets, 1 - 2 * offsets).max(axis=1)
    chosen = [np.ones(len(nodes), bool)]
    for size in np.unique(window)[::-1]:
        if 2 <= (window <= size).sum() <= 0.6 * chosen[-1].sum():
            chosen.append(window <= size)
    for axis in range(3):
        line = ~np.delete(offsets, axis, axis=1).any(axis=1)
        if line.sum() >= 2 and not any(np.array_equal(line, other) for other in chosen):
            chosen.append(line)
    return [_placements(nodes[part], nodes) for part in chosen]


def _placements(part: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    number = {tuple(node): index for index, node in enumerate(nodes.tolist())}
    found = [[number.get(tuple(node), -1) for node in (part - part[0] + start).tolist()] for start in nodes]
    return np.array([placement for placement in found if min(placement) >= 0])
