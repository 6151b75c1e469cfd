"""The scalings that follow the random case: its closed form, and the iteration that meets the targets.

Both multiply a pattern's frequency by a factor that depends only on how many of its nodes hold each facies.
"""

from __future__ import annotations

from copy import copy

import numpy as np

from .counting import distinct

TOLERANCE = 1e-4  # targets that are missed by more count as out of reach
_AIM = 1e-9
_ROUNDS = 50


class Mixtures:
    """The patterns of a histogram, grouped by their shares of the facies."""

    def __init__(self, patterns: np.ndarray, frequencies: np.ndarray, facies: int) -> None:
        self.nodes, self.frequencies = patterns.shape[1], frequencies
        counts = np.column_stack([(patterns == code).sum(axis=1, dtype=np.uint8) for code in range(facies)])
        groups, self.group_of = distinct(counts, self.nodes + 1)
        self.shares, self.weights = groups / self.nodes, np.bincount(self.group_of, frequencies)
        self.proportions = self.weights @ self.shares

    def reweighted(self, frequencies: np.ndarray) -> Mixtures:
        """The same patterns with other frequencies."""
        other = copy(self)
        other.frequencies, other.weights = frequencies, np.bincount(self.group_of, frequencies)
        other.proportions = other.weights @ self.shares / other.weights.sum()
        return other

    def possible(self, targets: np.ndarray) -> np.ndarray:
        """The groups that occur, and hold no facies whose target is 0."""
        return (self.weights > 0) & ~self.shares[:, targets == 0].any(axis=1)

    def closed_form(self, targets: np.ndarray) -> np.ndarray | None:
        """Frequencies times Π (target / proportion) ^ (nodes of the facies). Exact only for uncorrelated cells."""
        kept = self.possible(targets)
        if not kept.any() or self.proportions[targets > 0].min() == 0:
            return None
        ratios = np.divide(targets, self.proportions, out=np.ones(len(targets)), where=targets > 0)
        return self._spread(kept, _tilted(self.weights[kept], self.shares[kept], self.nodes * np.log(ratios))[0])

    def iterated(self, targets: np.ndarray) -> np.ndarray | None:
        """Frequencies that meet the targets, or None when no weighting of these patterns does."""
        kept, wanted = self.possible(targets), targets > 0
        weights, shares, targets = self.weights[kept], self.shares[kept][:, wanted], targets[wanted]
        if not kept.any() or not shares.any(axis=0).all():
            return None
        # Each round multiplies by Π (target / proportion) ^ (share of the facies); logs holds the product so far.
        logs = np.zeros(len(targets))
        for _ in range(_ROUNDS):
            logs += np.log(targets / np.maximum(_tilted(weights, shares, logs)[0] @ shares, 1e-300))
        scaled = _finished(weights, shares, targets, logs)
        return self._spread(kept, scaled) if np.abs(scaled @ shares - targets).max() <= TOLERANCE else None

    def _spread(self, kept: np.ndarray, scaled: np.ndarray) -> np.ndarray:
        after, before = np.zeros(len(kept)), np.where(kept, self.weights, 1)
        after[kept] = scaled
        return self.frequencies / before[self.group_of] * after[self.group_of]


def _tilted(weights: np.ndarray, shares: np.ndarray, logs: np.ndarray) -> tuple[np.ndarray, float]:
    """The weights times exp(shares · logs), brought to a sum of one, and the logarithm of the sum that they had."""
    powers = np.log(weights) + shares @ logs
    scaled = np.exp(powers - powers.max())
    return scaled / scaled.sum(), powers.max() + np.log(scaled.sum())


def _finished(weights: np.ndarray, shares: np.ndarray, targets: np.ndarray, logs: np.ndarray) -> np.ndarray:
    """The limit of the iteration, by Newton's method: the rounds crawl when a target is near the edge of its range."""
    scaled, total = _tilted(weights, shares, logs)
    for _ in range(100):
        centred = shares - scaled @ shares
        gap = targets - scaled @ shares
        if np.abs(gap).max() < _AIM:
            break
        step = np.linalg.solve((centred.T * scaled) @ centred + 1e-12 * np.eye(len(gap)), gap)
        step *= min(1.0, 50 / np.abs(step).max())
        for _ in range(30):
            trial, trial_total = _tilted(weights, shares, logs + step)
            if trial_total - total < step @ targets:
                break
            step /= 2
        else:
            break
        logs, scaled, total = logs + step, trial, trial_total
    return scaled
