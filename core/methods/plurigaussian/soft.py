"""Soft data with plurigaussian facies.

What the data tell is the mean of the latent fields, which comes to local proportions. The fields then stand for what is
left, so their scales shrink until the facies have as many contacts as they have without soft data.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import erf, ndtr, ndtri

from ...data.soft.soft_data import SoftData
from ...grids.grid import Grid
from ...progress import Task
from ..soft import drawn_grounds, told_by
from .maps.local_maps import LocalMaps
from .models import stretched
from .settings import FaciesModel

STEP = 0.05  # of normal scores. Cells whose shares differ by less share a map.
SUREST = 3.5  # in normal scores, so that a well may still contradict the soft data
FACTORS = np.geomspace(1, 0.1, 25)
PAIRS = 20_000  # of adjacent cells along each axis, at which contacts are counted


class Steering:
    """It turns the model and the maps of a run without soft data into those with them."""

    def __init__(
        self, soft: SoftData, plain: Any, settings: FaciesModel, maps: LocalMaps, grid: Grid, task: Task
    ) -> None:
        self.grid, grounds = grid, [values[0] for values in drawn_grounds(plain, grid, task)]
        told = told_by(soft, settings.rule.variable, grid, grounds, self._shares(maps), task)
        self.words, self.ratios = told.words, told.shares / np.maximum(told.usual, 1e-6).astype(np.float32)
        self.factor = self._factor(settings, told.shares)

    def _shares(self, maps: LocalMaps) -> np.ndarray:
        if not maps.varies:
            return maps.shares.reshape(-1, 1, 1, 1)
        return maps.shares.astype(np.float32)[:, maps.places(np.arange(self.grid.size))].reshape(-1, *self.grid.shape3d)

    def _factor(self, settings: FaciesModel, shares: np.ndarray) -> float:
        """A facies that is cut off one field at the score t begins or ends φ(t)·E|Δt − ΔZ| times between two cells."""
        grid, generator = self.grid, np.random.default_rng(0)
        models = settings.models[: 1 + settings.rule.uses_both_fields]
        active, shares = grid.active.reshape(grid.shape3d), shares.reshape(len(shares), -1)
        found, wanted = np.zeros(len(FACTORS)), 0.0
        for axis in (0, 1):  # along the layers only, where a trend with depth adds no contacts
            stride, paired = (1, grid.nx)[axis], active & np.roll(active, -1, 2 - axis)
            np.moveaxis(paired, 2 - axis, 0)[-1] = False
            if not paired.any():
                continue
            cells = generator.choice(np.flatnonzero(paired), PAIRS)
            ends = np.clip(ndtri([shares[:, cells], shares[:, cells + stride]]), -SUREST, SUREST)
            density, steps = np.exp(-0.5 * ends.mean(axis=0) ** 2), ends[1] - ends[0]
            lags = np.outer(1 / FACTORS, np.eye(grid.ndim)[axis] * grid.cell)
            spreads = np.sqrt(2 * np.mean([model.variogram(lags) for model in models], axis=0)) + 1e-9
            for at, spread in enumerate(spreads):
                score = steps / (spread * 2**0.5)
                found[at] += (density * (spread * (2 / np.pi) ** 0.5 * np.exp(-(score**2)) + steps * erf(score))).sum()
            layers = cells // (grid.nx * grid.ny)
            means = (
                np.array([np.bincount(layers, own)[layers] for own in shares[:, cells]]) / np.bincount(layers)[layers]
            )
            wanted += spreads[0] * (2 / np.pi) ** 0.5 * np.exp(-0.5 * ndtri(np.clip(means, 0, 1)) ** 2).sum()
        return float(FACTORS[np.argmin(np.abs(found - wanted))])

    def __call__(self, settings: FaciesModel, maps: LocalMaps, task: Task) -> tuple[FaciesModel, LocalMaps]:
        shares = (self.ratios * np.maximum(self._shares(maps), 1e-6).astype(np.float32)).reshape(len(self.ratios), -1)
        scores = np.clip(ndtri(shares / shares.sum(axis=0)), -SUREST, SUREST)
        rounded = ndtr(np.arange(-SUREST, SUREST + STEP, STEP))[np.rint((scores + SUREST) / STEP).astype(np.int64)]
        steered = LocalMaps(settings.rule, rounded / rounded.sum(axis=0), task)
        models = tuple(stretched(model, np.array([self.factor])) for model in settings.models)
        return settings._replace(models=models), steered.lenient()
