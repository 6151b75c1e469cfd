"""One small realization of what a page holds, as a picture."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from qgis.PyQt.QtGui import QColor

from ...core.data.targets import Targets
from ...core.grids.variable import Variable, category_index
from ...core.parameters import CHOSEN, recording
from ...core.progress import Monitor, Work
from ...core.runs.execution.miniature import coarsened, window
from ...core.runs.execution.runner import run
from ...core.runs.job import Job
from ...core.wording import measure
from ...core.workers import Workers
from ..common import tr
from ..layers.styles import rasters as styles
from ..setup.check import require_packages
from .gaussian.base import GaussianAlgorithm
from .inputs.values import Values
from .simulation import tell_caption

_COPIED_CELLS, _MODELLED_CELLS = 6_400, 40_000  # a cell that is searched for in an image costs far more


class Picture(NamedTuple):
    values: np.ndarray  # (row, column)
    pixels: np.ndarray  # (row, column, RGBA)
    aspect: float  # width over height, on the ground
    caption: str


def previewing(kind: Any, parameters: dict[str, Any], context: Any, seed: int) -> Work:
    """The work that makes a Picture. It writes no file."""
    require_packages()
    algorithm = kind().create()  # a snapshot leaves state in its algorithm, which a run under way relies on
    build = algorithm.snapshot_inputs(Values(algorithm, parameters, context))
    shrink = coarsened if isinstance(algorithm, GaussianAlgorithm) else window
    cells = _COPIED_CELLS if algorithm.subject == "Training images" else _MODELLED_CELLS

    def work(monitor: Monitor) -> Picture:
        workers = Workers(monitor)
        job = workers.one(lambda task: Job(**build(task), seed=seed, unit=parameters.get("UNIT") or ""))
        small = workers.one(lambda task: shrink(job, cells))
        tell_caption(job)
        with recording(CHOSEN.get() if small is job else None):  # what suits a part need not suit the whole
            grid, ensemble = small.grid, run(small, monitor)
        values = ensemble[0].values.reshape(grid.shape3d)
        layer = next((own for own in range(grid.first_full_layer, grid.nz) if not np.isnan(values[own]).all()), 0)
        top, caption = values[layer], _caption(job, small, shrink is window, layer)
        if not ensemble.shown.categorical:
            caption += " " + values_text(top, ensemble.shown.unit)
        return Picture(top, coloured(top, ensemble.shown), grid.nx * grid.cell[0] / (grid.ny * grid.cell[1]), caption)

    return work


def values_text(values: np.ndarray, unit: str) -> str:
    return tr("Values from {} to {}.").format(measure(np.nanmin(values)), measure(np.nanmax(values), unit))


def _caption(job: Job, small: Job, cut: bool, layer: int) -> str:
    whole, part = (" × ".join(map(str, getattr(item.grid, "shape", ())[::-1])) for item in (job, small))
    if isinstance(job.grid, Targets):
        text = tr("This is a grid over the targets.")
    elif small is job:
        text = tr("This is the whole grid of {} cells.").format(whole)
    elif cut:
        text = tr("This shows {} of the {} cells, and the data in them.").format(part, whole)
    else:
        text = tr("This is a coarser view of the {} cells.").format(whole)
        if job.blocks or job.known:
            text += " " + tr("Blocks and known cells are left out.")
    if small.grid.ndim == 2:
        return text
    if not isinstance(job.grid, Targets):
        layer += job.grid.nz - small.grid.nz - round((small.grid.origin[2] - job.grid.origin[2]) / job.grid.cell[2])
    return text + " " + tr("Layer {} from the top.").format(layer + 1)


def coloured(values: np.ndarray, variable: Variable) -> np.ndarray:
    if variable.categories is not None:
        table = np.array([colour.getRgb() for colour in styles.category_colours(variable)])
        pixels = table[category_index(values, variable.categories)]
    else:
        legend = styles.value_legend(variable.legend, values)
        stops = [value for value, _, _ in legend.entries]
        table, filled = np.array([QColor(name).getRgb() for _, name, _ in legend.entries]), np.nan_to_num(values)
        if legend.blend == "discrete":
            pixels = table[np.minimum(np.searchsorted(stops, filled), len(stops) - 1)]
        else:
            pixels = np.stack([np.interp(filled, stops, channel) for channel in table.T], axis=-1)
    return np.where(np.isnan(values)[..., None], 0, pixels).astype(np.uint8, order="C")
