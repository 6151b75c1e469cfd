"""How deep each cell lies in its facies, kept in the low bits of its code.

The slots around a large patch are far apart, and most would miss a thin body. Depths let them sense it from nearby.
"""

from __future__ import annotations

import numpy as np

CROP, SOLID_CROP = 300, 64  # cells along each side, in which bodies are measured
DEEPEST = 4  # cells; no greater depths are told apart
# Codes for each cell of depth; DEEPEST of them stay under the distance between two facies. Both were chosen to
# continue fractures, and this one is checked on them.
STRONGEST = 112
SPECKS = 0.01  # of the cells of a facies; fewer need not be made anew where patches meet. Unproven.


def _pairs(shape: tuple[int, ...]) -> list[tuple[tuple[slice, ...], tuple[slice, ...]]]:
    """The two cells of all adjacent pairs, along each axis."""
    whole = (slice(None),)
    return [
        (whole * axis + (slice(1, None),), whole * axis + (slice(-1),)) for axis, side in enumerate(shape) if side > 1
    ]


def _contacts(facies: np.ndarray, counted: np.ndarray | None = None) -> np.ndarray:
    """The cells that touch another facies. With a mask, both cells must be in it."""
    touching = np.zeros(facies.shape, bool)
    for first, second in _pairs(facies.shape):
        differ = facies[first] != facies[second]
        if counted is not None:
            differ &= counted[first] & counted[second]
        touching[first] |= differ
        touching[second] |= differ
    return touching


def _steps_from(cells: np.ndarray) -> np.ndarray:
    steps, beyond = np.zeros(cells.shape, np.uint8), ~cells
    for _ in range(DEEPEST):
        steps += beyond
        before = beyond.copy()
        for first, second in _pairs(cells.shape):
            beyond[first] &= before[second]
            beyond[second] &= before[first]
    return steps


def thinness(facies: np.ndarray) -> float:
    """The share of the cells that touch another facies, among those that are not of the commonest."""
    facies = _middle(facies)
    rare = facies != np.bincount(facies.ravel()).argmax()
    return float(_contacts(facies)[rare].mean()) if rare.any() else 0.0


def has_specks(facies: np.ndarray) -> bool:
    """Whether some facies often has cells that touch none of their own."""
    facies = _middle(facies, CROP if min(facies.shape) == 1 else SOLID_CROP)
    alone = np.ones(facies.shape, bool)
    for first, second in _pairs(facies.shape):
        differ = facies[first] != facies[second]
        alone[first] &= differ
        alone[second] &= differ
    return bool((np.bincount(facies[alone], minlength=64) > SPECKS * np.bincount(facies.ravel(), minlength=64)).any())


def _middle(values: np.ndarray, crop: int = CROP) -> np.ndarray:
    return values[tuple(slice(max(0, side - crop) // 2, (side + crop) // 2) for side in values.shape)]


def body_length(facies: np.ndarray) -> float:
    """The longest side of the box around a body that is not of the commonest facies, on average over their cells."""
    from scipy.ndimage import find_objects, label

    facies = _middle(facies)
    bodies = label(facies != np.bincount(facies.ravel()).argmax(), np.ones((3, 3, 3)))[0]
    lengths = [max(part.stop - part.start for part in box) for box in find_objects(bodies)]
    return float(np.average(lengths, weights=np.bincount(bodies.ravel())[1:])) if lengths else 0.0


class Depths:
    def __init__(self, facies: np.ndarray, sites: np.ndarray, side: int) -> None:
        """Of the facies of the stacked 3-D images, with flat sites to measure, and the first patches' side."""
        steps = np.concatenate([_steps_from(_contacts(image)).ravel() for image in facies])
        places = facies.ravel()[sites].astype(np.int64) * (DEEPEST + 1) + steps[sites]
        table = np.bincount(places, minlength=64 * (DEEPEST + 1)).reshape(64, -1)
        counts = table.sum(axis=1)
        self.typical = (2 * table.cumsum(axis=1) < counts[:, None]).sum(axis=1).astype(np.uint8)  # by facies
        # Thick bodies need no depths, which would only make larger copies. Nor do bodies that fit in a patch, and
        # depths would begin more of them than the image has.
        length = np.clip(body_length(facies[0]) / side - 1, 0, 1)
        self.scale = np.uint16(4 * round(STRONGEST / 4 * thinness(facies[0]) * length))
        self.of_image = steps.astype(np.uint16) * self.scale

    def of_data(self, facies: np.ndarray, known: np.ndarray) -> np.ndarray:
        """As deep as is typical of their facies, within what the known cells around them allow."""
        contacts = _contacts(facies, known)
        least, most = _steps_from(contacts | _contacts(known)), _steps_from(contacts)
        return (np.clip(self.typical[facies], least, most) * known).astype(np.uint16) * self.scale  # type: ignore[no-any-return]
