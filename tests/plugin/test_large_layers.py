"""A large layer is read by the work, not by the press of Run."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qgis.core import QgsProcessingContext, QgsProcessingFeatureSourceDefinition, QgsVectorLayer

from georealize.core.progress import Monitor
from georealize.plugin.algorithms.gaussian.turning_bands import TurningBandsAlgorithm
from georealize.plugin.layers.reading.vectors import Features
from support.layers import memory_layer

MODEL = {"MODEL_TEXT": "spherical sill=1 scale=50"}
PLACES = [(column * 10 + 5, row * 10 + 5) for row in range(50) for column in range(60)]


@pytest.fixture
def begin(project, monkeypatch):
    """Press Run, and return what makes the job on another thread."""

    def press(**parameters):
        context = QgsProcessingContext()
        context.setProject(project)
        with monkeypatch.context() as patched:
            patched.setattr(Features, "of_source", lambda *_: pytest.fail("the layer was read at once"))
            work = TurningBandsAlgorithm().create().begin({**MODEL, **parameters}, context)

        def job():
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(work.job, Monitor()).result()

        return job

    return press


def test_cell_centres_are_read_later_even_if_their_layer_is_gone(begin, project, tmp_path):
    path = tmp_path / "centres.csv"
    path.write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in PLACES[1:]))
    layer = project.addMapLayer(
        QgsVectorLayer(f"{path.as_uri()}?xField=x&yField=y&crs=EPSG:32632", "", "delimitedtext")
    )
    job = begin(GRID_POINTS=layer.id())
    project.removeMapLayer(layer.id())
    grid = job().grid
    assert (grid.bounds, grid.cell, grid.mask.sum(), grid.mask[-1, 0]) == ((0, 0, 600, 500), (10, 10), 2999, False)


def test_samples_are_read_with_the_edits_and_the_selection_of_the_moment(begin, project):
    rows = [(f"Point ({x} {y})", float(x)) for x, y in PLACES]
    layer = project.addMapLayer(memory_layer("samples", "Point", "grade:double", rows))
    layer.startEditing()
    layer.changeAttributeValue(2, 0, 77.0)
    layer.selectByIds([1, 2, 100])
    job = begin(POINTS=QgsProcessingFeatureSourceDefinition(layer.id(), True), POINT_VALUE="grade")
    layer.rollBack()
    layer.selectAll()
    (points,) = job().points.values()
    assert np.array_equal(np.sort(points.values), [5, 77, 395])
