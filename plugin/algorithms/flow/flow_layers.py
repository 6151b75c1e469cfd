"""The layers of wells and boundaries: their fields, and what is read from them."""

from __future__ import annotations

import json
import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProcessingParameterFeatureSource, QgsWkbTypes

from ....core.data.aquifer.aquifer import Aquifer
from ....core.data.measurements import Measurements
from ....core.data.points import Points
from ....core.errors import InputError, about, count, listing
from ....core.formats.flow_units import Units
from ....core.formats.tables.table import find_column
from ....core.formats.units import BELOW_GROUND, METRES
from ....core.forward.flow.units import DURATION, DURATIONS, LEAKANCE, LENGTH, RATE, SPEED, Quantity
from ....core.progress import Task
from ...common import tr
from ...layers.reading.vectors import Features
from ..inputs.definitions import described, field_input, point_input
from ..inputs.values import Values
from .base import usual_field
from .drawdown_table import name_field, thinned


class _Field(NamedTuple):
    label: str
    help: str
    usual: str = ""  # the name that serves unless another is chosen
    needed: bool = True  # if it has a usual name
    holds: Quantity = LENGTH  # if it holds numbers


_WELL = {"NAME": _Field("Field of the well's name", "Notes and plots call each reading by it.", "name", False)}
_SCREEN = {
    "BOTTOM": _Field("Bottom of the screen (3-D)", "It is an elevation. Without a screen, a well taps all layers."),
    "TOP": _Field("Top of the screen (3-D)", "It is an elevation."),
}
_EXCHANGE = {
    "END": _Field("Level at the end of a line", "The level then changes evenly from the first vertex to the last."),
    "FLOW": _Field(
        "Measured inflow field",
        "It holds the steady flow into the aquifer, so a gaining river's is negative.",
        holds=RATE,
    ),
}
# By layer: its label, its help, and its fields.
LAYERS = {
    "HEADS": (
        "Heads",
        "Each point is a reading of the water level, as an elevation.",
        {
            "VALUE": _Field("Head field", "It holds the heads.", "head"),
            **_WELL,
            "ERRORS": _Field(
                "Field of their errors", "Where it has a value, that replaces the one error of all heads."
            ),
            **_SCREEN,
        },
    ),
    "DRAWDOWNS": (
        "Drawdowns",
        "Each point is one reading of a pumping test, so a well that was read often is repeated. A table without "
        "places may name the well of each row, or have a column for each well. Its wells must then all be in the layer "
        "of pumped wells.",
        {
            "VALUE": _Field("Drawdown field", "It holds how far the water fell.", "drawdown"),
            **_WELL,
            "TEST": _Field(
                "Field of the pumped well", "With several tests, it names the well that was pumped.", "pumped"
            ),
            "TIME": _Field(
                "Time field",
                "It counts from the start of pumping. Without such a field, the drawdowns are steady.",
                "time",
                False,
                DURATION,
            ),
            **_SCREEN,
        },
    ),
    "PUMPED": (
        "Pumped wells",
        "Each point is the pumped well of a test. Those that were only read need no rate.",
        {
            "NAME": _Field("Name field", "It holds the names that the drawdowns refer to.", "name"),
            "VALUE": _Field(
                "Rate field", "It holds the volume that was taken out in a unit of time.", "rate", holds=RATE
            ),
            "STOP": _Field(
                "Field of the time of stopping", "Later readings are those of the recovery.", holds=DURATION
            ),
            **_SCREEN,
        },
    ),
    "FIXED": (
        "Fixed heads",
        "The cells under these points, lines or polygons keep their head, through all layers.",
        {"VALUE": _Field("Fixed head field", "It holds the heads.", "head"), **_EXCHANGE},
    ),
    "RIVERS": (
        "Rivers",
        "These lines or polygons feed or drain the highest cells, through a bed.",
        {
            "VALUE": _Field("Stage field", "It holds the water levels.", "stage"),
            "BED": _Field(
                "Conductance field",
                "It holds the flow for a unit of head, per unit of length, or of area under a polygon.",
                "conductance",
                holds=SPEED,
            ),
            **_EXCHANGE,
        },
    ),
    "SUPPLY": (
        "Supply wells",
        "These wells were pumping steadily when the heads were read.",
        {
            "VALUE": _Field(
                "Supply rate field", "It holds the volume that is taken out in a unit of time.", "rate", holds=RATE
            )
        },
    ),
}
_LOGGER = 0.002  # metres; the noise of a logged series, which its first readings are within
_DEPTH = re.compile(rf"depth|(?<![a-z])m?(?:dtw|{BELOW_GROUND})(?![a-z])", re.IGNORECASE)


