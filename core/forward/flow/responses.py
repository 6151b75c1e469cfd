"""Transient flow after wells or recharge change."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ...progress import Task
from .solvers import Solve


class Responses:
    """The change of head at any time after some sources begin, from one factor and without time steps.

    With conductances A and storages M, a Lanczos basis of (A + sM)⁻¹M gives each source a small model, whose modes
    decay exactly.
    """

    def __init__(
        self,
        factor: Callable[[np.ndarray], Solve],
        storages: np.ndarray,
        sources: np.ndarray,
        read: Callable[[np.ndarray], np.ndarray],
        lags: np.ndarray,
        task: Task,
    ) -> None:
        """factor takes what to add to the diagonal. read takes (case, cell), and lags are the times that matter."""
        last = lags.max()
        first = max(lags.min(), 1e-7 * last)
        self.shift, steps = 3 / np.sqrt(first * last), int(7 + 2.5 * (last / first) ** 0.25)
        solve = factor(self.shift * storages)
        vectors, before = solve(sources), np.zeros(sources.shape)
        lengths, diagonal, seen = np.zeros((steps, len(sources))), np.zeros((steps, len(sources))), []
        for step in range(steps):
            task.update()
            lengths[step] = np.sqrt((vectors * vectors) @ storages)
            vectors /= np.where(lengths[step] > 0, lengths[step], 1)[:, None]
            seen.append(read(vectors))
            following = solve(vectors * storages) - lengths[step, :, None] * before
            diagonal[step] = (following * vectors) @ storages
            vectors, before = following - diagonal[step, :, None] * vectors, vectors
        small, at = np.zeros((len(sources), steps, steps)), np.arange(steps)
        small[:, at, at], small[:, at[1:], at[:-1]] = diagonal.T, lengths[1:].T
        values, modes = np.linalg.eigh(small)
        self.values = np.clip(values, 1e-14 / self.shift, (1 - 1e-14) / self.shift)
        self.amplitudes = (
            np.einsum("ksw,skm->swm", np.array(seen), modes) * (lengths[0, :, None] * modes[:, 0])[:, None]
        )

    def at(self, source: int, wells: np.ndarray, lags: np.ndarray) -> np.ndarray:
        """In each of these wells at its own time since the source began."""
        values = self.values[source]
        decay = 1 / values - self.shift
        risen = -np.expm1(-np.maximum(lags, 0)[:, None] * decay) / (decay * values)
        return (self.amplitudes[source, wells] * risen).sum(axis=1)
