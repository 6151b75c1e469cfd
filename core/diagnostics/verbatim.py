"""How much of a realization is copied from the training image in whole pieces."""

from __future__ import annotations

import numpy as np

from ..errors import InputError
from ..running.ensemble import Ensemble

_AXES = ("source layer", "source row", "source column")


def has_sources(ensemble: Ensemble) -> bool:
    return any(variable.auxiliary and variable.name in _AXES for variable in ensemble.record.variables)


def verbatim_copy(ensemble: Ensemble, first: int | None = None) -> np.ndarray:
    """For each realization (or the first few), the share of adjacent simulated cells whose sources are adjacent too.

    It is 0 when every cell comes from a place of its own, and 1 for one piece of the image. The run must have
    been made with ``sources=True``. With rotation or scaling, copies are not counted.

    Examples
    --------
    >>> import georealize as gr
    >>> method = gr.QuickSampling(gr.example_image("braided"), k=4, sources=True)
    >>> bool(verbatim_copy(gr.simulate(method, gr.Grid(30, 30, cell=2), seed=1))[0] < 0.5)
    True
    """
    if not has_sources(ensemble):
        raise InputError("The run has no source positions. Run it again with sources=True.")
    names = [name for name in ("source image", *_AXES) if name in ensemble.variables]
    views, shares = [ensemble.variable(name) for name in names], []
    for number in range(len(ensemble))[:first]:
        places = np.array([view[number].values for view in views])
        copied = pairs = 0
        for axis, name in enumerate(_AXES[-ensemble.grid.ndim :], 1):
            steps = np.moveaxis(np.diff(places, axis=axis), 0, -1)
            copied += int((steps == [other == name for other in names]).all(axis=-1).sum())
            pairs += int((~np.isnan(steps[..., 0])).sum())
        shares.append(copied / pairs if pairs else np.nan)
    return np.array(shares)
