"""The maps and tables that summarize a run in its folder."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...formats.grids.geotiff import write_geotiff
from ...formats.tables.targets import write_point_table
from ...progress import Task
from ..storage.folder import RunFolder
from .block_report import write_block_table
from .measurement_report import write_measurement_table

TABLE_REALIZATIONS = 100  # columns of points.csv
MAP_BYTES = 26  # for each cell of a map that is being written


def maps_at_once(cells: int) -> int:
    return max(2, int(600e6 / MAP_BYTES / cells))


def for_maps(task: Task, cells: int) -> Task:
    """With as many of its threads as may each hold a map of that size."""
    own = task.silent()
    own.threads = min(task.threads, maps_at_once(cells))
    return own


def write_summary_files(run: Any, folder: RunFolder, task: Task, thresholds: Sequence[float]) -> None:
    """The run is an Ensemble. The thresholds concern its first variable."""
    views = [run.variable(name) for name in run.variables]
    for view in views:
        view.task = task.silent()
    maps = [(folder.summary(name, view.position), make) for view in views for name, make in view.summaries().items()]
    for_maps(task, run.grid.size).each(lambda item: _write(item[0], item[1](), run), maps)
    risks = {}
    for level in sorted({*folder.thresholds(), *thresholds}):  # an extended run keeps its maps up to date
        task.update()
        above = views[0].exceedance(level)
        risks[f"above_{level:.12g}"] = above.values
        _write(folder.exceedance(level), above, run)
    if run.record.targets:
        write_point_table(folder.point_table, run.record.targets, _point_columns(views, risks, task))
    if run.record.goals:
        reports = {run.variables[index]: views[index].block_report() for index in run.record.goals}
        write_block_table(folder.block_table, reports)
    if run.record.measured:
        write_measurement_table(folder.measurement_table, run.measurement_report())


def _write(path: Path, summary: Any, run: Any) -> None:
    write_geotiff(path, summary.values[None], run.grid, [summary.name], kind=getattr(summary, "kind", "value"))


def _point_columns(views: list[Any], risks: dict[str, np.ndarray], task: Task) -> dict[str, np.ndarray]:
    first = views[0]
    columns = {**{key: make().values for key, make in first.summaries().items()}, **risks}
    for view in views[1:]:
        columns.update({f"{view.shown.name}_{key}": make().values for key, make in view.summaries().items()})
    for position, index in enumerate(first.indices[:TABLE_REALIZATIONS]):
        task.update()
        columns[f"r{index + 1}"] = first[position].values
    return columns
