"""Block means taken from a reference raster."""

from __future__ import annotations

import numpy as np

from ...errors import InputError, titled
from ...forward.means import from_additive, to_additive
from ..raster import Raster
from .blocks import Blocks


def reference_means(blocks: Blocks, reference: Raster) -> tuple[np.ndarray, np.ndarray]:
    """Each block's mean over its cells with data (NaN if it has none), and whether it has cells without."""
    values = reference.values
    if blocks.power != 1 and (values.ravel()[blocks.cells] <= 0).any():
        raise InputError(
            f"{titled('Raster', reference.name)} has values of 0 or less in the blocks, which only an arithmetic "
            "mean can take. For logarithms, use that."
        )
    missing = np.isnan(values)
    totals, weights = blocks.sums(np.where(missing, 0, to_additive(values, blocks.power))), blocks.sums(~missing)
    means = np.divide(totals, weights, out=np.full(len(blocks), np.nan), where=weights > 0)
    return from_additive(means, blocks.power), blocks.sums(missing) > 0


def require_slownesses(raster: Raster) -> None:
    if (raster.values <= 0).any():
        raise InputError(
            f"{titled('Raster', raster.name)} has values of 0 or less, so it holds no slownesses for rays to bend in. "
            "Turn facies into slownesses first, or mark those cells as no data."
        )
