"""The inputs of the Gaussian algorithms: the model, the transform, and a grid that can follow from the points."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessing,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterFile,
    QgsProcessingParameterString,
    QgsRectangle,
)

from ....core.errors import InputError
from ....core.methods.gaussian.covariance import Model, SavedModel, parse_model, read_model
from ....core.methods.gaussian.estimation import MEAN
from ....core.methods.gaussian.fitting import fit
from ....core.methods.gaussian.normal_scores import NormalScores
from ....core.methods.gaussian.samples import checked_points
from ....core.methods.gaussian.variography import Lags
from ....core.model.conditioning import Note
from ....core.model.declustering import declustering_weights
from ....core.model.grid import Grid
from ....core.model.lattice import grid_of_centres
from ....core.model.points import Points
from ....core.parameters import Parameter
from ....core.progress import Task
from ...common import tr
from ...layers.vectors import Features, transformer
from ..inputs.data import points_section
from ..inputs.definitions import Section, define, described, from_declarations
from ..inputs.grid import GridInputs, grid_section
from ..inputs.values import Values

TRANSFORM = Parameter(
    "Transform",
    str,
    "automatic",
    "Normal scores make the realizations follow the declustered histogram of the points. Automatic uses them if "
    "the model says that it is of normal scores, or if it is fitted here.",
    choices=("automatic", "normal scores", "none"),
)
KRIGING = Parameter(
    "Kriging",
    str,
    "automatic",
    "Simple kriging uses a known mean, and ordinary kriging estimates it from the data. Automatic is simple for "
    "normal scores or with a mean, and otherwise ordinary. An intrinsic model always uses intrinsic kriging.",
    choices=("automatic", "simple", "ordinary"),
    advanced=True,
)
DECLUSTERING = Parameter(
    "Declustering cell size",
    float,
    None,
    "Points that crowd into one such cell share its weight in the histogram. Left out, the spacing of the sparsest "
    "points; 0 gives all points the same weight.",
    minimum=0,
    advanced=True,
)
THRESHOLD = Parameter(
    "Threshold for a risk map", float, None, "Adds a map of the share of realizations above this value."
)
_SIMULATED_MEAN = replace(
    MEAN, help="Of the values, when there is no transform. Left out, see Kriging; 0 without data."
)
_DEFAULT_CELLS = 200  # along the longer side, about


def point_source(name: str, label: str, text: str, optional: bool = False) -> Any:
    kinds = [QgsProcessing.TypeVectorPoint]
    return described(QgsProcessingParameterFeatureSource(name, tr(label), kinds, optional=optional), text)


def samples_section(required: bool) -> Section:
    """Points without the known raster."""
    fields = [item for item in points_section().definitions if item.name() in ("POINT_VALUE", "POINT_Z")]
    return Section("Hard data", [point_source("POINTS", "Points", "The samples or wells.", not required), *fields])


def model_section(simulation: bool = True) -> Section:
    definitions = [
        described(
            QgsProcessingParameterFile("MODEL", tr("Model file"), optional=True),
            "A model that Variogram and model saved. With neither a file nor a text, one is fitted to the points.",
        ),
        described(
            QgsProcessingParameterString("MODEL_TEXT", tr("Or the model as text"), optional=True),
            "Such as: spherical sill=0.9 scale=50/20 angles=30 + nugget sill=0.1",
        ),
        define("MEAN", _SIMULATED_MEAN if simulation else MEAN),
    ]
    if simulation:
        definitions.insert(2, define("TRANSFORM", TRANSFORM))
        definitions += [define("KRIGING", KRIGING), define("DECLUSTERING", DECLUSTERING)]
        definitions += from_declarations(NormalScores)
    return Section("Model", definitions)


def area_section() -> Section:
    centres = point_source(
        "GRID_POINTS",
        "Copy from cell centres",
        "Points on a regular lattice, such as a block model. They give the whole grid and its mask, so leave "
        "the other fields of the grid empty.",
        optional=True,
    )
    section = grid_section(
        "it follows from the data or the mask",
        "a round number that gives a few hundred cells along the longer side",
        "raster that gives the grid",
    )
    return Section("Grid", [centres, *section.definitions])


def places_of(features: Features, z: str | None = None) -> Points:
    """The vertices of a point layer, with the position of each one's feature as its value."""
    rows = [[*row, position] for position, row in enumerate(features.rows)]
    return replace(features, fields=[*features.fields, "(feature)"], rows=rows).points("(feature)", z)


