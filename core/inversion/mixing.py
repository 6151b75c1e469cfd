"""Fitting the Gaussian scores of a draft, by mixing them with other draws of their law."""

from __future__ import annotations

import math

import numpy as np

from ..contract import Draft
from ..errors import present
from .trials import Trial, Trials, child

ROUNDS = 5
MEMBER_BYTES = 250e6  # of one realization under way
SPREAD, SHRINK, LEAST = 0.5, 0.6, 0.1
PULL = 0
STEPS = 20


def mixed(draft: Draft, trial: Trial, trials: Trials, rng: np.random.Generator) -> Trial:
    size = max(8, min(trials.left // ROUNDS - STEPS, int(MEMBER_BYTES / 8 / len(draft.scores))))
    members = np.empty((size + 1, len(draft.scores)))
    members[0] = draft.scores
    for row in members[1:]:
        row[:] = present(draft.other)(child(rng), trials.inner)
    centre = members.mean(axis=0)
    members -= centre
    start, others = members[0], members[1:]
    others += start / size  # so that they sum to 0

    def kept(weights: np.ndarray) -> float:
        return math.sqrt(max(0.25, 1 - weights @ weights / size * (size + 1) / size))

    def deviation(weights: np.ndarray) -> np.ndarray:
        return kept(weights) * start + weights @ others / math.sqrt(size)

    noise = rng.standard_normal(len(trial.misses))
    weights, spread, damping = np.zeros(size), SPREAD, 1.0
    cost = float(np.sum((trial.misses + noise) ** 2))
    while trials.left > size + 2:
        now = deviation(weights)
        around = centre + math.sqrt(1 - spread**2) * now
        probes = np.array([trials.of(draft, around + spread * row).misses for row in others])
        along = trials.of(draft, around + spread * start).misses
        sound = np.isfinite(probes[:, 0])
        if sound.sum() < 2:
            spread /= 2
            continue
        middle = probes[sound].mean(axis=0)
        slopes = np.where(sound[:, None], probes - middle, 0).T / (spread * math.sqrt(size))
        along = (along - middle) / spread if np.isfinite(along[0]) else 0 * middle
        for number in range(min(STEPS, trials.left)):
            left, values, right = np.linalg.svd(slopes, full_matrices=False)
            step = np.zeros(size)
            for _ in range(5):
                misses = trial.misses + noise + along * (kept(weights + step) - kept(weights))
                step = -right.T @ ((values * (left.T @ misses) + right @ weights) / (values**2 + damping))
                step -= PULL * (weights - right.T @ (right @ weights)) / damping
            expected = misses + slopes @ step
            tried = trials.of(draft, centre + deviation(weights + step))
            new = float(np.sum((tried.misses + noise) ** 2) + np.sum((weights + step) ** 2))
            surprise = tried.misses + noise - expected
            if number == 0 and damping == 1 and np.abs(surprise).max() < 0.01:
                return tried
            if np.isfinite(new):
                slopes = slopes + np.outer(surprise, step / (step @ step))
            if new < cost:
                trial, weights, cost, damping = tried, weights + step, new, max(1.0, damping / 3)
            else:
                damping *= 4
        damping, spread = min(damping, max(1.0, cost / len(noise))), max(LEAST, spread * SHRINK)
    return trial
