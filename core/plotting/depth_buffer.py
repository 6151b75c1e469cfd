"""Which of many flat faces is nearest in each pixel. Sorting whole faces, as matplotlib does, gets that wrong."""

from __future__ import annotations

import numpy as np

from ..progress import Task


def nearest_faces(corners: np.ndarray, shape: tuple[int, int], task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The number of the face in each pixel, or -1, and its nearness there. Row 0 is at the bottom.

    The corners (face, 4, 3) of convex faces are x and y in pixels, and a nearness.
    """
    seen, nearness = np.full(shape[0] * shape[1], -1, np.int64), np.full(shape[0] * shape[1], -np.inf)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])
    order = np.argsort(corners[..., 2].mean(axis=1))  # the farthest first, which settles most pixels in one round
    order = order[np.abs(normals[order, 2]) > 1e-9]
    for first, last in task.chunks(len(order)):
        faces = order[first:last]
        across = corners[faces, :, 0]
        owners, x = _covered(across.min(axis=1), across.max(axis=1), shape[1])
        faces = faces[owners]
        owners, y = _covered(*_heights(corners[faces], x + 0.5), shape[0])
        start, slopes = corners[faces, 0], -normals[faces, :2] / normals[faces, 2:]
        at_foot = start[:, 2] + slopes[:, 0] * (x + 0.5 - start[:, 0]) + slopes[:, 1] * (0.5 - start[:, 1])
        pixels, near, faces = y * shape[1] + x[owners], at_foot[owners] + slopes[owners, 1] * y, faces[owners]
        while (ahead := near > nearness[pixels]).any():  # of several in one pixel, any may be the one that is written
            pixels, near, faces = pixels[ahead], near[ahead], faces[ahead]
            nearness[pixels] = near
            won = nearness[pixels] == near
            seen[pixels[won]] = faces[won]
    return seen.reshape(shape), nearness.reshape(shape)


def _covered(lows: np.ndarray, highs: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel whose middle lies in a span, the number of the span and that of the pixel."""
    first, last = (np.ceil(ends - 0.5).clip(0, size).astype(np.int64) for ends in (lows, highs))
    counts = np.maximum(last - first, 0)
    owners = np.repeat(np.arange(len(counts), dtype=np.int64), counts)
    return owners, np.arange(len(owners)) + (first - np.cumsum(counts) + counts)[owners]


def _heights(corners: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where an upright line enters and leaves each face."""
    start, end, x = corners[..., :2], np.roll(corners[..., :2], -1, axis=1), x[:, None]
    met, run = (start[..., 0] <= x) != (end[..., 0] <= x), end - start
    y = start[..., 1] + run[..., 1] * (x - start[..., 0]) / np.where(met, run[..., 0], 1)
    return np.where(met, y, np.inf).min(axis=1), np.where(met, y, -np.inf).max(axis=1)
