"""What all realizations share of one level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....progress import Task
from .coding import TOP, ByteCoding
from .hard import FINE_TRUST, Pull, coarse_pull, fine_pull, usual_channels
from .lattice import Lattice
from .library import Library
from .shares import ZoneHistograms, zones_of


class SimulatedBox(NamedTuple):
    """The cells that are simulated, and what is known of them."""

    active: np.ndarray
    known: np.ndarray
    data: np.ndarray  # the values of the known cells
    targets: np.ndarray  # of the free cells: (channel,) or (channel, *shape)
    overall: np.ndarray  # the same, of all cells


class SectionLevel:
    def __init__(self, coding: ByteCoding, lattice: Lattice, block: SimulatedBox, task: Task) -> None:
        self.lattice, self.finest = lattice, max(lattice.steps) == 1
        self.in_codes = self.finest and coding.categories is not None
        images = [item.codes[None] if self.finest else coding.smoothed(item, lattice.steps) for item in coding.sections]

        def library(plane: str) -> Library:
            own = [pair for pair in zip(coding.sections, images) if pair[0].plane == plane]
            return Library([pair[0] for pair in own], [pair[1] for pair in own], lattice.steps, self.in_codes)

        planes = list(dict.fromkeys(item.plane for item in coding.sections))
        self.libraries = dict(zip(planes, task.each(library, planes)))
        self.windows = {plane: lattice.windows(plane) for plane in planes}
        self.needed = {plane: np.count_nonzero(item.anchors >= 0) for plane, item in self.windows.items()}

        self.layered = coding.layered
        self.trust = lattice.present.astype(np.uint8)
        self.pull: Pull | None = None
        self.fixed, self.fixed_codes = np.empty(0, np.int64), np.empty(0, np.uint8)
        free = lattice.present.copy()
        if block.known.any():
            self._take_data(coding, block, images, free)
        self.zones = zones_of(
            lattice, np.flatnonzero(free), block.targets if self.finest else block.overall, block.active
        )
        self.banned = None  # (facies, free cell)
        if self.in_codes and (block.targets == 0).any():
            absent = block.targets == 0
            shape = len(absent), len(self.zones.cells)
            self.banned = (
                absent[:, block.active & ~block.known] if absent.ndim > 1 else np.broadcast_to(absent[:, None], shape)
            )
        self.frequencies = {plane: self._frequencies(item, coding) for plane, item in self.libraries.items()}
        if not self.in_codes:
            self.histograms = ZoneHistograms(coding, images, self.zones)
            self.roughness = np.array([self._roughness(coding, images, axis) for axis in range(3)])

    def _take_data(self, coding: ByteCoding, block: SimulatedBox, images: list[np.ndarray], free: np.ndarray) -> None:
        codes = coding.codes(block.data)
        if not self.finest:
            self.pull, trust = coarse_pull(self.lattice, block.known, codes, usual_channels(coding, images))
            self.trust *= trust.astype(np.uint8)
            return
        self.fixed, self.fixed_codes = self.lattice.of_grid()[block.known], codes
        self.trust[self.fixed], free[self.fixed] = FINE_TRUST, False
        wanted = coding.amounts(codes) * (1 if self.in_codes else TOP)
        self.pull = fine_pull(self.lattice, self.fixed, wanted, free, coding)

    def _mean(self, by_zone: np.ndarray) -> np.ndarray:
        return np.average(by_zone, axis=0, weights=self.zones.sizes)

    def _frequencies(self, library: Library, coding: ByteCoding) -> np.ndarray:
        """How often each kind of pattern should be used, given the target shares of the facies."""
        if coding.channels == 1:
            return library.frequencies
        ratios = (self._mean(self.zones.targets) + 1e-6) / coding.shares
        frequencies = library.frequencies * ratios[library.middles]
        return frequencies / frequencies.sum()

    def _roughness(self, coding: ByteCoding, images: list[np.ndarray], axis: int) -> np.ndarray:
        """By channel, the mean squared difference that neighbours along an axis should have."""
        squares = [
            item.steps(image, axis, self.lattice.steps[axis]) ** 2 if axis in item.axes else np.empty((len(image), 0))
            for item, image in zip(coding.sections, images)
        ]
        roughness = coding.averaged(squares) * np.ones(coding.channels)
        if coding.channels == 1:
            return roughness
        targets = self.zones.targets
        return roughness * self._mean(targets * (1 - targets)) / (coding.shares * (1 - coding.shares))
