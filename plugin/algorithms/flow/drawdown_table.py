"""Drawdowns as loggers give them: a table that names its wells, with far more readings than a fit needs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ....core.errors import InputError, about, listing
from ....core.formats.tables.delimited import axis_columns
from ....core.formats.units import without_unit
from ....core.progress import Note
from ...layers.reading.tables import layer_table
from ...layers.reading.vectors import Features, is_null
from ..inputs.values import Values
from .base import usual_field

_LONG, _KEPT = 20, 6  # a series with more readings than the first keeps the second, and as many of its recovery
_SPAN = 30  # the last time that is kept, over the first; the storage of the well disturbs earlier ones


def name_field(names: Sequence[str]) -> str | None:
    return usual_field(names, "name") or usual_field(names, "well")


@about("DRAWDOWNS")
def drawdown_features(values: Values) -> Features | None:
    """A point for each reading. A table without places takes them from the layer of pumped wells."""
    source = values.read("Source", "DRAWDOWNS") if values.given("DRAWDOWNS") else None
    if source is None or source.wkbType() != QgsWkbTypes.Type.NoGeometry:
        return values.features("DRAWDOWNS")
    features, wells = list(source.getFeatures()), values.features("PUMPED")
    table = layer_table(source, features)
    if wells is None or axis_columns(table.names, "x"):
        return values.features("DRAWDOWNS")
    fields, rows = list(table.names), [features[line - 2].attributes() for line in table.lines]
    notes: list[str] = []
    known = wells.names(values.text("PUMPED_NAME") or name_field(wells.table.names), "name")
    if field := values.text("DRAWDOWNS_NAME") or name_field(fields):
        bare = Features(source.sourceName(), fields, rows, [], [""] * len(rows), wells.kind, wells.crs, None, ())
        names = bare.names(field, "name")
    else:
        roles = (("DRAWDOWNS_TIME", "time"), ("DRAWDOWNS_TEST", "pumped"))
        shared = [values.text(name) or usual_field(fields, usual) for name, usual in roles]
        fields, rows, names = _stacked(fields, rows, known, shared, table.subject, notes.append)
    if not rows:
        raise InputError(f"{table.subject} holds no drawdowns. Check its filter and its selection.")
    if wrong := [name for name in dict.fromkeys(names) if known.count(name) != 1]:
        raise InputError(
            f"{table.subject} has no places, so each of its wells must stand once in {wells.subject}. That is not so "
            f"for {listing(map(repr, wrong))}. Add them there, or correct the names."
        )
    shapes = dict(zip(known, wells.geometries))
    placed = Features(
        source.sourceName(), fields, rows, [shapes[name] for name in names], names, wells.kind, wells.crs, None, ()
    )
    units = table.units if field else ()
    return replace(placed, context=wells.context, notes=tuple(notes), input_name="DRAWDOWNS", units=units)


def _stacked(
    fields: list[str], rows: list[Any], wells: list[str], shared: list[Any], subject: str, note: Note
) -> tuple[Any, Any, list[str]]:
    """The fields, rows and wells of a table that had a column for each well."""
    folded = [name.casefold() for name in wells]
    spelt = {own: name for own, name in zip(folded, wells) if folded.count(own) == 1}
    headings = [(at, own) for at, name in enumerate(fields) for own in (name, without_unit(name).strip())]
    columns = {at: well for at, own in headings if (well := own if own in wells else spelt.get(own.casefold()))}
    if not columns:
        raise InputError(
            f"{subject} has no places, and none of its columns ({listing(fields)}) is called after a well "
            f"({listing(wells)}). Choose the field that names the well of each row, or give it fields called x and y. "
            "If those are not its columns, remove the lines above its header.",
            about="DRAWDOWNS_NAME",
        )
    units = {fields[at][len(name) :] for at, name in columns.items()}
    if len(units) > 1:
        raise InputError(f"{subject}: the columns of the wells state different units. Bring them to one.")
    others = [at for at in range(len(fields)) if at not in columns]
    unknown = [at for at in others if fields[at] not in shared]
    # A column of numbers may be a well with a slip in its name, and one that names wells may tell the tests apart.
    remarks = [at for at in unknown if all(_is_remark(row[at], wells) for row in rows)]
    if remarks:
        note(f"{subject}: left out {listing(fields[at] for at in remarks)}, which holds no readings.")
    if strangers := [fields[at] for at in unknown if at not in remarks]:
        raise InputError(
            f"{subject} has a column for each well, but {listing(strangers)} is none of them. Choose it as the time "
            "field or as that of the pumped well, add it to the pumped wells, or remove it."
        )
    cells = [(row, at) for at in columns for row in rows if not is_null(row[at]) and row[at] != ""]
    stacked = [[*(row[other] for other in others), row[at]] for row, at in cells]
    return [*(fields[at] for at in others), f"drawdown{units.pop()}"], stacked, [columns[at] for _, at in cells]


def _is_remark(cell: Any, wells: list[str]) -> bool:
    return is_null(cell) or (isinstance(cell, str) and cell not in wells and not re.fullmatch(r"[\d\s.,eE+-]*\d", cell))


def thinned(places: np.ndarray, screens: np.ndarray, times: np.ndarray, stop: float) -> np.ndarray:
    """Which readings of one test to keep: all of a short series, and of a long one a few at even ratios of time."""
    recovering, kept = times > stop, np.ones(len(times), bool)
    passed = np.where(recovering, times - stop, times)
    keys = np.nan_to_num(np.column_stack([places, screens, recovering]))
    series = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    for number in np.flatnonzero(np.bincount(series) > _LONG):
        own = np.flatnonzero((series == number) & np.isfinite(passed))
        if len(own) > _LONG:
            wanted = np.geomspace(max(passed[own].min(), passed[own].max() / _SPAN), passed[own].max(), _KEPT)
            kept[own] = False
            kept[own[np.abs(np.log(passed[own] / wanted[:, None])).argmin(axis=1)]] = True
    return kept
