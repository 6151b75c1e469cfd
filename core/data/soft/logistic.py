"""Logistic regression of facies, with a Gaussian prior on the coefficients."""

from __future__ import annotations

from typing import Any

import numpy as np

_STEPS = 30


def softmax(scores: np.ndarray, axis: int = -1) -> np.ndarray:
    odds = np.exp(scores - scores.max(axis=axis, keepdims=True))
    return odds / odds.sum(axis=axis, keepdims=True)  # type: ignore[no-any-return]


def regression(
    features: np.ndarray, found: np.ndarray, precisions: Any, weights: Any = 1.0, prior: Any = 0.0, offsets: Any = 0.0
) -> np.ndarray:
    """The (feature, facies) coefficients that best give the (datum, facies) indicators, by Newton's method.

    The prior's mean is (feature, facies), and its precisions are by feature. Offsets are added to the scores.
    """
    width, total = features.shape[1], found.shape[1]
    weights, precisions = np.broadcast_to(weights, len(found))[:, None], np.broadcast_to(precisions, width)[:, None]
    coefficients = prior + np.zeros((width, total))

    def judged(trial: np.ndarray) -> tuple[float, np.ndarray]:
        shares = softmax(features @ trial + offsets)
        return (precisions * (trial - prior) ** 2).sum() / 2 - (weights * found * np.log(shares + 1e-300)).sum(), shares

    cost, shares = judged(coefficients)
    for _ in range(_STEPS):
        slope = features.T @ (weights * (shares - found)) + precisions * (coefficients - prior)
        curvature = np.zeros((width, total, width, total))
        for one in range(total):
            for two in range(one + 1):
                spread = weights[:, 0] * shares[:, one] * ((one == two) - shares[:, two])
                curvature[:, one, :, two] = curvature[:, two, :, one] = (features.T * spread) @ features
        matrix = curvature.reshape(slope.size, -1) + np.diag(np.repeat(precisions, total))
        step = np.linalg.solve(matrix, slope.ravel()).reshape(slope.shape)
        while (after := judged(coefficients - step))[0] > cost + 1e-9 and np.abs(step).max() > 1e-9:
            step /= 2
        coefficients, gained, (cost, shares) = coefficients - step, cost - after[0], after
        if gained < 1e-2:
            break
    return coefficients  # type: ignore[no-any-return]
