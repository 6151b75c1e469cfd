"""GeoRealize: geostatistical simulation for QGIS and Python.

The names in ``__all__`` are the public API. They load on first use, so importing the package
loads neither numba nor QGIS.
"""

from __future__ import annotations

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

# When QGIS unloads a plugin, it forgets only the modules that an import statement named. The others would be stale.
for _stale in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_stale]
import_module(".core.first_use", __name__).lock_imports()

if TYPE_CHECKING:  # for editors and type checkers, which cannot follow __getattr__
    from .core.data.aquifer.aquifer import Aquifer
    from .core.data.blocks.blocks import Blocks
    from .core.data.blocks.rays import crosshole_survey
    from .core.data.blocks.slowness import to_slowness
    from .core.data.images.directions import directions
    from .core.data.images.examples import example_image
    from .core.data.images.making.image import make_image
    from .core.data.images.sections import Sections
    from .core.data.measurements import Measurements
    from .core.data.points import Points
    from .core.data.raster import Raster
    from .core.data.soft.soft_data import SoftData
    from .core.diagnostics.checks.run import check_ensemble
    from .core.diagnostics.checks.verbatim import verbatim_copy
    from .core.diagnostics.cross_validation.run import cross_validate
    from .core.errors import InputError, InputWarning
    from .core.formats.grids.rasters import write_raster
    from .core.formats.tables.table import read_table
    from .core.formats.tables.travel_times import read_travel_times
    from .core.gaussian.covariance.coregionalization import Coregionalization
    from .core.gaussian.covariance.model import Covariance, Nugget
    from .core.gaussian.fitting.fit import fit_covariance
    from .core.gaussian.fitting.model_check import plot_variogram
    from .core.gaussian.transforms.normal_scores import NormalScores
    from .core.grids.grid import Grid
    from .core.methods.annealing.method import Annealing
    from .core.methods.annealing.pattern_histogram import PatternHistogram
    from .core.methods.gaussian.circulant import CirculantEmbedding
    from .core.methods.gaussian.estimation import krige
    from .core.methods.gaussian.tbsim import read_tbsim
    from .core.methods.gaussian.turning_bands import TurningBands
    from .core.methods.multipoint.direct_sampling import DirectSampling
    from .core.methods.multipoint.quick_sampling import QuickSampling
    from .core.methods.multipoint.suggestion import suggest_parameters
    from .core.methods.plurigaussian.fitting.estimation import estimate_truncation_map
    from .core.methods.plurigaussian.maps.transitions import Transitions
    from .core.methods.plurigaussian.maps.truncation_map import TruncationMap
    from .core.methods.plurigaussian.method import Plurigaussian
    from .core.methods.stratigraphy.method import Stratigraphy
    from .core.methods.within.method import Within
    from .core.results.flow_model import write_modflow
    from .core.results.quantities.measuring import quantities
    from .core.results.report.writer import write_report
    from .core.results.sampling.proposals import next_samples
    from .core.results.summaries import polygon_statistics
    from .core.runs.ensemble.ensemble import Ensemble, open_ensemble
    from .core.runs.execution.runner import simulate
    from .plugin.borehole_reader import read_boreholes
    from .plugin.console import add_3d_view, add_to_project, read_blocks, read_points, read_raster

__version__ = "0.3.0"

_HOMES = {
    "Annealing": "core.methods.annealing.method",
    "Aquifer": "core.data.aquifer.aquifer",
    "Blocks": "core.data.blocks.blocks",
    "CirculantEmbedding": "core.methods.gaussian.circulant",
    "Coregionalization": "core.gaussian.covariance.coregionalization",
    "Covariance": "core.gaussian.covariance.model",
    "DirectSampling": "core.methods.multipoint.direct_sampling",
    "Ensemble": "core.runs.ensemble.ensemble",
    "Grid": "core.grids.grid",
    "InputError": "core.errors",
    "InputWarning": "core.errors",
    "SoftData": "core.data.soft.soft_data",
    "Measurements": "core.data.measurements",
    "NormalScores": "core.gaussian.transforms.normal_scores",
    "Nugget": "core.gaussian.covariance.model",
    "PatternHistogram": "core.methods.annealing.pattern_histogram",
    "Plurigaussian": "core.methods.plurigaussian.method",
    "Stratigraphy": "core.methods.stratigraphy.method",
    "Points": "core.data.points",
    "QuickSampling": "core.methods.multipoint.quick_sampling",
    "Raster": "core.data.raster",
    "Sections": "core.data.images.sections",
    "Transitions": "core.methods.plurigaussian.maps.transitions",
    "TruncationMap": "core.methods.plurigaussian.maps.truncation_map",
    "TurningBands": "core.methods.gaussian.turning_bands",
    "Within": "core.methods.within.method",
    "add_3d_view": "plugin.console",
    "add_to_project": "plugin.console",
    "check_ensemble": "core.diagnostics.checks.run",
    "cross_validate": "core.diagnostics.cross_validation.run",
    "crosshole_survey": "core.data.blocks.rays",
    "directions": "core.data.images.directions",
    "estimate_truncation_map": "core.methods.plurigaussian.fitting.estimation",
    "example_image": "core.data.images.examples",
    "fit_covariance": "core.gaussian.fitting.fit",
    "plot_variogram": "core.gaussian.fitting.model_check",
    "krige": "core.methods.gaussian.estimation",
    "make_image": "core.data.images.making.image",
    "open_ensemble": "core.runs.ensemble.ensemble",
    "next_samples": "core.results.sampling.proposals",
    "polygon_statistics": "core.results.summaries",
    "quantities": "core.results.quantities.measuring",
    "read_blocks": "plugin.console",
    "read_boreholes": "plugin.borehole_reader",
    "read_points": "plugin.console",
    "read_raster": "plugin.console",
    "read_table": "core.formats.tables.table",
    "read_tbsim": "core.methods.gaussian.tbsim",
    "read_travel_times": "core.formats.tables.travel_times",
    "simulate": "core.runs.execution.runner",
    "suggest_parameters": "core.methods.multipoint.suggestion",
    "to_slowness": "core.data.blocks.slowness",
    "verbatim_copy": "core.diagnostics.checks.verbatim",
    "write_modflow": "core.results.flow_model",
    "write_raster": "core.formats.grids.rasters",
    "write_report": "core.results.report.writer",
}

__all__ = [
    "Annealing",
    "Aquifer",
    "Blocks",
    "CirculantEmbedding",
    "Coregionalization",
    "Covariance",
    "DirectSampling",
    "Ensemble",
    "Grid",
    "InputError",
    "InputWarning",
    "Measurements",
    "NormalScores",
    "Nugget",
    "PatternHistogram",
    "Plurigaussian",
    "Points",
    "QuickSampling",
    "Raster",
    "Sections",
    "SoftData",
    "Stratigraphy",
    "Transitions",
    "TruncationMap",
    "TurningBands",
    "Within",
    "add_3d_view",
    "add_to_project",
    "check_ensemble",
    "cross_validate",
    "crosshole_survey",
    "directions",
    "estimate_truncation_map",
    "example_image",
    "fit_covariance",
    "krige",
    "make_image",
    "next_samples",
    "open_ensemble",
    "plot_variogram",
    "polygon_statistics",
    "quantities",
    "read_blocks",
    "read_boreholes",
    "read_points",
    "read_raster",
    "read_table",
    "read_tbsim",
    "read_travel_times",
    "simulate",
    "suggest_parameters",
    "to_slowness",
    "verbatim_copy",
    "write_modflow",
    "write_raster",
    "write_report",
]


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
