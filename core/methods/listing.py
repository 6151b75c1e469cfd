"""The one list of the methods. Run files, memory estimates, warming up and the manual's table read it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..contract import Method
from ..data.conditioning import Conditioning
from ..data.points import Points
from ..data.raster import Raster
from ..gaussian.covariance.model import Covariance
from . import footprints
from .annealing.method import Annealing
from .annealing.pattern_histogram import PatternHistogram
from .footprints import Memory
from .gaussian.circulant import CirculantEmbedding
from .gaussian.turning_bands import TurningBands
from .multipoint.direct_sampling import DirectSampling
from .multipoint.quick_sampling import QuickSampling
from .plurigaussian.maps.truncation_map import TruncationMap
from .plurigaussian.method import Plurigaussian
from .stratigraphy.method import Stratigraphy
from .within.method import Within


class Listed(NamedTuple):
    kind: type[Method]
    examples: Callable[[], list[Any]]  # tiny 2-D methods of values or facies 1 to 2, which call its usual kernels
    memory: Callable[[Any, Sequence[Conditioning], Any], Memory] = footprints.of_any  # of a method, data and a grid
    fits_model: bool = False  # whether its page fits a covariance before the run
    solid: bool = False  # whether its examples need a 3-D grid, of 12 cells each way


def waves(categorical: bool) -> Raster:
    """A tiny training image, from 1 to 2."""
    values = (3 + np.sin(np.add.outer(np.arange(64) / 2, 2 * np.sin(np.arange(64) / 5)))) / 2
    return Raster(values.round() if categorical else values, categorical=categorical)


def _two_units() -> Stratigraphy:
    places = [(x, y, z + 0.5) for x, y in ((4.5, 3.5), (8.5, 7.5)) for z in range(12)]
    return Stratigraphy(Points(np.array(places), np.array([1 + (z < x) for x, _, z in places])))


def _nested_memory(method: Any, data: Sequence[Conditioning], grid: Any) -> Memory:
    """The parts share the cells and the data between them, so the first stands for all that are conditioned."""
    outer, inner = method.layout.split(data, False)
    children = [TurningBands(_MODELS[0]) if part.child is None else part.child for part in method.layout.parts]
    parts = [
        memory_of(child, [Conditioning()] if position else [*inner.values()], grid)
        for position, child in enumerate(own for own in children if isinstance(own, Method))
    ]
    parent = memory_of(method.outer, outer or [Conditioning()], grid)
    return footprints.of_nested(parent, parts, grid.size * len(method.variables))


def _lens_in_host() -> list[Any]:
    domains = {"lens": [(10, 2), (14, 2), (14, 4), (10, 4)], "host": None}
    return [Within(domains, dict.fromkeys(domains, TurningBands(_MODELS[0], 20, 1.5)))]


_MODELS = [Covariance(kind, 0.1, 8) for kind in ("spherical", "gaussian")]  # lines of intervals, and of waves
_LATENT = (Covariance("spherical", 1, 8),) * 2

# Stored files use these names, so a class may move but its name stays.
METHODS = {
    "DirectSampling": Listed(
        DirectSampling, lambda: [DirectSampling(waves(True)), DirectSampling(waves(False))], footprints.of_images
    ),
    "QuickSampling": Listed(
        QuickSampling, lambda: [QuickSampling(waves(True)), QuickSampling(waves(False))], footprints.of_images
    ),
    "Annealing": Listed(
        Annealing,
        lambda: [Annealing(PatternHistogram.from_raster(waves(True), (2, 2)), sweeps=20)],
        footprints.of_annealing,
    ),
    "TurningBands": Listed(
        TurningBands, lambda: [TurningBands(model, 20, 1.5) for model in _MODELS], footprints.of_bands, True
    ),
    "CirculantEmbedding": Listed(
        CirculantEmbedding, lambda: [CirculantEmbedding(_MODELS[0], 1.5)], footprints.of_embedding, True
    ),
    "Plurigaussian": Listed(
        Plurigaussian,
        lambda: [Plurigaussian(TruncationMap.rectangular({1: 0.5, 2: 0.5}, [1, 2]), _LATENT)],
        footprints.of_plurigaussian,
    ),
    "Stratigraphy": Listed(Stratigraphy, lambda: [_two_units()], footprints.of_stratigraphy, solid=True),
    "Within": Listed(Within, _lens_in_host, _nested_memory, True),
}


def memory_of(method: Method, data: Sequence[Conditioning], grid: Any) -> Memory:
    listed = METHODS.get(type(method).__name__)
    return (footprints.of_any if listed is None else listed.memory)(method, data, grid)
