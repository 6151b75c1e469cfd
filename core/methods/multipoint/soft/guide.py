"""A rough ground for each realization, which has every facies as often as the probabilities say.

Matched directly, the probabilities would lay out all realizations alike, and too smooth. A guide differs each time. The
patterns follow it as far as the probabilities tell, and give its bodies their shapes.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import log_ndtr

from ....progress import Task

# These were chosen on Strebelle's channels and on smooth plurigaussian bodies in 3-D.
FULL = 0.3  # a guide is followed in full where the probabilities explain this share of the variance
FOLLOWED = 0.75  # by an image, at most. More breaks its channels, and less makes the realizations too alike.
PULL = 0.8  # of each sweep of sections
SMOOTHER = 0.92  # its contacts are at least this share of the usual ones. Patterns add some.
SOFTENING = 0.7  # of a second variable, in cells
_WIDTHS = np.geomspace(0.3, 0.04, 9)  # of the noise, in mean lengths between contacts


class Guide:
    def __init__(
        self, shares: np.ndarray, usual: np.ndarray, rates: np.ndarray, hard: np.ndarray | None = None
    ) -> None:
        """The probabilities and the usual shares by facies, the rates of contacts, and the known facies or -1."""
        told = (((shares - usual) ** 2).sum(axis=0) / np.maximum(1 - (usual**2).sum(axis=0), 1e-3)).astype(np.float32)
        told = np.maximum(told, ndimage.gaussian_filter(told, np.minimum(0.25 / rates, 8)))  # edges are told too
        self.shares, self.strengths, self.rates = shares, np.minimum(told / FULL, 1), rates
        self.logs = np.log(shares + 1e-12).astype(np.float32)
        if hard is None:
            return
        for widths in np.minimum(np.outer(_WIDTHS, 1 / rates), np.array(hard.shape) / 4):
            self.widths = widths
            if contacts(self.draw(np.random.default_rng(0))).sum() >= SMOOTHER * rates.sum():
                break
        if (hard >= 0).any():
            self.logs = np.log(self._near_data(hard) + 1e-12).astype(np.float32)

    def _near_data(self, hard: np.ndarray) -> np.ndarray:
        """What the probabilities miss at the data is spread as far as the noise is alike."""
        widths = 2**0.5 * self.widths
        mass = np.prod([np.exp(-0.5 * (np.arange(-200, 201) / max(width, 0.1)) ** 2).sum() for width in widths])

        def spread(values: np.ndarray) -> np.ndarray:
            return mass * ndimage.gaussian_filter(values.astype(np.float32), widths, mode="constant")  # type: ignore[no-any-return]

        weights = (hard >= 0) / np.maximum(spread(hard >= 0), 1)
        doubts = np.sqrt(self.shares * (1 - self.shares) + 0.01)
        misses = ((hard == at) - own for at, own in enumerate(self.shares))
        return np.clip(
            self.shares + doubts * [spread(weights * own / doubt) for own, doubt in zip(misses, doubts)], 0, 1
        )  # type: ignore[no-any-return]

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """The greatest of log-probabilities plus Gumbel's noise has just those probabilities."""
        white = generator.standard_normal(self.logs.shape, np.float32)
        noise = ndimage.gaussian_filter(white, (0, *self.widths), mode="wrap", truncate=3)
        return (self.logs - np.log(1e-30 - log_ndtr(noise / noise.std()))).argmax(axis=0)  # type: ignore[no-any-return]

    def maps(self, facies: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Second variables with these levels by facies: the guide where it is followed, and the means elsewhere."""
        means = np.einsum("vk,k...->v...", levels, self.shares)
        softened = np.array([ndimage.gaussian_filter(own[facies], SOFTENING) for own in levels])
        return means + FOLLOWED * self.strengths * (softened - means)  # type: ignore[no-any-return]

    def pulling(self, sampler: Any, facies: np.ndarray) -> Any:
        """A copy of a sampler of sections, whose levels are pulled towards these facies."""
        from ..sections.coding import TOP

        sampler, facies, strengths = copy(sampler), facies[sampler.box].ravel(), self.strengths[sampler.box].ravel()
        sampler.levels = list(map(copy, sampler.levels))
        for level in sampler.levels:
            cells, size = level.lattice.of_grid()[sampler.shown].ravel(), level.lattice.size
            counts = np.maximum(np.bincount(cells, minlength=size), 1)
            shares = np.bincount(facies * size + cells, minlength=len(self.logs) * size).reshape(-1, size) / counts
            wanted, own = shares if level.in_codes else TOP * np.sqrt(shares), np.bincount(cells, strengths, size)
            level.pull = _Pull(wanted.astype(np.float32), (PULL * own / counts).astype(np.float32), level.pull)
        return sampler


class _Pull(NamedTuple):
    wanted: np.ndarray  # (channel, cell)
    strengths: np.ndarray
    of_data: Any  # the pull of the hard data, which has the last word

    def apply(self, scores: np.ndarray, task: Task) -> None:
        scores += self.strengths * (self.wanted - scores)
        if self.of_data is not None:
            self.of_data.apply(scores, task)


def contacts(values: np.ndarray) -> np.ndarray:
    """The share of adjacent cells that differ, along each axis. An axis of one cell has none."""
    steps = [np.diff(values, axis=axis) for axis in range(3)]
    return np.array([(np.abs(own) > 0).sum() / max((~np.isnan(own)).sum(), 1) + 1e-3 for own in steps])
