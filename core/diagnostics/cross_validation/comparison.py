"""Compares the realizations of one fold with the data that it hid."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...grids.variable import Variable, category_index
from ...runs.job import Job
from . import scores
from .data import Data
from .findings import LEVEL, Predictions


def compared(draws: np.ndarray, data: Data, rows: np.ndarray, kept: np.ndarray, job: Job) -> Predictions:
    if np.isnan(draws).any():
        lost = data.labels[rows[np.isnan(draws).any(axis=0)]]
        raise InputError(f"{data.subject}: the map has no value at {listing(lost)}. Remove those data.")
    if data.categories is not None:
        index = _facies_index(draws, job.method.variables[data.position], data.variable)
        return _of_facies(index, category_index(data.values, data.categories), rows, kept, np.array(data.categories))
    lower, upper = data.lower[rows], data.upper[rows]
    means = draws.mean(axis=0)
    if data.errors is not None:  # what was hidden is a measurement, so it is predicted with its error
        draws = draws + data.errors[rows] * np.random.default_rng(job.seed).standard_normal(draws.shape)
    low, high = data.lower[kept], data.upper[kept]
    others = (np.where(np.isfinite(low), low, high) + np.where(np.isfinite(high), high, low)) / 2
    # The k-th of n draws has k / (n + 1) below it on average, which plain quantiles would miss.
    levels = np.clip((np.array([1 - LEVEL, 1 + LEVEL]) / 2 * (len(draws) + 1) - 1) / (len(draws) - 1), 0, 1)
    return Predictions(
        scores.crps(draws, lower, upper),
        scores.histogram_crps(others, lower, upper),
        scores.ranks(draws, lower, upper),
        means,
        means - np.clip(means, lower, upper),
        np.quantile(draws, levels, axis=0).T,
        np.full(len(rows), LEVEL),
    )


def _facies_index(draws: np.ndarray, own: Variable, whole: Variable) -> np.ndarray:
    """A model that was built without a facies may give the others new codes."""
    codes, wanted = own.categories or (), whole.categories or ()
    names = [whole.label(code) for code in wanted]
    foreign = [own.label(code) for code in codes if own.label(code) not in names]
    if foreign:
        raise InputError(f"The model of a fold has the facies {listing(foreign)}, which that of all the data lacks.")
    if codes == wanted and own.legend == whole.legend:
        return category_index(draws, codes)
    return np.array([names.index(own.label(code)) for code in codes])[category_index(draws, codes)]


def _of_facies(draws: np.ndarray, seen: np.ndarray, rows: np.ndarray, kept: np.ndarray, codes: Any) -> Predictions:
    counts = np.column_stack([(draws == index).sum(axis=0) for index in range(len(codes))])
    shares, others = counts / len(draws), np.bincount(seen[kept], minlength=len(codes)) / kept.sum()
    return Predictions(
        scores.brier(shares, seen[rows], len(draws)),
        scores.brier(np.broadcast_to(others, shares.shape), seen[rows]),
        scores.facies_ranks(counts, seen[rows]),
        codes[counts.argmax(axis=1)],
        1 - shares[np.arange(len(rows)), seen[rows]],
        shares,
        scores.confidence(counts),
    )
