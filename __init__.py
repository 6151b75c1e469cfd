"""GeoRealize: geostatistical simulation for QGIS and Python.

The names in ``__all__`` are the public API. They load on first use, so importing the package
loads neither numba nor QGIS.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Annealing": "core.histograms.annealing",
    "Blocks": "core.model.blocks",
    "CirculantEmbedding": "core.gaussian.circulant",
    "Covariance": "core.gaussian.covariance",
    "DirectSampling": "core.multipoint.direct_sampling",
    "Ensemble": "core.running.ensemble",
    "Grid": "core.model.grid",
    "InputError": "core.errors",
    "InputWarning": "core.errors",
    "NormalScores": "core.gaussian.normal_scores",
    "Nugget": "core.gaussian.covariance",
    "PatternHistogram": "core.histograms.pattern_histogram",
    "Plurigaussian": "core.plurigaussian.method",
    "Points": "core.model.points",
    "QuickSampling": "core.multipoint.quick_sampling",
    "Raster": "core.model.raster",
    "Transitions": "core.plurigaussian.transitions",
    "TruncationMap": "core.plurigaussian.truncation_map",
    "TurningBands": "core.gaussian.turning_bands",
    "add_to_project": "plugin.console",
    "check_ensemble": "core.diagnostics.checks",
    "crosshole_survey": "core.surveys.rays",
    "estimate_truncation_map": "core.plurigaussian.estimation",
    "example_image": "core.examples",
    "fit_covariance": "core.gaussian.fitting",
    "krige": "core.gaussian.estimation",
    "open_ensemble": "core.running.ensemble",
    "polygon_statistics": "core.diagnostics.summaries",
    "read_blocks": "plugin.console",
    "read_points": "plugin.console",
    "read_raster": "plugin.console",
    "read_table": "core.formats.tables",
    "read_tbsim": "core.formats.tbsim",
    "read_travel_times": "core.surveys.travel_times",
    "simulate": "core.running.runner",
    "suggest_parameters": "core.multipoint.suggestion",
    "to_slowness": "core.surveys.slowness",
    "verbatim_copy": "core.diagnostics.verbatim",
    "write_raster": "core.formats.rasters",
}

__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls."""
    from .plugin.entry import GeoRealizePlugin

    return GeoRealizePlugin(iface)
