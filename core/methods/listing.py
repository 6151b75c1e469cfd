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
from .annealing.method import Annealing
from .annealing.pattern_histogram import PatternHistogram
from .gaussian.circulant import CirculantEmbedding
from .gaussian.turning_bands import TurningBands
from .multipoint.direct_sampling import DirectSampling
from .multipoint.quick_sampling import QuickSampling
from .plurigaussian.maps.truncation_map import TruncationMap
from .plurigaussian.method import Plurigaussian
from .stratigraphy.method import Stratigraphy
from .within.method import Within


class Memory(NamedTuple):
    """In bytes, as measured."""

    shared: float = 40  # by all realizations, for each cell and variable
    each: float = 80  # for each cell and variable of a realization under way, with its file
    fixed: float = 0
    repeats: bool = False  # whether continuous values repeat, so that their files may be small


class Listed(NamedTuple):
    kind: type[Method]
    examples: Callable[[], list[Any]]  # tiny 2-D methods of values or facies 1 to 2, which call its usual kernels
    memory: Callable[[Any, Sequence[Conditioning]], Memory] = lambda method, data: Memory()
    fits_model: bool = False  # whether its page fits a covariance before the run
    solid: bool = False  # whether its examples need a 3-D grid, of 12 cells each way


def waves(categorical: bool) -> Raster:
    """A tiny training image, from 1 to 2."""
    values = (3 + np.sin(np.add.outer(np.arange(64) / 2, 2 * np.sin(np.arange(64) / 5)))) / 2
    return Raster(values.round() if categorical else values, categorical=categorical)


def _two_units() -> Stratigraphy:
    places = [(x, y, z + 0.5) for x, y in ((4.5, 3.5), (8.5, 7.5)) for z in range(12)]
    return Stratigraphy(Points(np.array(places), np.array([1 + (z < x) for x, _, z in places])))


def _image_memory(method: Any, data: Sequence[Conditioning]) -> Memory:
    training = method.training
    return Memory(
        fixed=80 * (len(training.variables) + method.trend) * int(training.shapes.prod(axis=1).sum()), repeats=True
    )


def _kriging_memory(shared: float, each: float) -> Callable[[Any, Sequence[Conditioning]], Memory]:
    def memory(method: Any, data: Sequence[Conditioning]) -> Memory:
        blocks = data[0].blocks  # they need a unique neighbourhood, with its matrix and its factor
        rows = 0 if blocks is None or blocks.has_bent_rays else min(10_000, len(blocks) + len(data[0].points or ()))
        return Memory(shared, each, 16 * rows**2, method.transform is not None)

    return memory


def _nested_memory(method: Any, data: Sequence[Conditioning]) -> Memory:
    """All parts stay prepared, but they draw one after another."""
    parts = [part.child for part in method.layout.parts if part.child is None or isinstance(part.child, Method)]
    needs = [(memory_of(method.outer, data), len(method.outer.variables))]
    needs += [(Memory(), 1) if own is None else (memory_of(own, [Conditioning()]), len(own.variables)) for own in parts]
    shared, each = sum(need.shared * size for need, size in needs), max(need.each * size for need, size in needs)
    total = len(method.variables)
    return Memory(shared / total, 24 + each / total, sum(need.fixed for need, _ in needs), repeats=True)


def _lens_in_host() -> list[Any]:
    domains = {"lens": [(10, 2), (14, 2), (14, 4), (10, 4)], "host": None}
    return [Within(domains, dict.fromkeys(domains, TurningBands(_MODELS[0], 20, 1.5)))]


_MODELS = [Covariance(kind, 0.1, 8) for kind in ("spherical", "gaussian")]  # lines of intervals, and of waves
_LATENT = (Covariance("spherical", 1, 8),) * 2

# Stored files use these names, so a class may move but its name stays.
METHODS = {
    "DirectSampling": Listed(
        DirectSampling, lambda: [DirectSampling(waves(True)), DirectSampling(waves(False))], _image_memory
    ),
    "QuickSampling": Listed(
        QuickSampling, lambda: [QuickSampling(waves(True)), QuickSampling(waves(False))], _image_memory
    ),
    "Annealing": Listed(
        Annealing,
        lambda: [Annealing(PatternHistogram.from_raster(waves(True), (2, 2)), sweeps=20)],
        lambda method, data: Memory(30, 130),
    ),
    "TurningBands": Listed(
        TurningBands, lambda: [TurningBands(model, 20, 1.5) for model in _MODELS], _kriging_memory(25, 30), True
    ),
    "CirculantEmbedding": Listed(
        CirculantEmbedding, lambda: [CirculantEmbedding(_MODELS[0], 1.5)], _kriging_memory(40, 60), True
    ),
    "Plurigaussian": Listed(
        Plurigaussian, lambda: [Plurigaussian(TruncationMap.rectangular({1: 0.5, 2: 0.5}, [1, 2]), _LATENT)]
    ),
    "Stratigraphy": Listed(Stratigraphy, lambda: [_two_units()], lambda method, data: Memory(10, 40, 3e8), solid=True),
    "Within": Listed(Within, _lens_in_host, _nested_memory, True),
}


def memory_of(method: Method, data: Sequence[Conditioning]) -> Memory:
    listed = METHODS.get(type(method).__name__)
    return Memory() if listed is None else listed.memory(method, data)
