"""Methods and data as JSON with arrays on the side. Nothing is pickled, and only the classes listed here are built."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import fields
from importlib import import_module
from typing import Any

import numpy as np

from ...errors import InputError, listing
from ...methods.listing import METHODS

# Stored files use these names, so a class may move but its key stays. The methods have their own list.
CLASSES = {
    "Aquifer": "data.aquifer.aquifer",
    "AquiferModel": "data.aquifer.prediction",
    "Blocks": "data.blocks.blocks",
    "Boreholes": "data.boreholes.boreholes",
    "Coregionalization": "gaussian.covariance.coregionalization",
    "Covariance": "gaussian.covariance.model",
    "Fit": "gaussian.covariance.fit_record",
    "FitOptions": "gaussian.covariance.fit_record",
    "Function": "data.measurements",
    "Grid": "grids.grid",
    "Job": "runs.job",
    "Joined": "data.measurements",
    "Legend": "grids.variable",
    "Measurements": "data.measurements",
    "ModflowModel": "forward.flow.modflow_runs",
    "Nested": "gaussian.covariance.model",
    "NormalScores": "gaussian.transforms.normal_scores",
    "Nugget": "gaussian.covariance.model",
    "PatternHistogram": "methods.annealing.pattern_histogram",
    "Points": "data.points",
    "Raster": "data.raster",
    "Readings": "data.aquifer.readings",
    "Sections": "data.images.sections",
    "SoftData": "data.soft.soft_data",
    "Targets": "data.targets",
    "TruncationMap": "methods.plurigaussian.maps.truncation_map",
    "Uncertainty": "gaussian.covariance.fit_record",
}
_UPDATE = "If a later release wrote it, update GeoRealize."


def arguments_of(value: Any) -> dict[str, Any]:
    """What a dataclass is built from. A field that its repr leaves out is its own bookkeeping."""
    return {item.name: getattr(value, item.name) for item in fields(value) if item.init and item.repr}


def encode(value: Any, keep: Callable[[np.ndarray], str]) -> Any:
    """Plain JSON. keep stores an array and returns its name."""
    if type(value).__name__ in CLASSES or type(value).__name__ in METHODS:
        return {"type": type(value).__name__, **{key: encode(item, keep) for key, item in arguments_of(value).items()}}
    if isinstance(value, np.ndarray):
        return {"array": keep(value.astype(str) if value.dtype.hasobject else value)}  # labels may be any objects
    if isinstance(value, Mapping):
        return {"dict": [encode(pair, keep) for pair in value.items()]}  # facies codes stay numbers, and in order
    if isinstance(value, (list, tuple)):
        return [encode(item, keep) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, (str, int, float)):
        return value
    raise InputError(f"A {type(value).__name__} cannot be stored in a run file. Give plain numbers, text or Rasters.")


def decode(saved: Any, fetch: Callable[[str], np.ndarray]) -> Any:
    """The value again, validated by its constructors. A field that was added since takes its default."""
    if isinstance(saved, list):
        return tuple(decode(item, fetch) for item in saved)
    if not isinstance(saved, dict):
        return saved
    if "type" in saved:
        return _build(saved["type"], {key: decode(item, fetch) for key, item in saved.items() if key != "type"})
    if "array" in saved:
        return fetch(saved["array"])
    return float(saved["float"]) if "float" in saved else dict(decode(saved["dict"], fetch))


def _build(name: str, arguments: dict[str, Any]) -> Any:
    if name not in CLASSES and name not in METHODS:
        raise InputError(f"It holds a {name!r}, which this release does not know. {_UPDATE}")
    kind: Any = (
        METHODS[name].kind if name in METHODS else getattr(import_module(f"...{CLASSES[name]}", __package__), name)
    )
    unknown = arguments.keys() - {item.name for item in fields(kind) if item.init and item.repr}
    if unknown:
        raise InputError(f"{name} has no parameter {listing(sorted(unknown))}. {_UPDATE}")
    if name == "Measurements" and isinstance(arguments.get("function"), str):
        raise ValueError("it names a function as text")  # only the user may, since that agrees to its import
    value = kind(**arguments)
    if name == "Blocks":
        _check_blocks(value)
    return value


def _check_blocks(blocks: Any) -> None:
    """Their constructor trusts the from_… methods, and kernels do not check indices."""
    if not (
        len(blocks.sizes) == len(blocks.targets) == len(blocks.tolerances) == len(blocks.labels)
        and all(len(array) == len(blocks.sizes) for array in blocks.optional_arrays().values())
        and (blocks.bent is None or np.isfinite(blocks.lengths[blocks.bent]).all())
        and blocks.sizes.min() > 0
        and blocks.sizes.sum() == len(blocks.cells) == len(blocks.weights)
        and 0 <= blocks.cells.min() <= blocks.cells.max() < math.prod(blocks.shape)
    ):
        raise ValueError("the blocks do not fit their grid")
