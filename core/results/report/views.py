"""The sections and the block diagram of a 3-D run, also where the report is of a map that was derived from it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...data.boreholes.boreholes import as_boreholes
from ...data.raster import Raster
from ...diagnostics.html_page import paragraph
from ...errors import InputError
from ...grids.grid import Grid
from ...plotting.block_diagram import BlockDiagram
from ...plotting.scene import scene_of
from ...plotting.sections import SectionView, section_views, sections_figure
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import watched
from .background import points_of
from .brief import Brief, Origin, lineage
from .page import pictured

_WIDTH = 5.3  # inches of the longest section, without its labels
_MOST_FACIES = 2  # whose probabilities are cut too


class Views(NamedTuple):
    rasters: list[Raster]  # the first is the best estimate
    sections: list[list[SectionView]]  # by raster and line
    holes: Any
    diagram: BlockDiagram

    @property
    def texts(self) -> list[str]:
        first, *others = self.rasters
        best = "the most likely facies, in which thin beds are rarer than in the ground"
        best = best if first.categorical else "the mean of the realizations, which is smoother than the ground"
        return [f"It shows {best}.", *(f"It shows the {item.variable.called}." for item in others)]

    @property
    def lines(self) -> dict[str, np.ndarray]:
        return {view.letter: view.vertices for view in self.sections[0]}


def solid_of(ensemble: Ensemble) -> Ensemble | None:
    """The ensemble if it is 3-D, or else the one 3-D run that it is a map of."""
    for run in lineage(ensemble):
        if run.grid.ndim == 3 or len(run.record.sources) != 1:
            return run if run.grid.ndim == 3 else None
    return None


def views_of(brief: Brief, facies: list[Any], origin: Origin, task: Task) -> Views | None:
    solid = solid_of(brief.ensemble)
    if solid is None:
        if brief.lines is not None:
            raise InputError("Lines are for the sections of a 3-D run, and this report has none. Leave them out.")
        return None
    run = watched(solid, task.part(0, 0.6))
    if solid.shown.categorical:
        rasters = [run.most_likely(), *map(run.probability, facies[:_MOST_FACIES])]
    else:
        rasters = [run.mean(), *map(run.exceedance, brief.thresholds[:1] if solid is brief.ensemble else ())]
    holes = brief.holes
    if holes is None and (points := points_of(origin)) is not None:
        holes = as_boreholes(points, points.legend is not None or origin.run.shown.categorical)
    lines = _cross(solid.grid) if brief.lines is None else brief.lines
    sections = [section_views(item, lines, holes, **brief.cutting, task=task.part(0.6, 0.6)) for item in rasters]
    scene = scene_of(rasters[0], holes=holes, depths=brief.cutting.get("depths"), task=task.part(0.6, 0.8))
    return Views(rasters, sections, holes, BlockDiagram(scene, task.part(0.8, 1)))


def _cross(grid: Grid) -> list[np.ndarray]:
    """From west to east and from south to north, through the simulated column that is nearest their middle."""
    plan = grid.plan()
    places = plan.centres(np.flatnonzero(grid.active.any(axis=0)))
    x, y = places[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
    (west, south), (east, north) = (
        places.min(axis=0) - np.divide(plan.cell, 2),
        places.max(axis=0) + np.divide(plan.cell, 2),
    )
    return [np.array([(west, y), (east, y)]), np.array([(x, south), (x, north)])]


def view_parts(views: Views, composited: bool) -> Iterator[str]:
    logs = " The logs near a line are drawn with their distance from it, so they may differ from the ground there."
    logs += " They are drawn as the model took them, with one value at the centre of each cell." * composited
    yield paragraph("The lines of the sections are on the maps." + logs * (views.holes is not None))
    for cuts in zip(*views.sections):
        for view, text in zip(cuts, views.texts):
            yield pictured(sections_figure([view], views.sections[0], _WIDTH), f"Section {view.name}", text)
    yield pictured(views.diagram.figure(), "Block diagram", f"{views.texts[0]} A quarter is cut away.")
