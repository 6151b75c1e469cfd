"""The three models that come with the plugin, run as Processing runs them."""

from pathlib import Path

import numpy as np
import pytest
from qgis.core import QgsProcessingFeedback, QgsProcessingModelAlgorithm

import georealize as gr
from georealize.plugin.examples.models import model_files
from georealize.plugin.project.run_groups import run_groups
from support.layers import memory_layer, raster_layer


class Loud(QgsProcessingFeedback):
    """A model's exception names only the step that failed."""

    def reportError(self, error, fatalError=False):
        print(error)


@pytest.fixture
def run_model(plugin, project, tmp_path):
    """Runs one and loads its results. Returns the paths of its outputs by their labels."""
    import processing

    def run(name, **given):
        model = QgsProcessingModelAlgorithm()
        assert model.fromFile(str(next(path for path in model_files() if path.stem == name)))
        assert model.validate() == (True, [])
        paths = {}
        for output in model.destinationParameterDefinitions():
            suffix = {"rasterDestination": ".tif", "fileDestination": ".html"}.get(output.type(), "")
            given[output.name()] = paths[output.description()] = str(tmp_path / (output.description() + suffix))
        processing.runAndLoadResults(model, given, feedback=Loud())
        assert paths["Run folder"] in run_groups(project)
        return paths

    return run


def test_samples_to_a_risk_map(run_model, project):
    places = np.random.default_rng(1).uniform(0, 1000, (60, 2))
    zinc = 200 * np.exp(places[:, 0] / 500 + 0.3 * np.sin(places[:, 1] / 90))
    rows = [[f"POINT({5e5 + x} {5e6 + y})", value] for (x, y), value in zip(places, zinc.tolist())]
    samples = memory_layer("samples", "Point", "zinc:double", rows)
    given = {"value": "zinc", "unit": "ppm", "threshold": 550, "cell_size": 40, "realizations": 6}
    paths = run_model("samples_to_risk_map", samples=project.addMapLayer(samples), **given)
    risk, run = gr.read_raster(paths["Risk map"]).values, gr.open_ensemble(paths["Run folder"])
    assert risk == pytest.approx(np.mean([raster.values > 550 for raster in run], axis=0))
    assert risk[:, :6].mean() < 0.1 < 0.9 < risk[:, -6:].mean()
    shown = [node.name() for node in project.layerTreeRoot().findLayers() if node.isVisible()]
    assert shown[:2] == ["samples", "Risk map: Probability that zinc is above 550 ppm"]
    assert "Variogram: normal scores" in Path(paths["Report"]).read_text(encoding="utf-8")


def test_downscaling(run_model, braided, tmp_path):
    means = braided.values[100:124, :24].reshape(6, 4, 6, 4).mean(axis=(1, 3))
    coarse = raster_layer(tmp_path, "coarse", gr.Raster(means, gr.Grid(6, 6, cell=8)))
    image = raster_layer(tmp_path, "image", gr.Raster(braided.values[:60, :80], gr.Grid(80, 60, cell=2)))
    paths = run_model("downscaling", coarse=coarse, image=image, realizations=2)
    fine = np.array([raster.values for raster in gr.open_ensemble(paths["Run folder"])])
    assert np.abs(fine.reshape(2, 6, 4, 6, 4).mean(axis=(2, 4)) - means).mean() < 0.25 * means.std()
    assert gr.read_raster(paths["Standard deviation"]).values == pytest.approx(fine.std(axis=0))
    assert "Block errors" in Path(paths["Report"]).read_text(encoding="utf-8")


def test_facies_then_properties(run_model, channels, project, tmp_path):
    image = raster_layer(tmp_path, "image", gr.Raster(channels.values[:60, :60], gr.Grid(60, 60, cell=10), True))
    paths = run_model("facies_then_properties", image=image, realizations=3, seed=5, second_mean=-2)
    (other,) = set(run_groups(project)) - {paths["Run folder"]}
    runs = gr.open_ensemble(other), gr.open_ensemble(paths["Run folder"])
    facies, log_k = (np.array([raster.values for raster in run]) for run in runs)
    assert [log_k[facies == code].mean() for code in (0, 1)] == pytest.approx([-7, -2], abs=0.4)
    assert log_k[facies == 0].std() < 0.7
    assert [source["seed"] for source in runs[1].record.sources] == [5, 6, 7]
