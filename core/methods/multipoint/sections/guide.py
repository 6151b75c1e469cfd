"""How sharp probabilities of the facies act on the levels.

Local targets would lay out all realizations alike. So each one draws a rough ground of its own, which has every facies
as often as the probabilities say, and its sweeps are pulled towards that as far as the probabilities tell.
"""

from __future__ import annotations

from copy import copy
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage
from scipy.special import log_ndtr

from .coding import TOP
from .level import SectionLevel
from .sampler import SectionSampler

PULL = 0.5  # of each sweep, where the probabilities are sure. Chosen on smooth plurigaussian bodies.
ROUGHER = 1.0  # contacts of a guide, over those of the sections. The sweeps smooth some away.
_WIDTHS = np.geomspace(0.3, 0.04, 9)  # of the noise, in mean lengths between contacts


class GuidePull(NamedTuple):
    wanted: np.ndarray  # (channel, cell)
    strengths: np.ndarray
    of_data: Any  # the pull of the hard data, which has the last word

    def apply(self, scores: np.ndarray) -> None:
        scores += self.strengths * (self.wanted - scores)
        if self.of_data is not None:
            self.of_data.apply(scores)


class Guide:
    def __init__(self, shares: np.ndarray, usual: np.ndarray, ground: np.ndarray) -> None:
        """The probabilities and the usual shares by facies, and a realization without them, all on the grid."""
        self.logs, rates = np.log(shares + 1e-12).astype(np.float32), _contacts(ground)
        self.active = ~np.isnan(ground)
        for self.widths in np.minimum(np.outer(_WIDTHS, 1 / rates), np.array(ground.shape) / 4):
            drawn = np.where(self.active, self.draw(np.random.default_rng(0)), np.nan)
            if _contacts(drawn).sum() >= ROUGHER * rates.sum():
                break
        told = 1 - (1 - (shares**2).sum(axis=0)) / np.maximum(1 - (usual**2).sum(axis=0), 1e-3)
        self.strengths = PULL * ndimage.gaussian_filter(np.maximum(told, 0), np.minimum(0.25 / rates, 8))

    def draw(self, generator: np.random.Generator) -> np.ndarray:
        """The greatest of log-probabilities plus Gumbel's noise has just those probabilities."""
        shape = self.logs.shape
        noise = ndimage.gaussian_filter(generator.standard_normal(shape, np.float32), (0, *self.widths), mode="wrap")
        return (self.logs - np.log(-log_ndtr(noise / noise.std()) + 1e-30)).argmax(axis=0)  # type: ignore[no-any-return]

    def guided(self, sampler: SectionSampler, generator: np.random.Generator) -> SectionSampler:
        """A copy for one realization."""
        facies, sampler = self.draw(generator), copy(sampler)
        sampler.levels = [self._level(level, facies, sampler) for level in sampler.levels]
        return sampler

    def _level(self, level: SectionLevel, facies: np.ndarray, sampler: SectionSampler) -> SectionLevel:
        active, level, size = self.active[sampler.box], copy(level), level.lattice.size
        cells = level.lattice.of_grid()[sampler.shown][active]
        counts = np.maximum(np.bincount(cells, minlength=size), 1).astype(np.float32)
        sums = np.bincount(facies[sampler.box][active] * size + cells, minlength=len(self.logs) * size)
        shares = sums.reshape(-1, size).astype(np.float32) / counts
        strengths = np.bincount(cells, self.strengths[sampler.box][active], size).astype(np.float32) / counts
        level.pull = GuidePull(shares if level.in_codes else TOP * np.sqrt(shares), strengths, level.pull)  # type: ignore[assignment]
        return level


def _contacts(values: np.ndarray) -> np.ndarray:
    """The share of adjacent cells that differ, along each axis."""
    steps = (np.diff(values, axis=axis) for axis in range(3))
    return np.array([((np.abs(own) > 0).sum() + 1) / ((~np.isnan(own)).sum() + 2) for own in steps])
