"""The path of a deviated hole, by the method of minimum curvature or through given places."""

from __future__ import annotations

import numpy as np

_TURN = np.radians(1.0)  # the most that a straight piece of hole stands for


class Trajectory:
    """Circular arcs between the stations of a survey. Above the first and below the last, the hole is straight.

    Dips are in degrees below the horizontal, and azimuths clockwise from north.
    """

    def __init__(self, depths: np.ndarray, dips: np.ndarray, azimuths: np.ndarray) -> None:
        dip, azimuth = np.radians(dips), np.radians(azimuths)
        level = np.where(np.abs(dips) == 90, 0, np.cos(dip))
        directions = np.column_stack([level * np.sin(azimuth), level * np.cos(azimuth), -np.sin(dip)])
        self.depths, self.directions = depths, np.vstack([directions, directions[-1]])
        self.sizes = np.r_[np.diff(depths), np.inf]
        chords = np.linalg.norm(np.diff(self.directions, axis=0), axis=1)
        self.turns = 2 * np.arcsin(np.minimum(chords / 2, 1))
        arcs = self._along(np.arange(len(depths) - 1), self.sizes[:-1])
        self.stations = np.cumsum(np.vstack([depths[0] * directions[0], arcs]), axis=0)

    def _along(self, arc: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """The offsets from the starts of arcs."""
        first, last, turn = self.directions[arc], self.directions[arc + 1], self.turns[arc][:, None]
        angle = turn * (np.maximum(distances, 0) / self.sizes[arc])[:, None]
        inward = (last - first * np.cos(turn)) / np.maximum(np.sin(turn), 1e-12)
        ahead, aside = np.sinc(angle / np.pi), np.sin(angle / 2) * np.sinc(angle / 2 / np.pi)
        return distances[:, None] * (first * ahead + inward * aside)

    def offsets(self, depths: np.ndarray) -> np.ndarray:
        """From the collar to depths along the hole, (n, 3)."""
        arc = np.maximum(np.searchsorted(self.depths, depths, side="right") - 1, 0)
        return self.stations[arc] + self._along(arc, depths - self.depths[arc])

    def bends(self) -> np.ndarray:
        """Depths between which the hole is nearly straight."""
        arcs = zip(self.depths, self.depths[1:], np.ceil(self.turns / _TURN).astype(int))
        return np.concatenate([np.empty(0), *(np.linspace(top, base, n + 1) for top, base, n in arcs if n)])


class Polyline:
    """Straight pieces between places at known depths, which go on beyond the first and the last.

    A hole with one place is vertical.
    """

    def __init__(self, depths: np.ndarray, places: np.ndarray) -> None:
        self.depths, first = np.unique(depths, return_index=True)
        self.places = places[first]
        slopes = np.diff(self.places, axis=0) / np.diff(self.depths)[:, None]
        self.slopes = slopes if len(slopes) else np.array([[0, 0, -1.0]])
        self.collar = self._at(np.zeros(1))[0]

    def _at(self, depths: np.ndarray) -> np.ndarray:
        piece = np.clip(np.searchsorted(self.depths, depths, side="right") - 1, 0, len(self.slopes) - 1)
        return self.places[piece] + (depths - self.depths[piece])[:, None] * self.slopes[piece]

    def offsets(self, depths: np.ndarray) -> np.ndarray:
        return self._at(depths) - self.collar

    def bends(self) -> np.ndarray:
        """Each interval stays one piece."""
        return np.empty(0)
