"""A plurigaussian model as its sampler and its scoring read it."""

from __future__ import annotations

from typing import Any, NamedTuple

from .maps.truncation_map import TruncationMap


class FaciesModel(NamedTuple):
    rule: TruncationMap
    models: Any  # of the two latent fields
    scans: int
    lines: int | None
    accelerated: bool
