"""Realizations that are averaged into larger blocks when they are read."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ...grids.pieces import Pieces, block_grid, following
from ...grids.variable import Variable, same_code
from ..storage.record import Record, describe
from .derivation import Derivation, described_sources

_DIGITS = 12  # of a mean: that of values of 500 must not exceed 500


class Coarsening(Derivation):
    """Unlike a function of one realization, it keeps all the variables, so that grades stay with their facies."""

    def __init__(self, run: Any, cell: Any, origin: Any) -> None:
        self.sources, self.positions = [run], {index: position for position, index in enumerate(run.indices)}
        ground, blocks = run.record.ground or run.grid, block_grid(run.grid, cell, origin)
        pieces = Pieces(ground, run.grid, blocks)
        cut = pieces.all_ground()
        self.cells, self.owners = pieces.cells(run.grid, cut), pieces.cells(blocks, cut)
        volumes = pieces.areas[cut.places] * cut.heights
        totals = np.bincount(self.owners, volumes, blocks.size)
        self.weights = volumes / totals[self.owners]
        # Ties are common in small blocks. Giving them to the lowest code would swell that facies.
        self.votes = self.weights + 1e-9 * np.random.default_rng(0).random(len(volumes))
        if not totals.all():
            blocks = replace(blocks, mask=totals.reshape(blocks.shape) > 0)
        blocks = following(blocks, ground, pieces)
        inputs = {"sources": described_sources([run]), "function": "block means", "grid": describe(blocks)}
        self.kept = [position for position, item in enumerate(run.record.variables) if not item.auxiliary]
        variables = tuple(replace(run.record.variables[position], stack=()) for position in self.kept)
        self.record = Record(
            run.record.title, inputs, run.seed, run.record.realizations, blocks, variables, {}, (), ground=ground
        )

    def read(self, index: int, record: Record | None = None) -> np.ndarray:
        values, grid = self.sources[0].read(index), self.record.grid
        blocks = [
            self._averaged(values[position].ravel()[self.cells], variable).reshape(grid.shape)
            for position, variable in zip(self.kept, self.record.variables)
        ]
        return np.where(grid.active, blocks, np.nan)

    def _averaged(self, values: np.ndarray, variable: Variable) -> np.ndarray:
        size = self.record.grid.size
        means = np.bincount(self.owners, self.weights * values, size)
        if variable.categories is None:
            with np.errstate(all="ignore"):
                scale = 10.0 ** (_DIGITS - np.ceil(np.log10(np.abs(means))))
                return np.where(np.isfinite(scale), np.round(means * scale) / scale, means)
        best, most = np.zeros(size), np.zeros(size)
        for code in variable.categories:
            share = np.bincount(self.owners, self.votes * same_code(values, code), size)
            best[share > most] = code
            most = np.maximum(most, share)
        return np.where(np.isnan(means), np.nan, best)