class AreaInputs:
    def __init__(self, values: Values, raster: Any, layers: list[Any]) -> None:
        """The raster, or else the first of the layers, gives the area when the user gives none."""
        self.centres, self.raster = values.features("GRID_POINTS"), raster
        if self.centres is not None:
            others = [item.name() for item in grid_section().definitions if values.given(item.name())]
            if others:
                raise InputError(f"Grid: the cell centres give the whole grid. Clear '{values.label(others[0])}'.")
            return
        mask = values.layer("MASK")
        layer = next((item for item in [mask, *layers] if item is not None), None)
        self.inputs = GridInputs(values, raster or (_Surroundings(layer) if isinstance(layer, Features) else layer))

    def read(self, note: Note) -> Grid:
        if self.centres is not None:
            for text in self.centres.notes:
                note(text)
            return grid_of_centres(places_of(self.centres))
        if self.raster is not None:
            return self.inputs.read(note, self.raster.tagged_grid())
        if self.inputs.template is not None or self.inputs.numbers["CELL_SIZE"] is not None:
            return self.inputs.read(note)
        inputs, extent = self.inputs, self.inputs.extent
        if inputs.extent_crs and inputs.extent_crs.isValid() and inputs.extent_crs != inputs.crs:
            with transformer(inputs.extent_crs, inputs.crs, inputs.context, "Grid: the extent") as transform:
                extent = transform.transformBoundingBox(extent)
        rough = max(extent.width(), extent.height()) / _DEFAULT_CELLS or 1.0
        decade = 10.0 ** math.floor(math.log10(rough))
        return self.inputs.read(note, Grid(1, 1, cell=decade * max(k for k in (1, 2, 5) if k * decade <= rough * 1.01)))


class _Surroundings:
    def __init__(self, features: Features) -> None:
        self.features, self.crs = features, features.crs

    @property
    def extent(self) -> Any:
        boxes = [geometry.boundingBox() for geometry in self.features.geometries]
        corners = np.array([(box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()) for box in boxes])
        low, high = corners[:, :2].min(axis=0), corners[:, 2:].max(axis=0)
        margin = 0.02 * (high - low).max()
        return QgsRectangle(*(low - margin), *(high + margin))


class ModelInputs:
    def __init__(self, values: Values) -> None:
        path, text = values.text("MODEL"), values.text("MODEL_TEXT")
        if path and text:
            raise InputError("Model: both a file and a text are given. Clear one of them.")
        self.saved: SavedModel | None = read_model(path) if path else parse_model(text) if text else None
        self.mean, self.kriging = values.declared("MEAN", MEAN), values.declared("KRIGING", KRIGING)
        self.transform, self.cell = (
            values.declared("TRANSFORM", TRANSFORM),
            values.declared("DECLUSTERING", DECLUSTERING),
        )
        self.tails = values.arguments(NormalScores)

    def model(self, points: Points | None, scores: bool, task: Task) -> Model:
        """The given model, or one fitted to the points, which are already scores if those are wanted."""
        if self.saved is not None:
            if self.saved.normal_scores not in (None, scores) and points is not None:
                has, needs = ("normal scores", "raw values")[:: 1 if self.saved.normal_scores else -1]
                raise InputError(f"Model: it describes {has}, but this run works on {needs}. Fit a model to those.")
            return self.saved.model
        if points is None:
            raise InputError("Model: give a model file or a text, or points to fit one to.")
        model = fit(Lags().variograms(points, task), None, False, True, scores, task)
        task.note(
            f"No model was given, so this one was fitted to the {'normal scores' if scores else 'values'}: {model}"
        )
        return model

    def arguments(self, points: Points | None, has_data: bool, space: Grid, task: Task) -> dict[str, Any]:
        """The model, transform and mean of a method."""
        points = None if points is None else checked_points(points, lambda text: None, space.crs, space.ndim)
        automatic = points is not None and (self.saved is None or bool(self.saved.normal_scores))
        transform = None
        if self.transform == "normal scores" or (self.transform == "automatic" and automatic):
            if points is None:
                raise InputError("Normal scores take their histogram from points. Choose some, or use no transform.")
            transform = NormalScores.from_points(points, self.cell, **self.tails)
            points = transform.apply(points)
        elif (self.tails["minimum"], self.tails["maximum"]) != (None, None):
            raise InputError("A least and a greatest value need normal scores. Choose that transform, or clear them.")
        elif self.saved is not None and self.saved.normal_scores and points is None:
            task.note("The model is of normal scores, but no points give a histogram, so the results are scores.")
        model = self.model(points, transform is not None, task)
        return {"model": model, "transform": transform, "mean": self._mean(points, transform, has_data, task)}

    def _mean(self, points: Points | None, transform: Any, has_data: bool, task: Task) -> float | None:
        if self.kriging == "ordinary":
            if self.mean is not None:
                raise InputError("Ordinary kriging estimates the mean. Clear the mean, or choose simple kriging.")
            return None
        if self.mean is not None or transform is not None or not has_data:
            return self.mean or 0.0
        if self.kriging == "automatic":
            return None
        if points is None:
            raise InputError("Simple kriging needs a mean. Give one, or choose ordinary kriging.")
        mean = float(np.average(points.values, weights=declustering_weights(points.coordinates, self.cell or None)))
        mean = float(points.values.mean()) if self.cell == 0 else mean
        task.note(f"Simple kriging uses the mean of the points, {mean:.6g}.")
        return mean
