"""The patches of each level, and the places around a patch at which patterns are compared."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

LANES = 16  # slots that are compared at once; each variable has a multiple of them
SEAM = 16, 4  # slots along each side of a face of a patch, in 2-D and 3-D
SEAMED = 8  # the longest side of the smallest patches that have them
SEAM_WEIGHT = 0.4  # chosen with those two to continue fractures, and checked on them
FAINTEST = 0.2  # of that; a lighter seam is left out. Chosen against thick channels that ended blind; unproven.
SCATTERED = 1024  # slots around the first patches of a lattice. Checked on the bricks.
SAMPLES = 4  # cells along each side of a patch that stand for it in costs. Checked on stone.
SMALLEST, MOST_ASPECT = 16, 8  # of the first patches: the least longest side, and that over the shortest. Unproven.
LONGEST, MOST_CELLS = 256, 1 << 16  # limits of their size


def first_patch(ranges: np.ndarray, room: np.ndarray, levels: int | None) -> np.ndarray:
    """The sides of the patches of the coarsest level: powers of two, in the proportions of the image's structures.

    The ranges are the lengths of those structures along the grid's axes, and room is the most that a side may be.
    """
    free = room > 1
    longest = ranges[free].max(initial=1.0)
    wanted = min(max(2 * longest, SMALLEST), LONGEST) if levels is None else 2.0 ** (levels - 1)
    sides = wanted * np.maximum((ranges + 1) / (longest + 1), 1 / MOST_ASPECT)  # short ranges are known only to a cell
    sides = np.minimum(2 ** np.rint(np.log2(np.maximum(sides, 1))), 2 ** np.floor(np.log2(np.maximum(room, 1))))
    while sides.prod() > MOST_CELLS:
        sides = np.maximum(sides // 2, 1)
    return sides.astype(np.int64)


def patches(first: np.ndarray) -> list[np.ndarray]:
    """From the coarsest level to single cells."""
    halved = [np.maximum(first >> level, 1) for level in range(int(first.max()).bit_length())]
    return [patch for patch in halved if patch.prod() != 2 or patch is halved[0]]


def box(axes: list[np.ndarray]) -> np.ndarray:
    """All (lag, 3) combinations."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def footprint(patch: np.ndarray) -> np.ndarray:
    """The lags of a patch's cells from its anchor, which is its middle cell."""
    return box([np.arange(side, dtype=np.int64) - side // 2 for side in patch])


def spread(patch: np.ndarray, most: int) -> list[np.ndarray]:
    """Evenly spread lags along each side."""
    counts = np.minimum(patch, most)
    return [np.arange(n, dtype=np.int64) * (s // n) + s // n // 2 - s // 2 for s, n in zip(patch, counts)]


def samples(patch: np.ndarray) -> np.ndarray:
    return box(spread(patch, SAMPLES))


def around(patch: np.ndarray, radii: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The lags of all cells within radii of a patch's middle, nearest first, and their distances in patch sides."""
    lags = box([np.arange(-radius, radius + 1, dtype=np.int64) for radius in radii])
    distances = np.sqrt((((lags + (patch > 1) / 2) / patch) ** 2).sum(axis=1))
    order = np.argsort(distances, kind="stable")
    return lags[order], distances[order]


class Template(NamedTuple):
    """For one variable."""

    lags: np.ndarray  # (slot, 3) from the anchor
    offsets: np.ndarray  # (slot, 3) from the patch's middle, in steps of half a patch or one cell
    inside: np.ndarray  # slots in the patch itself, which count only where the variable is known
    weights: np.ndarray  # of the user's kernel

    @property
    def slots(self) -> int:
        """With those that fill the last lanes."""
        return max(LANES, len(self.lags) + -len(self.lags) % LANES)


def template(patch: np.ndarray, reach: np.ndarray, neighbors: int, inside: bool, kernel: np.ndarray | None) -> Template:
    """The nearest places around a patch, or the kernel's heaviest, within a reach in cells."""
    rings = int(neighbors ** (1 / max(1, np.count_nonzero(reach)))) + 2 if kernel is None else max(kernel.shape) // 2
    lags, steps = [], []
    for side, most in zip(patch, reach):
        outward = np.arange(rings, dtype=np.int64) * max(1, side // 2)
        within = sorted({side // 4, side - 1 - side // 4})
        along = np.concatenate([-1 - outward[::-1], within, side + outward]) - side // 2
        keep = np.abs(along) <= max(most, side // 2)
        lags.append(along[keep])
        steps.append((np.arange(len(along)) - (len(along) - 1) / 2)[keep])
    places, offsets = box(lags), box(steps)
    squares, own = (offsets**2).sum(axis=1), (np.abs(offsets) < 1).all(axis=1)
    weights = _kernel_weights(offsets, kernel)
    # Opposite lags stay side by side, so that a tie in distance favours no direction.
    order = np.lexsort((np.abs(offsets @ (1e6, 1e3, 1)), squares, -weights))
    chosen = order[~own[order] & (weights[order] > 0)][:neighbors]
    chosen = np.concatenate([np.flatnonzero(own & inside), chosen])
    return Template(places[chosen], offsets[chosen], own[chosen], weights[chosen])


def with_seam(sparse: Template, patch: np.ndarray, reach: np.ndarray, weight: float) -> Template:
    """Add light slots close together against the patch's faces, so that thin bodies are continued across them."""
    if patch.max() < SEAMED or not reach.any() or weight < FAINTEST:
        return sparse
    along, faces = spread(patch, SEAM[int(reach.all())]), []
    for axis in np.flatnonzero(reach):
        faces.append(box([*along[:axis], np.array([-1, patch[axis]]) - patch[axis] // 2, *along[axis + 1 :]]))
    lags = np.concatenate(faces)
    halves = (2 * lags + (patch > 1)) / np.maximum(patch, 2)
    offsets = np.where(np.abs(halves) >= 1, np.sign(halves) * 1.5, halves)
    seam = lags, offsets, np.zeros(len(lags), bool), np.full(len(lags), SEAM_WEIGHT * weight)
    # After the nearest ring, since the first slots are those that rule most sites out.
    ring = int((np.abs(sparse.offsets).max(axis=1) < 2).sum())
    return Template(*(np.concatenate([old[:ring], new, old[ring:]]) for old, new in zip(sparse, seam)))


def scattered(sparse: Template, patch: np.ndarray, reach: np.ndarray) -> Template:
    """Many slots at random around the patch, in place of those there. Regular ones may miss the phase of a lattice."""
    widths = np.minimum(np.maximum(patch // 2, 1), reach)
    lags = footprint(patch + 2 * widths)
    lags = np.random.default_rng(0).permutation(lags[((lags + patch // 2) // patch).any(axis=1)])[:SCATTERED]
    ring = lags, np.zeros(lags.shape), np.zeros(len(lags), bool), np.ones(len(lags))
    return Template(*(np.concatenate([old[sparse.inside], new]) for old, new in zip(sparse, ring)))


def _kernel_weights(offsets: np.ndarray, kernel: np.ndarray | None) -> np.ndarray:
    if kernel is None:
        return np.ones(len(offsets))
    index = np.trunc(offsets).astype(np.int64) + np.array(kernel.shape) // 2
    within = ((index >= 0) & (index < kernel.shape)).all(axis=1)
    return np.where(within, kernel[tuple(np.where(within, index.T, 0))], 0.0) / kernel.max()
