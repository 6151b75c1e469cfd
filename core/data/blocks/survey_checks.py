"""What can spoil a map from bent rays although the times are fitted well. The run's own rays show it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import present
from ...grids.grid import Grid
from ...progress import Task
from .blocks import Blocks

_FEWEST_RAYS, _MOST_RAYS, _MOST_ENTRIES = 30, 700, 20_000_000  # of the test of the time zero; rays times cells
_SIGMAS, _ERRORS = (3.0, 1.0), 2.0  # a shift counts beyond these deviations of its estimates, and errors of a time
_FLAT = 0.2  # the antennas of a line on the surface span less height than this share of its length
_AIR = 1.5  # times as fast as the usual ground


def survey_notes(blocks: Blocks, realizations: Sequence[np.ndarray], task: Task) -> Iterator[str]:
    rays, grid = blocks.times(bent=True), blocks.grid
    if rays is None or grid is None or len(rays) < _FEWEST_RAYS or not realizations:
        return
    arrivals = rays.arrivals()
    traced = [arrivals.trace(item, task) for item in realizations]
    lengths: Any = sum(item.lengths for item in traced) / len(traced)
    cover = np.asarray(lengths.sum(axis=0)).reshape(grid.shape)
    slowness = np.nan_to_num(np.mean(realizations, axis=0))
    if text := _on_surface(rays, grid, cover):
        found: list[str | None] = [text]
    else:
        found = [_shifted(rays, grid, lengths, realizations[0], task), _along_top(cover, slowness)]
    yield from (f"{blocks.subject}: {text}" for text in found if text)


def time_shift(rays: Blocks, grid: Grid, lengths: Any, field: np.ndarray, task: Task) -> tuple[float, float]:
    """The time that all rays have in common, and its deviation, by generalized least squares.

    The slowness has an unknown mean, and about the covariance of the field, with an exponential factor for each axis.
    """
    rows = np.unique(np.linspace(0, len(rays) - 1, min(_MOST_RAYS, _MOST_ENTRIES // grid.size + 3)).astype(np.int64))
    lengths, times, errors = lengths[rows], *((item * rays.lengths)[rows] for item in (rays.targets, rays.tolerances))
    field = np.clip(field, *np.nanpercentile(field, [1, 99]))
    spread, variance = lengths.toarray().reshape(-1, *grid.shape), np.nanvar(field)
    for axis, size in enumerate(grid.shape):
        task.update()
        if size > 1 and variance > 0:
            near = np.clip(1 - np.nanmean(np.diff(field, axis=axis) ** 2) / 2 / variance, 0, 0.98)
            among = near ** np.abs(np.arange(size, dtype=float)[:, None] - np.arange(size))
            spread = np.moveaxis(np.tensordot(spread, among, (axis + 1, 0)), -1, axis + 1)
    covariance = variance * (lengths @ spread.reshape(len(rows), -1).T)
    drift = np.column_stack([np.ones(len(rows)), np.asarray(lengths.sum(axis=1)).ravel()])
    variances = np.maximum(errors, 1e-4 * np.median(times)) ** 2
    for _ in range(2):  # a blunder counts little the second time
        inverse = np.linalg.inv(covariance + np.diag(variances))
        doubt = np.linalg.inv(drift.T @ inverse @ drift + 1e-12 * np.diag(np.diag(drift.T @ inverse @ drift)))
        terms = doubt @ drift.T @ inverse @ times
        surprises = (inverse @ (times - drift @ terms)) ** 2 / np.diag(inverse)
        usual = max(1.0, 2.2 * float(np.median(surprises)))
        variances = variances * np.maximum(1, surprises / usual / 9) ** 2
    return float(terms[0]), float(np.sqrt(usual * doubt[0, 0]))


def _shifted(rays: Blocks, grid: Grid, lengths: Any, field: np.ndarray, task: Task) -> str | None:
    """Rays through a rough realization make the times seem late, and those through a blurred one early.

    So both must show the shift. Bending makes times seem early in bedded ground too, which is measured on the exact
    times through the realization, without what the fit has made of a shift: its columns get one mean, and move
    sideways.
    """
    from scipy.ndimage import uniform_filter

    known = ~np.isnan(field)
    blurred = uniform_filter(np.nan_to_num(field), 3) / np.where(known, uniform_filter(1.0 * known, 3), np.nan)
    both = [time_shift(rays, grid, own, field, task) for own in (lengths, rays.arrivals().trace(blurred, task).lengths)]
    columns = np.nansum(field, axis=0) / np.maximum(known.sum(axis=0), 1)
    even = field * np.nanmean(field) / np.where(columns > 0, columns, np.nan)
    moved = np.roll(even, field.shape[-1] // 2, axis=-1)
    moved = np.where(known & ~np.isnan(moved), moved, field)
    exact = replace(rays, targets=rays.means(moved, task))
    bias = time_shift(exact, grid, rays.arrivals().trace(moved, task).lengths, moved, task)[0]
    both = [(own - min(bias, 0), doubt) for own, doubt in both]
    (shift, deviation), least = both[0], _ERRORS * float(np.median(rays.tolerances * rays.lengths))
    if any(np.sign(shift) * own < max(sigmas * doubt, least) for (own, doubt), sigmas in zip(both, _SIGMAS)):
        return None
    return (
        f"all times seem to be {abs(shift):.2g} ± {deviation:.1g} too {'late' if shift > 0 else 'early'}, and the maps "
        f"take that for {'slower' if shift > 0 else 'faster'} ground. Check the time zero. Holes that are not where "
        "they were said to be, or a velocity that depends on the direction, look alike."
    )


def _on_surface(rays: Blocks, grid: Grid, cover: np.ndarray) -> str | None:
    ends = present(rays.ends).reshape(-1, grid.ndim)
    spans, by_layer = np.ptp(ends, axis=0), np.cumsum(cover.reshape(len(cover), -1).sum(axis=1))
    height = len(cover) * grid.cell[-1]
    if spans[-1] > _FLAT * spans[:-1].max() or ends[:, -1].min() < grid.origin[-1] + height / 2:
        return None
    reached = grid.origin[-1] + height - (np.searchsorted(by_layer, 0.98 * by_layer[-1]) + 1) * grid.cell[-1]
    return (
        f"the antennas lie along the top of the grid, and hardly a ray goes below an elevation of {reached:.4g}. The "
        "maps there come from the model alone. Unless that makes the ground faster with depth, they are too slow there."
    )


def _along_top(cover: np.ndarray, slowness: np.ndarray) -> str | None:
    seen = cover > 0
    if len(cover) < 6 or cover[:2].sum() < 2 * cover[2:4].sum() or not seen[:2].any():
        return None
    if _AIR * np.average(slowness[:2], weights=cover[:2]) > np.median(slowness[seen]):
        return None
    return (
        "rays crowd into fast ground along the top of the grid. Their waves probably went through the air, or through "
        "ground above the grid, and the maps have made up that layer. Leave out the shallow antennas, or let the grid "
        "reach higher and give the air as known cells."
    )