def layer_definitions(name: str) -> list[Any]:
    label, text, fields = LAYERS[name]
    shapes = name in ("FIXED", "RIVERS")
    layer = QgsProcessingParameterFeatureSource(name, tr(label), optional=True) if shapes else point_input(name, label)
    return [
        described(layer, text, shown_with=("DRAWDOWNS",) * (name == "PUMPED")),
        *(
            field_input(
                f"{name}_{key}",
                item.label,
                name,
                tr(item.help) + (tr(" The default is '{}'.").format(item.usual) if item.usual else ""),
                advanced=not item.usual and key not in _SCREEN,
            )
            for key, item in fields.items()
        ),
    ]


@about()
class FlowLayer:
    """A snapshot of a layer, with the fields that were chosen for it."""

    input_name = ""

    def __init__(self, values: Values, name: str, features: Features, units: Units) -> None:
        self.input_name, self.features, self.described, self.units = name, features, LAYERS[name][2], units
        self.chosen = {key: values.text(f"{name}_{key}") for key in self.described}

    def given(self, key: str) -> str | None:
        names = self.features.table.names
        return self.chosen[key] or (
            name_field(names) if key == "NAME" else usual_field(names, self.described[key].usual)
        )

    def field(self, key: str) -> str | None:
        own, found = self.described[key], self.given(key)
        if found is None and own.usual and own.needed:
            raise InputError(
                f"{own.label}: {self.features.subject} has no field called '{own.usual}'. Choose one.",
                about=f"{self.input_name}_{key}",
            )
        return found

    def _factor(self, key: str, task: Task) -> float:
        features, field, holds = self.features, str(self.field(key)), self.described[key].holds
        if holds == SPEED and features.kind == QgsWkbTypes.GeometryType.PolygonGeometry:
            holds = LEAKANCE
        table = features.table
        index = find_column(features.fields if field in features.fields else table.names, field, features.subject)
        factor, text = self.units.factor(table.names[index], table.unit(index), holds, table.about(index))
        if text:
            task.note(text)
        return factor

    def column(self, key: str, task: Task) -> np.ndarray:
        if (field := self.field(key)) is None:
            return np.full(len(self.features.rows), np.nan)
        return self.features.column(field, "") * self._factor(key, task)

    def points(self, task: Task) -> Points:
        points = self.features.points(self.field("VALUE"))
        if len(points) != len(self.features.rows):
            raise InputError(f"{self.features.subject} holds multipoints. Split them into single points.")
        for text in points.notes:
            task.note(text)
        labels = points.labels
        if "NAME" in self.described and (field := self.given("NAME")):
            labels = [name or label for name, label in zip(self.features.names(field, ""), labels)]
        return replace(points, values=points.values * self._factor("VALUE", task), labels=labels, unit="")

    def screens(self, task: Task) -> np.ndarray:
        spans = self.features.spans(self.chosen["BOTTOM"], self.chosen["TOP"], task.note)
        return np.full((len(self.features.rows), 2), np.nan) if spans is None else spans

    def boundaries(self, crs: str | None, task: Task) -> dict[str, tuple[tuple[Any, ...], float]]:
        """By name, what an Aquifer takes, and the measured inflow."""
        features, found = self.features.in_crs(crs), {}
        beds = [self.column("BED", task)] if "BED" in self.described else []
        for text in features.notes:
            task.note(text)
        columns = [self.column(key, task) for key in ("VALUE", "END", "FLOW")]
        for label, geometry, head, end, flow, *bed in zip(features.labels, features.geometries, *columns, *beds):
            shape, heads = (
                json.loads(geometry.constGet().segmentize().asJson()),
                [head] if np.isnan(end) else [head, end],
            )
            found[f"{features.name} {label}"] = (shape, heads, *bed), flow
        return found


def _with_values(points: Points, task: Task) -> np.ndarray:
    if not (known := ~np.isnan(points.values)).all():
        lost = count(int((~known).sum()), "reading")
        task.note(f"{points.subject}: dropped {lost} without a value ({listing(points.labels[~known])}).")
    if not known.any():
        raise InputError(f"{points.subject}: no point has a value. Choose another field.")
    return known


@about("HEADS")
def read_heads(aquifer: Aquifer, layer: FlowLayer, error: float, task: Task) -> Measurements:
    if _DEPTH.search(field := str(layer.field("VALUE"))):
        raise InputError(
            f"Head field: by its name, '{field}' holds depths to the water, but heads are elevations. Subtract the "
            "depths from the level of the ground, or rename the field.",
            about="HEADS_VALUE",
        )
    points, errors = layer.points(task), layer.column("ERRORS", task)
    known, errors = _with_values(points, task), np.where(np.isnan(errors), error, errors)
    return aquifer.heads(points.select(known), errors[known], screens=layer.screens(task)[known])


