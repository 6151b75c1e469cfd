"""Soft data for any method of facies: what they tell of its ground, cell by cell.

A method shows some grounds of its own, and gets probabilities that already allow for the survey's blur and noise. Its
realizations must then have each facies as often as those say.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..contract import Sampler
from ..data.conditioning import Conditioning, hard_data
from ..data.proportions import facies_of
from ..data.soft.soft_data import SoftData
from ..errors import InputError, count, listing, present
from ..grids.grid import Grid
from ..grids.variable import Variable, category_index
from ..progress import Task
from ..wording import measure, percent

ENOUGH_CELLS, MOST_GROUNDS = 60_000, 4  # that are drawn to learn on
DENSE = 0.02  # a share of informed cells that makes a survey, and not some doubtful logs
DOUBTED = 0.7
_SALT = 0x736F6674


class Told(NamedTuple):
    shares: np.ndarray  # (facies, layer, row, column)
    usual: np.ndarray  # the same without soft data; it may have fewer places, and broadcasts
    hard: np.ndarray  # the positions of the known facies, or -1
    reader: Any
    explained: float  # the share of the variance of the indicators, where there are data
    words: str


def quiet(task: Task) -> Task:
    """For the run without soft data, whose notes the real one repeats."""
    part = task.part(task.fraction, task.fraction)
    part.note = lambda text: None
    return part


def drawn_grounds(sampler: Sampler, grid: Grid, task: Task) -> list[np.ndarray]:
    """(variable, layer, row, column) realizations that do not depend on the run's seed."""
    total = min(MOST_GROUNDS, -(-ENOUGH_CELLS // int(grid.active.sum())))
    drawn = (sampler.draw(np.random.SeedSequence(_SALT, spawn_key=(at,)), quiet(task)) for at in range(total))
    return [np.where(grid.active, values, np.nan).reshape(-1, *grid.shape3d) for values in drawn]


def positions(values: np.ndarray, variable: Variable) -> np.ndarray:
    """Of the facies, with -1 in gaps."""
    return category_index(values, facies_of(variable)).astype(np.int8)


def told_by(
    data: Conditioning, variable: Variable, grid: Grid, grounds: Sequence[np.ndarray], usual: Any, task: Task
) -> Told:
    """The grounds are 3-D arrays of the variable. The usual shares are by default theirs."""
    from ..data.soft.reading import Reader  # scipy loads with the first run

    soft, hard = present(data.soft), positions(hard_data(grid, data, variable, lambda text: None), variable)
    grounds = [positions(item, variable) for item in grounds]
    if usual is None:
        counts = np.sum([np.bincount(own[own >= 0], minlength=len(facies_of(variable))) for own in grounds], axis=0)
        usual = (counts / counts.sum()).reshape(-1, 1, 1, 1)
    reader = Reader(_completed(soft, variable, grid, np.maximum(usual, 1e-6), task), grounds, task)
    shares = reader.read(usual, hard.reshape(grid.shape3d), task)
    active = grid.active.reshape(grid.shape3d)
    means = shares[:, active].mean(axis=1, keepdims=True)
    squares = ((shares[:, active & reader.known] - means) ** 2).sum(axis=0)
    explained = float(squares.sum() / max(len(squares), 1) / max(1 - (means**2).sum(), 1e-6))
    words = f"Where they have values, the soft data settle {percent(min(explained, 1))} of the facies' variance."
    if widths := reader.signals[0].blurs[0].widths[1]:
        words += f" They seem blurred over {measure(widths * max(grid.cell[:2]), grid.length_unit, 2)}."
    if reader.power < DOUBTED:
        task.note(f"The hard data often contradict the soft data, so their log-odds count by {percent(reader.power)}.")
    return Told(shares, usual, hard.reshape(grid.shape3d), reader, explained, words)


def _completed(soft: SoftData, variable: Variable, grid: Grid, usual: np.ndarray, task: Task) -> np.ndarray:
    """The probabilities of all facies, wherever any is given. Those that are left out share the rest as usual."""
    codes = facies_of(variable)
    shares = np.full((len(codes), *grid.shape3d), np.nan)
    for code, raster in zip(soft.codes_in(variable), soft.probabilities.values()):
        shares[codes.index(code)] = raster.values.reshape(grid.shape3d)
    lacking = np.isnan(shares)
    informed, rest = ~lacking.all(axis=0), np.maximum(1 - np.nansum(shares, axis=0), 0)
    if soft.unit_cells is None and (rest[informed] < 1e-3).all() and (out := lacking.all(axis=(1, 2, 3))).any():
        names = listing(variable.label(code) for code, lost in zip(codes, out) if lost)
        task.note(f"The soft data leave no chance for {names}, so that is rare wherever they have a value.")
    weights = lacking * usual
    shares = np.where(lacking, rest * weights / np.maximum(weights.sum(axis=0), 1e-30), shares)
    if soft.unit_cells is None and (wrong := informed & ~lacking.any(axis=0) & (rest > 0.011)).any():
        raise InputError(
            f"Soft data: the probabilities of all facies sum to {1 - rest[wrong][0]:.4g}, not to 1, in "
            f"{count(int(wrong.sum()), 'cell')}. Correct them, or leave one facies out."
        )
    shares = np.where(shares.sum(axis=0) > 0, shares, usual)  # a child of Within may lack all that they allow
    shares /= np.where(informed, shares.sum(axis=0), np.nan)
    if soft.unit_cells is not None:
        cells = soft.unit_cells.reshape(grid.shape3d)
        if (own := cells & informed).sum() > DENSE * cells.sum():
            ratios = np.broadcast_to(usual, shares.shape)[:, own].mean(axis=1) / (shares[:, own].mean(axis=1) + 1e-3)
            shares *= ratios.reshape(-1, 1, 1, 1)
            shares /= shares.sum(axis=0)
    return shares
