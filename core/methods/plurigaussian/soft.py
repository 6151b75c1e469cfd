"""Soft data with plurigaussian facies.

What the data tell is the mean of the latent fields, which comes to local proportions. The fields then stand for what is
left, so their scales shrink until the facies have as many contacts as they have without soft data.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.ndimage import distance_transform_edt
from scipy.special import ndtr, ndtri

from ...data.conditioning import Conditioning
from ...grids.grid import Grid
from ...progress import Task
from ..soft import drawn_grounds, told_by
from .maps.local_maps import LocalMaps
from .models import stretched
from .settings import FaciesModel

STEP = 0.05  # of normal scores. Cells whose shares differ by less share a map.
SUREST = 3.5  # in normal scores, so that a well may still contradict the soft data
FACTORS = np.geomspace(1, 0.1, 16)
# Soft data that are read with less trust add a short structure to the fields. Chosen on Kasted.
TRUSTED, ERROR_SHARE, ERROR_SCALE = 0.6, 0.4, 0.08
FADING = 2.0  # cells into a gap, so that the edge of such data does not show as a contact
PAIRS = 20_000  # of adjacent cells along each axis, at which contacts are counted


class Steering:
    """It turns the model and the maps of a run without soft data into those with them."""

    def __init__(
        self, data: Conditioning, plain: Any, settings: FaciesModel, maps: LocalMaps, grid: Grid, task: Task
    ) -> None:
        self.grid, grounds = grid, [values[0] for values in drawn_grounds(plain, grid, task)]
        told = told_by(data, settings.rule.variable, grid, grounds, self._shares(maps), task)
        self.words, self.ratios = told.words, told.shares / np.maximum(told.usual, 1e-6).astype(np.float32)
        known, self.error_share = told.reader.known, 0.0
        if told.reader.trust < TRUSTED and (told.hard >= 0).any():
            # Their errors lie only where they have values, and they tell little of their gaps.
            self.error_share = ERROR_SHARE * float(known[grid.active.reshape(known.shape)].mean())
            self.ratios **= np.exp(-distance_transform_edt(~known) / FADING).astype(np.float32)
        self.factor = self._factor(settings, maps, told.shares, task)

    def _shares(self, maps: LocalMaps) -> np.ndarray:
        if not maps.varies:
            return maps.shares.reshape(-1, 1, 1, 1)
        return maps.shares.astype(np.float32)[:, maps.places(np.arange(self.grid.size))].reshape(-1, *self.grid.shape3d)

    def _factor(self, settings: FaciesModel, maps: LocalMaps, shares: np.ndarray, task: Task) -> float:
        """Contacts are counted on random pairs of adjacent cells, along the layers."""
        grid, generator = self.grid, np.random.default_rng(0)
        steered, active = self._steered(maps, task), grid.active.reshape(grid.shape3d)
        found, wanted = np.zeros(len(FACTORS)), 0.0
        for axis, stride in enumerate((1, grid.nx)):
            paired = active & np.roll(active, -1, 2 - axis)
            np.moveaxis(paired, 2 - axis, 0)[-1] = False
            if paired.any():
                cells, lags = generator.choice(np.flatnonzero(paired), PAIRS), np.eye(grid.ndim)[axis] * grid.cell
                alike = np.array([1 - model.variogram(np.outer(1 / FACTORS, lags)) for model in settings.models])
                fields, changes = generator.standard_normal((2, 2, PAIRS))
                beside = [own[:, None] * fields + np.sqrt(1 - own[:, None] ** 2) * changes for own in alike.T]
                plain, here = (own.index(fields[0], fields[1], cells) for own in (maps, steered))
                wanted += float(np.mean(plain != maps.index(beside[0][0], beside[0][1], cells + stride)))
                found += [np.mean(here != steered.index(own[0], own[1], cells + stride)) for own in beside]
        # The site may have other shares than the model, and then has other contacts.
        mixing = [
            1 - (np.broadcast_to(own, shares.shape)[:, active].mean(axis=1) ** 2).sum()
            for own in (shares, self._shares(maps))
        ]
        return float(FACTORS[np.argmin(np.abs(found - wanted * mixing[0] / max(mixing[1], 1e-6)))])

    def _steered(self, maps: LocalMaps, task: Task) -> LocalMaps:
        shares = (self.ratios * np.maximum(self._shares(maps), 1e-6).astype(np.float32)).reshape(len(self.ratios), -1)
        scores = np.clip(ndtri(shares / shares.sum(axis=0)), -SUREST, SUREST)
        rounded = ndtr(np.arange(-SUREST, SUREST + STEP, STEP))[np.rint((scores + SUREST) / STEP).astype(np.int64)]
        return LocalMaps(maps.rule, rounded / rounded.sum(axis=0), task).lenient()

    def __call__(self, settings: FaciesModel, maps: LocalMaps, task: Task) -> tuple[FaciesModel, LocalMaps]:
        models = tuple(stretched(model, np.array([self.factor])) for model in settings.models)
        if share := self.error_share:  # a smooth field that had to undo their errors at the wells would swing widely
            short = np.array([ERROR_SCALE])
            models = tuple(own.scaled(1 - share) + stretched(own, short).scaled(share) for own in models)
        return settings._replace(models=models), self._steered(maps, task)
