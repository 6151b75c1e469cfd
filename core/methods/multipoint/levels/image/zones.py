"""Rotation and scaling, rounded to a few zones that each have one matrix from lags in the grid to lags in the image."""

from __future__ import annotations

import numpy as np

MOST_ZONES = 72  # each has its own index on every level
_MIXERS = np.random.default_rng(0).integers(1 << 62, size=9)


class OrientationZones:
    def __init__(self, maps: np.ndarray, sides: np.ndarray) -> None:
        """The maps are those of lag_maps, and the sides those of the largest image."""
        self.sides = sides
        self.of_cells = np.empty(0, np.uint8)
        self.matrices = maps.astype(float).round(6) if len(maps) else np.eye(3)[None]
        if len(maps) > 1:
            entries = maps.reshape(len(maps), 9)
            step = 0.02 * np.median(np.abs(entries).max(axis=1))
            while len(keys := np.unique(key := np.rint(entries / step).astype(np.int64) @ _MIXERS)) > MOST_ZONES:
                step *= max(1.15, (len(keys) / MOST_ZONES) ** 0.25)
            zones = np.searchsorted(keys, key)
            means = [np.bincount(zones, entry) / np.bincount(zones) for entry in entries.T]
            self.matrices, self.of_cells = np.transpose(means).reshape(-1, 3, 3), zones.astype(np.uint8)

    def in_image(self, lags: np.ndarray) -> np.ndarray:
        """(zone, lag, 3). None is longer than half the image."""
        mapped = sum(self.matrices[:, None, :, axis] * lags[None, :, axis, None] for axis in range(3))
        return np.clip(np.rint(mapped), -(self.sides // 2), self.sides // 2).astype(np.int64)

    def in_grid(self, lengths: np.ndarray) -> np.ndarray:
        """The lengths along the grid's axes of an ellipsoid with these lengths along the image's, in most zones."""
        return np.quantile(1 / np.sqrt(((self.matrices / lengths[:, None]) ** 2).sum(axis=1)), 0.25, axis=0)
