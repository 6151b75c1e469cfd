"""How much of a realization is copied from the training image in whole pieces."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ...console import Progress, with_progress
from ...errors import InputError
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble

_AXES = ("source layer", "source row", "source column")
WINDOWS = (2, 4, 8, 16, 32)  # sides in cells; each is twice the last


def has_sources(ensemble: Ensemble) -> bool:
    return any(variable.auxiliary and variable.name in _AXES for variable in ensemble.record.variables)


def verbatim_copy(ensemble: Ensemble, first: int | None = None, *, progress: Progress = None) -> np.ndarray:
    """For each realization, return the share of adjacent simulated cells whose sources are adjacent too.

    It is 0 when every cell comes from a place of its own, and 1 for one piece of the image. With rotation or scaling,
    copies are not counted.

    Parameters
    ----------
    ensemble : Ensemble
        The run must have been made with ``sources=True``.
    first : int, optional
        Only this many realizations are measured.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> import georealize as gr
    >>> method = gr.QuickSampling(gr.example_image("braided"), k=4, sources=True)
    >>> bool(verbatim_copy(gr.simulate(method, gr.Grid(30, 30, cell=2), seed=1))[0] < 0.5)
    True
    """
    if not has_sources(ensemble):
        raise InputError("The run has no source positions. Run it again with sources=True.")
    return with_progress(lambda task: _copied_shares(ensemble, range(len(ensemble))[:first], task), progress)


def _copied_shares(ensemble: Ensemble, numbers: range, task: Task) -> np.ndarray:
    names = [name for name in ("source image", *_AXES) if name in ensemble.variables]
    views, shares = [ensemble.variable(name) for name in names], []
    for number in numbers:
        task.update(number / len(numbers))
        places = np.array([view[number].values for view in views])
        copied = pairs = 0
        for axis, name in enumerate(_AXES[-ensemble.grid.ndim :], 1):
            steps = np.moveaxis(np.diff(places, axis=axis), 0, -1)
            copied += int((steps == [other == name for other in names]).all(axis=-1).sum())
            pairs += int((~np.isnan(steps[..., 0])).sum())
        shares.append(copied / pairs if pairs else np.nan)
    return np.array(shares)


class Windows:
    """The square windows of an image, for finding copies of them where no source positions were kept."""

    def __init__(self, image: np.ndarray) -> None:
        self.known = [np.unique(prints) for prints in _fingerprints(image)]

    def copied(self, values: np.ndarray) -> np.ndarray:
        """For each of the sides, the share of the windows of the values that the image holds too."""
        shares = []
        for known, prints in zip(self.known, map(np.sort, _fingerprints(values))):
            found = np.searchsorted(prints, known, "right") - np.searchsorted(prints, known, "left")
            shares.append(found.sum() / prints.size if prints.size else np.nan)
        return np.array(shares)


def _fingerprints(values: np.ndarray) -> Iterator[np.ndarray]:
    """A 64-bit hash of each level window, by side. Those with a gap, or of one value, are no sign of copying."""
    low = high = np.asarray(values, np.float32) + np.float32(0)  # -0 becomes 0
    prints = low.view(np.uint32).astype(np.uint64)
    for side in WINDOWS:
        for rest in ((), (slice(None),)):
            near, far = ((..., part, *rest) for part in (slice(-side // 2), slice(side // 2, None)))
            prints = _stirred(_stirred(prints[near]) + prints[far])
            low, high = np.minimum(low[near], low[far]), np.maximum(high[near], high[far])
        yield prints[low < high]


def _stirred(bits: np.ndarray) -> np.ndarray:
    bits = (bits ^ (bits >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(1)
    return bits ^ (bits >> np.uint64(29))
