"""The bodies of a million cells, from the array to triangles for the graphics card, in CPU time."""

import time

import numpy as np
import pytest
from qgis.core import QgsTessellator
from scipy.ndimage import gaussian_filter

import georealize as gr
from georealize.core.plotting.block_diagram import BlockDiagram
from georealize.core.plotting.scene import scene_of
from georealize.core.progress import Task
from georealize.plugin.layers.new_layers import free_path
from georealize.plugin.layers.views.scene import scene_parts
from support.timing import best_time, report

CUBE = np.array([[(0, 0, 0), (0, 1, 0), (1, 1, 0), (1, 0, 0)]]) + np.array([[[0, 0, 0]], [[0, 0, 1]]])
CUBE = np.vstack([np.roll(CUBE, turn, axis=2) for turn in range(3)])
SAMPLE = 20  # the plain way is timed on one cell in so many


def ready(scene, folder):
    """Written, read back and cut into triangles as the view does it."""
    [part] = scene_parts(scene, None, Task())
    layer, tessellator = part.content.save(free_path(folder, "bodies", ".gpkg"), "bodies"), QgsTessellator(0, 0, True)
    for feature in layer.getFeatures():
        geometry = feature.geometry()
        for polygon in geometry.constParts():
            tessellator.addPolygon(polygon, 0)
    assert tessellator.dataVerticesCount() == 6 * len(scene.bodies[0].corners)


@pytest.mark.parametrize(("layering", "target"), [("level", 10), ("proportional", 3)])
def test_a_million_cells(qgis_app, tmp_path, layering, target):
    rng, grid = np.random.default_rng(1), gr.Grid(100, 100, 100, cell=(20, 20, 0.5))
    values = gaussian_filter(rng.normal(size=grid.shape), (2, 5, 5))
    top = gr.Raster(49 + 30 * gaussian_filter(rng.normal(size=(100, 100)), 8), grid.plan())
    raster, limit = gr.Raster(values, grid.between(top, 0, layering)), np.quantile(values, 0.7)
    scene = scene_of(raster, above=limit)
    corners = raster.grid.centres(np.flatnonzero(values > limit)[::SAMPLE])[:, None, None] + (CUBE - 0.5) * grid.cell
    cubes = scene._replace(bodies=[scene.bodies[0]._replace(corners=corners.reshape(-1, 4, 3))])
    ours, plain, diagram = (
        best_time(work, 2, time.process_time)
        for work in (
            lambda: ready(scene_of(raster, above=limit), tmp_path),
            lambda: ready(cubes, tmp_path),
            lambda: BlockDiagram(scene_of(raster, above=limit)),
        )
    )
    print(f"\n{len(scene.bodies[0].corners):,} faces; a block diagram takes {diagram:.2f} s")
    report(f"A body of 300,000 cells in {layering} layers", ours, SAMPLE * plain, "a box for each cell", target)
