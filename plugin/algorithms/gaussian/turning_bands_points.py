"""georealize:turningbandspoints"""

from __future__ import annotations

import math
from typing import Any, ClassVar
from urllib.parse import quote

import numpy as np
from qgis.core import (
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsPoint,
    QgsProcessing,
    QgsProcessingOutputNumber,
    QgsProcessingParameterFeatureSink,
    QgsProcessingUtils,
    QgsVectorLayer,
    QgsWkbTypes,
)

from ....core.data.targets import Targets
from ....core.errors import Cancelled, InputError
from ....core.methods.gaussian.turning_bands import TurningBands
from ....core.progress import Task
from ....core.runs.ensemble.ensemble import Ensemble
from ....core.runs.ensemble.summary_files import TABLE_REALIZATIONS
from ...common import tr
from ..inputs.area import places_of
from ..inputs.data import point_source, samples_section
from ..inputs.definitions import Section, described, field_input
from ..inputs.values import Values
from ..simulation import Build
from .base import GaussianAlgorithm
from .inputs import ModelInputs, model_section
from .samples import SampleInputs, drift_section, with_sample_details


class TurningBandsPointsAlgorithm(GaussianAlgorithm):
    key = "turningbandspoints"
    title = "Turning bands at points"
    method_class = TurningBands
    takes_function = False
    summary = (
        "Simulates at scattered targets, such as planned wells or the nodes of a mesh, instead of on a grid. The "
        "result is a point layer with the targets' attributes, the mean, the standard deviation, the probability "
        f"above a threshold, and the first {TABLE_REALIZATIONS} realizations."
    )
    own_help: ClassVar[dict[str, str]] = {
        "THRESHOLD": "The run adds a field with the share of realizations above this value at each target."
    }

    def input_sections(self) -> list[Section]:
        targets = [
            point_source(
                "TARGETS", "Targets", "Values are simulated at these points. With elevations, the run is 3-D."
            ),
            field_input(
                "TARGET_Z",
                "Target elevation field",
                "TARGETS",
                "This field holds the elevation of each point. By default, the z of the geometries is used.",
                True,
            ),
        ]
        own = [item for item in self.parameter_definitions() if item.name() not in ("SNAP", "TOLERANCE_SIGMAS")]
        samples = with_sample_details(samples_section(False))
        return [samples, drift_section(), model_section(), Section("Targets", targets), Section("Parameters", own)]

    def sections(self) -> list[Section]:
        *inputs, run = super().sections()
        sink = QgsProcessingParameterFeatureSink(
            "SIMULATED", tr("Simulated points"), QgsProcessing.SourceType.TypeVectorPoint
        )
        kept = [item for item in run.definitions if item.name() != "LOAD"]
        return [
            *inputs,
            Section(run.title, [*kept, described(sink, "The new layer holds the targets with their results.")]),
        ]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber("SEED_USED", tr("Seed used"))]

    def snapshot_inputs(self, values: Values) -> Build:
        samples, model, arguments = SampleInputs(values), ModelInputs(values), self.method_arguments(values)
        features, z = values.features("TARGETS"), values.text("TARGET_Z")
        if features is None:
            raise InputError("Targets: choose the point layer at which to simulate.")
        self.read_threshold(values)
        self.features, self.fields = features, QgsFields(values.read("Source", "TARGETS").fields())
        self.parameters = {"SIMULATED": values.parameters.get("SIMULATED") or QgsProcessing.TEMPORARY_OUTPUT}

        def build(task: Task) -> dict[str, Any]:
            self.places = places = places_of(features, z)
            for text in places.notes:
                task.note(text)
            # Many 2-D layers carry a z of 0.
            solid = z is not None or places.coordinates[:, 2:].any()
            targets = Targets(places.coordinates[:, : 2 + solid], places.crs)
            points, covariates = model.named(samples.points(targets.space)), samples.covariates()
            method = TurningBands(**model.arguments(points, covariates, bool(points), targets.space, task), **arguments)
            return {"method": method, "grid": targets, "points": points or None, "covariates": covariates}

        return build

    def publish(self, outcome: Ensemble, context: Any, feedback: Any) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for position, name in enumerate(outcome.variables):
            own, prefix = outcome.variable(name), f"{name}_" if len(outcome.variables) > 1 else ""
            columns.update({f"{prefix}mean": own.mean(), f"{prefix}std": own.std()})
            if self.thresholds and position == 0:
                columns[f"{prefix}p_above"] = own.exceedance(*self.thresholds)
            columns.update({f"{prefix}r{index + 1}": points for index, points in enumerate(own[:TABLE_REALIZATIONS])})
        # A memory layer spells the field type, which differs between versions of QGIS.
        added = QgsVectorLayer(
            "None?" + "&".join(f"field={quote(name)}:double" for name in columns), "", "memory"
        ).fields()
        fields, coordinates = QgsProcessingUtils.combineFields(self.fields, added), self.places.coordinates
        kind = QgsWkbTypes.Type.PointZ if coordinates.shape[1] == 3 else QgsWkbTypes.Type.Point
        sink, name = self.parameterAsSink(self.parameters, "SIMULATED", context, fields, kind, self.features.crs)
        table = np.column_stack([points.values for points in columns.values()])
        for place, owner, row in zip(coordinates.tolist(), self.places.values, table):
            if feedback.isCanceled():
                raise Cancelled
            feature = QgsFeature(fields)
            feature.setGeometry(QgsGeometry(QgsPoint(*place)))
            results = [None if math.isnan(value) else value for value in row.tolist()]
            feature.setAttributes([*self.features.rows[int(owner)], *results])
            if not sink.addFeature(feature):
                raise InputError(f"'{name}' refuses a point ({sink.lastError()}). The run is in {outcome.folder}.")
        return {"OUTPUT": str(outcome.folder), "SIMULATED": name, "SEED_USED": outcome.seed}
