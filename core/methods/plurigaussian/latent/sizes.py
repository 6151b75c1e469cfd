"""Which data take the sparse sampler, and what each sampler needs. It loads no kernel."""

from __future__ import annotations

import numpy as np

from ....gaussian.covariance.model import Model

FEWEST_SPARSE = 400  # data; fewer are as quick with dense matrices


def is_rough(model: Model) -> bool:
    """Whether the nearest data screen the others well enough for a sparse factor."""
    kinds = all(part.kind in ("spherical", "exponential") for part in model.structures) or model.nugget >= 0.02
    return bool(model.structures) and kinds and all(np.isfinite(part.scales).all() for part in model.structures)