@about("SUPPLY")
def read_supply(layer: FlowLayer, task: Task) -> Points:
    wells = layer.points(task)
    if (negative := wells.values < 0).any():
        task.note(
            f"{wells.subject}: a negative rate puts water in ({listing(wells.labels[negative])}). Unlike in MODFLOW, "
            "a well that takes water out has a positive one."
        )
    return wells


def _require_once(points: Points, screens: np.ndarray) -> None:
    """Steady readings. A time field that was not chosen would make a whole curve pass for them."""
    places = list(map(tuple, np.nan_to_num(np.column_stack([points.coordinates, screens])).tolist()))
    [(place, most)] = Counter(places).most_common(1)
    if most > 1:
        label = points.labels[places.index(place)]
        raise InputError(
            f"Time field: a test has {most} readings in one well ({label}), but no times. Choose their field, or "
            "keep only the steady reading of each well.",
            about="DRAWDOWNS_TIME",
        )


@about("DRAWDOWNS")
def read_tests(
    aquifer: Aquifer, read: FlowLayer, pumped: FlowLayer, options: dict[str, Any], task: Task
) -> list[Measurements]:
    points = read.points(task)
    wells = pumped.points(task).in_crs(points.crs)
    running = np.flatnonzero(np.nan_to_num(wells.values)) if len(wells) > 1 else np.zeros(1, np.int64)
    if len(running) == 1 and not read.given("TEST"):
        names = wells.labels.tolist() if pumped.given("NAME") or len(wells) > 1 else [""]
        tests = np.repeat(names[running[0]], len(points))
    else:
        names, tests = (
            pumped.features.names(pumped.field("NAME"), ""),
            np.array(read.features.names(read.field("TEST"), "")),
        )
    if wrong := [name for name in dict.fromkeys(tests.tolist()) if names.count(name) != 1]:
        raise InputError(
            f"Pumped wells: the drawdowns name {listing(map(repr, wrong))}, and each such name must stand once in "
            f"{pumped.features.subject}, which has {listing(names, 12)}. Correct the names.",
            about=("DRAWDOWNS_TEST", "PUMPED_NAME"),
        )
    known, times, found = _with_values(points, task), read.column("TIME", task) if read.field("TIME") else None, []
    if times is not None and (early := known & (times <= 0)).any():
        task.note(f"{points.subject}: dropped {count(int(early.sum()), 'reading')} from before the pumping.")
        known &= ~early
    screens, own_screens, stops = read.screens(task), pumped.screens(task), pumped.column("STOP", task)
    pumps = spared = 0
    for name in dict.fromkeys(tests[known].tolist()):
        at, own = names.index(name), known & (tests == name)
        if times is None:
            _require_once(points.select(own), screens[own])
        inside = own & (points.coordinates[:, :2] == wells.coordinates[at, :2]).all(axis=1)
        if options["radius"] is None and np.isnan(screens[own]).all() and 0 < inside.sum() < own.sum():
            own, pumps = own & ~inside, pumps + int(inside.sum())
        chosen = options
        if times is not None:
            kept = thinned(points.coordinates[own], screens[own], times[own], stops[at])
            own[np.flatnonzero(own)], spared = kept, spared + int((~kept).sum())
            if not kept.all() and options["precision"] is None:
                usual = options["error"] * np.median(points.values[own]) / 10
                chosen = {**options, "precision": max(usual, _LOGGER / METRES[read.units.length])}
        rate = {0.0: wells.values[at], **({} if np.isnan(stops[at]) else {stops[at]: 0})}
        placed = {"times": None if times is None else times[own], "screen": own_screens[at], "screens": screens[own]}
        found.append(
            aquifer.pumping_test(wells.coordinates[at], rate, points.select(own), name=name, **placed, **chosen)
        )
    if pumps:
        task.note(
            f"{points.subject}: left out {count(pumps, 'reading')} in the pumped wells themselves. To fit them, give "
            "the radius of the pumped well."
        )
    if spared:
        task.note(
            f"{points.subject}: {sum(map(len, found)):,} readings stand for the long series, and {spared:,} were left "
            "out, since readings close in time share their errors."
            + " No reading of those series counts as surer than 2 mm."
            * (options["precision"] is None)
        )
    if times is not None and times[known].max() * DURATIONS[read.units.time] > DURATIONS["years"]:
        task.note(f"Unit of time: a test lasts {times[known].max():,.0f} {read.units.time}. Check the unit.")
    return found
