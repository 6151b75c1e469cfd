"""georealize:blockmeans"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsFields, QgsProcessing

from ....core.data.blocks.reference import reference_means, require_slownesses
from ....core.errors import InputError, count, listing
from ....core.forward.means import POWER
from ....core.parameters import Parameter
from ....core.progress import Task, Work
from ....core.workers import Workers
from ...layers.new_layers import Content, fields_of
from ...layers.rays import layer_blocks
from ...layers.reading.vectors import is_null
from ...layers.sections import onto
from ..inputs.blocks import BENT
from ..inputs.data import MEAN, WEIGHTED, blocks_input, mean_power, span_inputs
from ..inputs.definitions import Section, define, raster_input
from ..inputs.values import Values
from ..layer_algorithm import VectorAlgorithm

TOLERANCE = Parameter(
    "Tolerance",
    float,
    None,
    "Every block gets this tolerance. By default, the blocks keep the tolerances that they have.",
    minimum=0,
    unset="from the blocks",
)
_BENT_HELP = "The times of rays are then first arrivals, as in a real survey, and not those along straight lines."
BAND = Parameter(
    "Variable of the reference",
    int,
    1,
    "This band is averaged. In a 3-D file, it is the number of the variable.",
    minimum=1,
    advanced=True,
)


class BlockMeansAlgorithm(VectorAlgorithm):
    key = "blockmeans"
    title = "Block means from raster"
    product = "Block means"
    source_type = QgsProcessing.SourceType.TypeVectorAnyGeometry
    summary = (
        "Copies a layer of polygons or rays, with the mean of a reference raster over each in the field 'target'. "
        "The cells are those that a simulation on the reference's grid uses, so the reference meets every target."
    )

    def input_sections(self) -> list[Section]:
        reference = raster_input(
            "REFERENCE",
            "Reference raster",
            "The means are taken from this raster, which stands for the truth. For rays, it holds slownesses.",
            optional=False,
        )
        return [
            Section("Reference", [reference, define("VARIABLE", BAND)]),
            Section(
                "Block data",
                [
                    blocks_input(
                        "These blocks get their targets from the reference. The layer itself is not changed.", False
                    ),
                    *span_inputs(),
                    define("TOLERANCE", TOLERANCE),
                    define("BLOCK_WEIGHTED", WEIGHTED),
                    define("BLOCK_BENT", replace(BENT, help=_BENT_HELP)),
                    define("BLOCK_MEAN", MEAN),
                    define("BLOCK_POWER", POWER),
                ],
            ),
        ]

    def snapshot(self, values: Values) -> Work:
        layer, features = values.raster("REFERENCE"), values.features("BLOCKS")
        if layer is None or features is None:
            raise InputError("Block means: choose a reference raster, and a layer of polygons or rays.")
        source = values.read("Source", "BLOCKS")
        blank = Content(source.wkbType(), features.crs, source.fields(), features.geometries, features.rows)
        tolerance, variable = values.declared("TOLERANCE", TOLERANCE), values.declared("VARIABLE", BAND)
        weighted, power = values.declared("BLOCK_WEIGHTED", WEIGHTED), mean_power(values)
        bent = values.declared("BLOCK_BENT", BENT)
        bottom, top = values.text("BLOCK_BOTTOM"), values.text("BLOCK_TOP")

        def fill(task: Task) -> Content:
            rasters = list(layer.read().as_variables(False).values())
            if variable > len(rasters):
                raise InputError(f"Layer '{layer.name}' has {count(len(rasters), 'variable')}. Choose one of them.")
            reference = rasters[variable - 1]
            # Any target serves to find the cells.
            shapes = replace(features, fields=[*features.fields, "?"], rows=[[*row, 1.0] for row in features.rows])
            blocks = layer_blocks(
                onto(reference.grid, shapes), reference.grid, "?", None, 0, bottom, top, weighted, bent
            )
            means, gaps = reference_means(blocks.with_mean(power), reference)
            if bent:
                if not blocks.has_bent_rays:
                    raise InputError(f"{features.subject} holds no rays to bend. Choose a line layer, or untick that.")
                require_slownesses(reference)
                means, gaps = np.where(gaps, np.nan, blocks.means(reference, task)), gaps & False
            found = dict(zip(blocks.labels.tolist(), means.tolist()))
            targets = [found.get(label, math.nan) for label in features.labels]
            empty = [label for label, target in zip(features.labels, targets) if math.isnan(target)]
            partial = [label for label in blocks.labels[gaps].tolist() if not math.isnan(found[label])]
            if len(empty) == len(targets):
                raise InputError(f"Layer '{layer.name}' has no data under any block. Check its no-data value.")
            for text in blocks.notes:
                task.note(text)
            for which, text in ((partial, "no data in part of {}; the rest gives the mean"), (empty, _EMPTY)):
                if which:
                    named = f"{count(len(which), 'block')} ({listing(which)})"
                    task.note(f"Layer '{layer.name}' has {text.format(named)}.")
            return _filled(blank, targets, tolerance)

        return lambda monitor: Workers(monitor).one(fill)


_EMPTY = "no data under {}; the target is left empty"


def _filled(blank: Content, targets: list[float], tolerance: float | None) -> Content:
    """The new columns replace those of the same name, which may be of a type that would round them."""
    names = [name.lower() for name in blank.fields.names()]
    columns: dict[str, list[Any]] = {"target": targets}
    if tolerance is not None:
        columns["tolerance"] = [tolerance] * len(targets)
    if {"length", "time", "time_error"} <= set(names):  # rays of a survey: their times must not go stale
        lengths = [row[names.index("length")] for row in blank.rows]
        for time, slowness in (("time", "target"), ("time_error", "tolerance")):
            if slowness in columns:
                columns[time] = [None if is_null(a) else a * b for a, b in zip(lengths, columns[slowness])]
    fields, rows = QgsFields(), [list(row) for row in blank.rows]
    if "fid" in names and not all(isinstance(row[names.index("fid")], int) for row in rows):
        for row in rows:  # unsaved features of a GeoPackage have a text for their number
            row[names.index("fid")] = None
    fresh = dict(zip(columns, fields_of(" ".join(f"{name}:double" for name in columns))))
    for name, field in zip(names, blank.fields):
        fields.append(fresh.get(name, field))
    for name, column in columns.items():
        if name not in names:
            names.append(name)
            fields.append(fresh[name])
            rows = [[*row, None] for row in rows]
        for row, value in zip(rows, column):
            row[names.index(name)] = value
    return blank._replace(fields=fields, rows=rows)
