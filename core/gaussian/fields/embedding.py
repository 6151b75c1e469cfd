"""The covariance of a grid, wrapped round a larger periodic one, where the Fourier transform diagonalizes it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ... import fourier
from ...errors import InputError
from ...grids.grid import Grid
from ...progress import Task
from ..covariance.lags import reaches
from ..covariance.model import Model
from ..sites import slices
from .normals import normals

EXACT = 1e-9  # the largest error of any covariance, over the sill
MOST_CELLS = 1 << 25  # transforms of more cannot be cancelled within a second
WHOLE = 1 << 17  # a period of no more cells fits the cache, and is transformed in one piece
_MOST_ROUNDS, _MOST_WORK = 1500, 300_000_000  # in the search for a padding; the work is rounds times cells


def least_shape(model: Model, grid: Grid) -> list[int]:
    """The smallest period in which no two cells of the grid are correlated round the back."""
    widths = reaches(model, grid)
    return [fourier.fast_length(n + math.ceil(min(n - 1, width))) for n, width in zip(grid.shape, widths)]


def spectrum(model: Model, grid: Grid, shape: list[int], task: Task) -> np.ndarray:
    """The eigenvalues of the wrapped covariance, nugget included."""
    if math.prod(shape) > MOST_CELLS:
        raise InputError(
            f"The grid needs Fourier transforms of {math.prod(shape):,} cells, more than the limit of {MOST_CELLS:,}. "
            "Use fewer cells or a shorter range. Turning bands with points alone have no such limit."
        )
    widths = reaches(model, grid)
    if math.prod(shape) > WHOLE // 4 and (2 * widths[1:] <= shape[1:]).all():
        return _short_spectrum(model, grid, shape, widths, task)
    # x runs with the columns; y and z run against the rows and layers.
    steps = [((np.arange(n, dtype=np.int64) + n // 2) % n - n // 2) * size for n, size in zip(shape[::-1], grid.cell)]
    wrapped = np.empty((math.prod(shape[:-1]), shape[-1]))
    others = -np.stack(np.meshgrid(*steps[:0:-1], indexing="ij")[::-1], axis=-1).reshape(len(wrapped), -1)
    along, starts = np.outer(steps[0], np.eye(grid.ndim)[0]), np.column_stack([np.zeros(len(others)), others])
    for part in slices(len(wrapped), 200_000 // shape[-1], task):
        wrapped[part] = model.matrix(-starts[part], along, nugget=False)
    wrapped[0, 0] += model.nugget
    return np.ascontiguousarray(fourier.forward(wrapped.reshape(shape), shape).real)


def _short_spectrum(model: Model, grid: Grid, shape: list[int], widths: np.ndarray, task: Task) -> np.ndarray:
    """For a covariance that dies out within the period. Only the lags in its reach are computed, and half of those."""
    *middle, last = (np.arange(-int(width), int(width) + 1) for width in widths[1:])
    along = np.outer(last * grid.cell[0], np.eye(grid.ndim)[0])

    def slices_of(part: slice) -> np.ndarray:
        lags = -np.arange(part.start, part.stop), *middle
        steps = np.meshgrid(*(lag * size for lag, size in zip(lags, grid.cell[::-1])), indexing="ij")
        starts = np.column_stack([np.zeros(steps[0].size), *(step.ravel() for step in steps[::-1])])
        values = model.matrix(starts, along, nugget=False)
        out = np.zeros((part.stop - part.start, *shape[1:]))
        out[(slice(None), *np.ix_(*middle, last))] = values.reshape(*steps[0].shape, -1)
        out.flat[0] += model.nugget * (part.start == 0)
        return out

    return fourier.even_spectrum(slices_of, int(min(widths[0], shape[0] // 2)) + 1, shape, task)


class Convolution:
    """Multiplies by the cell-to-cell covariance matrix without ever forming it."""

    def __init__(self, model: Model, grid: Grid, task: Task) -> None:
        self.shape = least_shape(model, grid)
        self.gains = spectrum(model, grid, self.shape, task)
        self.window = tuple(map(slice, grid.shape))

    def __call__(self, values: np.ndarray, task: Task) -> np.ndarray:
        return self.periodic(values, task)[self.window]

    def shifted(self, periodic: np.ndarray, shift: np.ndarray) -> np.ndarray:
        """The product for the same values moved by whole cells, as long as they stay on the grid."""
        return np.roll(periodic, shift, range(len(shift)))[self.window]

    def periodic(self, values: np.ndarray, task: Task) -> np.ndarray:
        waves = fourier.forward(values, self.shape)
        task.update()
        waves *= self.gains
        return fourier.inverse(waves, self.shape)


class Embedding:
    """Exact unconditional fields on a grid (Wood and Chan 1994). The period grows until no eigenvalue is negative."""

    def __init__(self, model: Model, grid: Grid, task: Task, shape: list[int] | None = None) -> None:
        """The shape is the first period to try."""
        model.check_dimension(grid.ndim)
        shape = shape or least_shape(model, grid)
        while (error := _error(gains := spectrum(model, grid, shape, task), shape, model, task)) > EXACT:
            grown = _grown(model, grid, shape)
            if math.prod(grown) <= min(MOST_CELLS, max(1 << 23, 8 * grid.size)):
                shape = grown
            elif found := _completed(model, grid, task):
                shape, gains = found
                break
            else:
                size = " × ".join(map(str, shape[::-1]))
                raise InputError(
                    f"Circulant embedding of '{model}' is not exact even when padded to {size} cells "
                    f"(error up to {error:.1g} of the sill), because the covariance dies out too slowly beside "
                    "the grid. Use turning bands, or add a nugget."
                )
        flat = gains.reshape(-1)
        task.slices(lambda at: np.sqrt(np.maximum(flat[at], 0) if error else flat[at], out=flat[at]), len(flat), WHOLE)
        self.shape, self.kept, self.gains, self.deviation = shape, grid.shape, gains, math.sqrt(model.total_sill)

    def draw(self, rng: Any, task: Task) -> np.ndarray:
        if math.prod(self.shape) > WHOLE:
            return self._of_waves(int(rng.integers(2**63)), task)
        task.update()
        waves = fourier.forward(rng.standard_normal(self.shape), self.shape) * self.gains
        return fourier.inverse(waves, self.shape)[tuple(map(slice, self.kept))].copy()

    def _of_waves(self, key: int, task: Task) -> np.ndarray:
        """The transform of white noise is white noise, so that is drawn as waves at once."""
        gains, (height, *_, last) = self.gains.reshape(self.shape[0], -1), self.shape
        # A wave stands for its mirror image too, unless that lies in the half spectrum as well.
        factors = np.where(2 * np.arange(last // 2 + 1, dtype=np.int64) % last, math.sqrt(0.5), 1) / self.deviation
        factors = np.tile(factors, gains.shape[1] // len(factors))

        def strip_of(strip: slice) -> np.ndarray:
            sizes = np.empty((height, strip.stop - strip.start), np.float32)
            np.multiply(gains[:, strip], factors[strip], out=sizes, casting="same_kind")
            waves = normals(key, 2 * height * strip.start, 2 * sizes.size).view(np.complex64).reshape(sizes.shape)
            return np.multiply(waves, sizes, out=waves)

        scale = self.deviation / math.sqrt(math.prod(self.shape))
        return fourier.summed_waves(strip_of, self.shape, scale, self.kept, task)


def _error(gains: np.ndarray, shape: list[int], model: Model, task: Task) -> float:
    """At most what a covariance loses without the negative eigenvalues, over the sill. Twice: half a spectrum."""
    flat = gains.reshape(-1)
    negative = sum(task.slices(lambda part: flat[part][flat[part] < 0].sum(), len(flat), 4 * WHOLE))
    return float(-2 * negative / math.prod(shape) / model.total_sill)


def _completed(model: Model, grid: Grid, task: Task) -> tuple[list[int], np.ndarray] | None:
    """A period and its eigenvalues for a covariance that reaches far beyond the grid, or None.

    Lags longer than the grid never occur in it, so they may take any values. Raising the low eigenvalues and putting
    the grid's own lags back, in turn and with momentum, finds values that leave none negative.
    """
    own = np.ix_(*(np.arange(1 - n, n) for n in grid.shape))
    for factor in (3, 5):
        shape = [fourier.fast_length(factor * n) if n > 1 else 1 for n in grid.shape]
        rounds = min(_MOST_ROUNDS, _MOST_WORK // math.prod(shape))
        if rounds < 50:
            break
        gains = spectrum(model, grid, shape, task)
        wanted = fourier.inverse(gains, shape)[own]
        floor = 0.3 * max(float(np.median(gains)), 0)  # above 0, so that the search ends before it has converged
        ahead = gains
        for number in range(rounds):
            task.update()
            wrapped = fourier.inverse(np.maximum(ahead, floor), shape)
            wrapped[own] = wanted
            last, gains = gains, np.ascontiguousarray(fourier.forward(wrapped, shape).real)
            if _error(gains, shape, model, task) <= EXACT:
                return shape, gains
            ahead = gains + number / (number + 3) * (gains - last)
    return None


def _grown(model: Model, grid: Grid, shape: list[int]) -> list[int]:
    """Half as long again, along the axes that are shortest in units of the scales."""
    rates = np.array([np.linalg.norm(part.stretch, axis=0)[: grid.ndim] for part in model.structures])
    rates[rates < 1e-9 * rates.max(axis=1, keepdims=True)] = np.inf  # constant along that axis, so already periodic
    lengths = (rates.min(axis=0) * grid.cell)[::-1] * shape
    lengths[np.equal(grid.shape, 1)] = np.inf
    return [
        fourier.fast_length(n + n // 2 + 1) if short else n for n, short in zip(shape, lengths <= 1.5 * lengths.min())
    ]
