"""A run as Python code. Parameters are spelled out, to be edited; large inputs are read from the run folder."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...contract import Method
from ...data.points import Points
from ...gaussian.covariance.model import Model
from ...gaussian.covariance.units import in_map_units
from ...gaussian.sites import box
from ...grids.grid import Grid
from ..job import Job
from .codec import arguments_of

MOST_POINTS = 30  # more are read from the folder
_EXTRAS = ("legend", "lower", "errors")  # and so are points with any of these


def as_python(job: Job, folder: Path) -> str:
    """Code that leaves the same realizations in `ensemble`, without touching the folder."""
    writer = _Writer(job)
    given = {name: value for name, value in job.arguments().items() if value is not None}
    texts = {name: writer.text(value, f"saved[{name!r}]") for name, value in given.items()}
    lines = ["import georealize as gr", ""]
    if writer.reads_folder:
        lines.append(f"saved = gr.open_ensemble({str(folder)!r}).inputs()")
    numbers = [f"{name}={texts.pop(name)}" for name in ("realizations", "seed")]
    lines += [f"{name} = {text}" for name, text in texts.items()]
    data = [name if name in ("method", "grid") else f"{name}={name}" for name in texts]
    lines.append(f"ensemble = gr.simulate({', '.join(data + numbers)})")
    lines += [f"above_{number} = ensemble.exceedance({level!r})" for number, level in enumerate(job.thresholds, 1)]
    return "\n".join([*lines, "# In QGIS, show it with: gr.add_to_project(ensemble)", ""])


class _Writer:
    reads_folder = False

    def __init__(self, job: Job) -> None:
        self.sites = job.grid if isinstance(job.grid, Grid) else job.grid.coordinates
        given = job.points.values() if isinstance(job.points, Mapping) else [job.points]
        self.crs = job.grid.crs or next((points.crs for points in given if points and points.crs), None)

    def text(self, value: Any, place: str) -> str:
        """An expression for the value. The place is one that finds it among the saved inputs."""
        value = value.item() if isinstance(value, np.generic) else value
        if isinstance(value, float) and not math.isfinite(value):
            return f"float('{value}')"
        if value is None or isinstance(value, (str, int, float)):
            return repr(value)
        if isinstance(value, (list, tuple)):
            items = [self.text(item, f"{place}[{index}]") for index, item in enumerate(value)]
            return f"({', '.join(items)}{',' * (len(items) == 1)})"
        if isinstance(value, Mapping):
            keys = [self.text(key, place) for key in value]
            pairs = (f"{key}: {self.text(item, f'{place}[{key}]')}" for key, item in zip(keys, value.values()))
            return f"{{{', '.join(pairs)}}}"
        if isinstance(value, Method):  # with its defaults, which a later release may change
            pairs = (f"{name}={self.text(item, f'{place}.{name}')}" for name, item in arguments_of(value).items())
            return f"gr.{type(value).__name__}(\n" + "".join(f"    {pair},\n" for pair in pairs) + ")"
        certain = isinstance(value, Model) and not (value.fit and value.fit.uncertainty)
        if certain and in_map_units(value, self.crs, box(self.sites)[0]) is value:
            return " + ".join(self._call(part, place) for part in value.parts)
        if isinstance(value, Grid):
            return self._call(value, place)
        if (
            isinstance(value, Points)
            and len(value) <= MOST_POINTS
            and all(getattr(value, name) is None for name in _EXTRAS)
        ):
            places, values = (self.text(array.tolist(), place) for array in (value.coordinates, value.values))
            caption = "".join(f", {key}={text!r}" for key in ("title", "unit") if (text := getattr(value, key)))
            return f"gr.Points({places}, {values}, crs={value.crs!r}{caption})"
        self.reads_folder = True
        return place

    def _call(self, value: Any, place: str) -> str:
        given = {name: item for name, item in arguments_of(value).items() if item is not None}
        pairs = (f"{name}={self.text(item, f'{place}.{name}')}" for name, item in given.items())
        return f"gr.{type(value).__name__}({', '.join(pairs)})"
