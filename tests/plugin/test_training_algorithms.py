"""Direct Sampling and QuickSampling through Processing, in real QGIS."""

import os
import shutil
import subprocess
import sysconfig
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProject,
)

import georealize as gr
from georealize.core.formats.grids.geotiff import write_geotiff
from georealize.plugin.examples.aquifer import raster_layer as styled_layer
from georealize.plugin.layers.styles import rasters as styles
from support.block_cases import stack
from support.data import data_file
from support.layers import memory_layer, raster_layer

CRS = "EPSG:32632"
EXTENT = f"499900,500100,4982850,4983050 [{CRS}]"  # 9° E, 45° N is (500000, 4982950.4)
WEST = "POLYGON((499900 4982850, 500000 4982850, 500000 4983050, 499900 4983050, 499900 4982850))"
FAR = "POLYGON((0 0, 9 0, 9 9, 0 0))"


@pytest.fixture
def image(project, channels, tmp_path):
    return project.addMapLayer(
        styled_layer(tmp_path, "Channels", replace(channels, grid=replace(channels.grid, crs=CRS)))
    )


def layer(*arguments, **keywords):
    return QgsProject.instance().addMapLayer(memory_layer(*arguments, **keywords))


def raster(folder, name, values, grid):
    return QgsProject.instance().addMapLayer(raster_layer(folder, name, gr.Raster(values, grid)))


def wells(*rows, crs=CRS):
    return layer("wells", "Point", "rock:integer", rows, crs=crs)


def zones(*rows, crs=CRS):
    return layer("zones", "Polygon", "share:double", rows, crs=crs)


@pytest.mark.parametrize("key", ["directsampling", "quicksampling"])
def test_layers_in_other_crss_give_the_run_of_the_console(process, image, key):
    polygons = zones(["POLYGON((9 44, 9 46, 10 46, 10 44, 9 44))", 0.5], crs="EPSG:4326")
    points = wells(["POINT(9.00003 45.00003)", 1], ["POINT(10 45)", 0], crs="EPSG:4326")
    given = {"TRAINING_IMAGE": image, "EXTENT": EXTENT, "BLOCKS": polygons, "TOLERANCE": 0.05, "POINTS": points}
    results = process(key, **given, SEED=3, REALIZATIONS=2, OUTPUT="TEMPORARY_OUTPUT")
    values = stack(gr.open_ensemble(results["OUTPUT"]))
    assert (values[:, 9, 10] == 1).all()
    assert values[:, :, 10:].mean(axis=(1, 2)) == pytest.approx(0.5, abs=0.1)
    assert sum("dropped 1 point outside the grid" in text for text in results["warnings"]) == 1

    grid = gr.Grid(20, 20, cell=10, origin=(499_900, 4_982_850), crs=CRS)
    method = {"directsampling": gr.DirectSampling, "quicksampling": gr.QuickSampling}[key](gr.read_raster(image, True))
    with pytest.warns(gr.InputWarning):
        console = gr.simulate(
            method, grid, gr.read_points(points), gr.read_blocks(polygons, grid, "share", 0.05), realizations=2, seed=3
        )
    assert np.array_equal(values, stack(console))


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda: {"POINTS": wells(["POINT(5 5)", 1])}, "'wells'.*do not overlap the grid.*move the grid"),
        (lambda: {"POINTS": wells(["POINT(500001 4982951)", 4])}, "'wells': facies 4.*Recode"),
        (lambda: {"BLOCKS": zones([FAR, 0.3]), "TOLERANCE": 0.1}, "'zones'.*no block overlaps.*CRS"),
        (lambda: {"BLOCKS": zones([WEST, 30]), "TOLERANCE": 0.1}, "'zones'.*cannot reach.*units"),
        (lambda: {"BLOCKS": zones([WEST, 0.3])}, "'zones'.*need a tolerance"),
        (lambda: {"CELL_SIZE": 1e-4}, "larger cell size"),
        (lambda: {"NEIGHBOURS": 5}, "no parameter NEIGHBOURS"),
    ],
)
def test_bad_input_names_the_layer_and_leaves_no_folder(process, image, tmp_path, extra, words):
    with pytest.raises(QgsProcessingException, match=words):
        process("directsampling", TRAINING_IMAGE=image, EXTENT=EXTENT, OUTPUT=str(tmp_path / "run"), **extra())
    assert not (tmp_path / "run").exists()


def test_a_continuous_image_marked_categorical_is_refused(process, braided, tmp_path):
    image = raster(tmp_path, "log k", braided.values, braided.grid)
    with pytest.raises(QgsProcessingException, match=r"'log k' is marked categorical.*Mark it continuous"):
        process("directsampling", TRAINING_IMAGE=image, KIND=1, OUTPUT="TEMPORARY_OUTPUT")


def test_a_selection_a_mask_a_copied_grid_and_proportions(process, image, tmp_path):
    template = raster(
        tmp_path, "site", np.zeros((40, 40)), gr.Grid(40, 40, cell=5, origin=(499_900, 4_982_850), crs=CRS)
    )
    points = wells(["POINT(499901 4983049)", 1], ["POINT(499902 4983048)", 0])
    points.selectByIds([1])
    selected = QgsProcessingFeatureSourceDefinition(points.id(), True)
    given = {"GRID_RASTER": template, "MASK": zones([WEST, 0]), "POINTS": selected, "PROPORTIONS": "sand: 40%"}
    results = process("directsampling", TRAINING_IMAGE=image, **given, SEED=1, OUTPUT="TEMPORARY_OUTPUT")
    first = gr.read_raster(results["FIRST_REALIZATION"])
    assert first.grid == gr.read_raster(template).grid
    assert first.values[0, 0] == 1
    assert np.isnan(first.values[:, 20:]).all()
    assert first.values[:, :20].mean() == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("bands", [0, 1])
def test_bands_as_variables_or_as_layers(process, tmp_path, bands):
    values = np.indices((6, 20, 24)).sum(axis=0) % 5
    image = str(tmp_path / "cube.tif")
    write_geotiff(Path(image), values, gr.Grid(24, 20), list("abcdef"))
    extra = {"LAYERS": 4, "BOTTOM": -8, "THICKNESS": 2} if bands else {"NEIGHBORS_BY_VARIABLE": "9 1 1 1 1 2"}
    extra["REFINE"] = 0  # the order of the bands shows in a strict lattice, which only the published method keeps
    results = process(
        "quicksampling", TRAINING_IMAGE=image, BANDS=bands, EXTENT="0,7,0,5", SEED=1, **extra, OUTPUT="TEMPORARY_OUTPUT"
    )
    ensemble = gr.open_ensemble(results["OUTPUT"])
    assert (len(ensemble.variables), ensemble.grid.shape) == ((1, (4, 5, 7)) if bands else (6, (5, 7)))
    cube = np.reshape([ensemble.variable(name)[0].values for name in ensemble.variables], (-1, 5, 7))
    assert np.mean(np.diff(cube, axis=0) % 5 == 1) > 0.9


def test_facies_load_in_the_colours_of_the_training_layer(process, image, project):
    results = process(
        "quicksampling", TRAINING_IMAGE=image, EXTENT=EXTENT, SOURCES=True, ROTATION=30, OUTPUT="TEMPORARY_OUTPUT"
    )
    group = gr.add_to_project(gr.open_ensemble(results["OUTPUT"]))
    layers = {node.name(): node.layer() for node in group.findGroup("Channels").findLayers()}
    assert list(layers) == [
        "Most likely facies",
        "Entropy (bits)",
        "Probability of clay",
        "Probability of sand",
        "Realization 1",
    ]
    for name in ("Most likely facies", "Realization 1"):
        found, wanted = (
            [(c.value, c.color.name(), c.label) for c in item.renderer().classes()] for item in (layers[name], image)
        )
        assert found == wanted
    assert [node.name() for node in group.findGroup("source row").findLayers()] == ["Realization 1"]
    assert 0 <= results["VERBATIM"] < 1


def test_a_styling_failure_loses_nothing(project, braided, monkeypatch):
    monkeypatch.setattr(styles, "paint_ramp", lambda *_, **__: 1 / 0)
    group = gr.add_to_project(gr.simulate(gr.DirectSampling(braided), gr.Grid(8, 8, cell=2), realizations=2))
    assert [node.layer().isValid() for node in group.findLayers()] == [True] * 4


def test_a_model_passes_outputs_on(plugin, image, tmp_path):
    import processing

    def child(name, algorithm, **sources):
        item = QgsProcessingModelChildAlgorithm(algorithm)
        item.setChildId(name)
        for key, value in sources.items():
            kind = QgsProcessingModelChildParameterSource
            item.addParameterSources(
                key, [kind.fromChildOutput(*value) if isinstance(value, tuple) else kind.fromStaticValue(value)]
            )
        model.addChildAlgorithm(item)

    model = QgsProcessingModelAlgorithm("chain")
    child("trial", "georealize:suggestparameters", TRAINING_IMAGE=image.source(), METHOD=1)
    child(
        "run",
        "georealize:directsampling",
        TRAINING_IMAGE=image.source(),
        EXTENT=EXTENT,
        THRESHOLD=("trial", "THRESHOLD"),
        LOAD=False,
    )
    child("copy", "georealize:exportgrid", INPUT=("run", "MOST_LIKELY"), OUTPUT=str(tmp_path / "copy.tif"))
    children = processing.run(model, {})["CHILD_RESULTS"]
    ensemble = gr.open_ensemble(children["run"]["OUTPUT"])
    assert ensemble.record.inputs["method"]["threshold"] == children["trial"]["THRESHOLD"]
    assert Path(children["trial"]["OUTPUT"]).read_bytes().startswith(b"\x89PNG")
    assert np.array_equal(gr.read_raster(tmp_path / "copy.tif").values, ensemble[0].values)


def test_qgis_process(image, tmp_path):
    program = shutil.which("qgis_process.bin") or shutil.which("qgis_process")
    environment = {
        **os.environ,
        "PATH": "/usr/bin:/bin",
        "HOME": str(tmp_path),
        "PYTHONPATH": sysconfig.get_path("purelib"),
    }
    environment |= {"QGIS_PLUGINPATH": str(Path(gr.__file__).parents[1]), "QGIS_CUSTOM_CONFIG_PATH": str(tmp_path)}
    given = [f"TRAINING_IMAGE={image.source()}", f"EXTENT={EXTENT}", "SEED=4", f"OUTPUT={tmp_path / 'run'}"]
    for words in (["plugins", "enable", "georealize"], ["run", "georealize:directsampling", "--", *given]):
        done = subprocess.run([program, *words], env=environment, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
    expected = gr.simulate(gr.DirectSampling(gr.read_raster(image, True)), gr.Grid(20, 20, cell=10), seed=4)
    assert np.array_equal(gr.open_ensemble(tmp_path / "run")[0].values, expected[0].values)


def test_gaps_are_filled_from_the_raster_itself(process, tmp_path):
    values = gr.read_raster(data_file("training/Bengladesh_hole.tiff")).values
    row, column = np.argwhere(np.isnan(values)).min(axis=0)
    values = values[max(0, row - 50) :, max(0, column - 50) :][:120, :120]
    holed, gaps = raster(tmp_path, "holed", values, None), np.isnan(values)
    filled = gr.read_raster(
        process("fillgaps", INPUT=holed, SEED=1, OUTPUT="TEMPORARY_OUTPUT")["FIRST_REALIZATION"]
    ).values
    assert gaps.any()
    assert np.array_equal(filled[~gaps], values[~gaps])
    assert np.isin(filled[gaps], values).all()
    steps, rim = np.abs(np.diff(filled)), np.diff(gaps)
    assert steps[rim].mean() < 2 * np.nanmean(np.abs(np.diff(values)))
    with pytest.raises(QgsProcessingException, match="no gaps"):
        process("fillgaps", INPUT=raster(tmp_path, "whole", filled, None), OUTPUT="TEMPORARY_OUTPUT")


def test_a_downscaled_raster_averages_back(process, braided, tmp_path):
    means = braided.values[200:240, :60].reshape(4, 10, 6, 10).mean(axis=(1, 3))
    means[0, 0] = np.nan
    coarse = raster(tmp_path, "coarse", means, gr.Grid(6, 4, cell=20, origin=(400_000, 5_000_000), crs=CRS))
    image = raster(tmp_path, "fine", braided.values[:150, :200], gr.Grid(200, 150, cell=2))
    results = process(
        "downscale", COARSE=coarse, TRAINING_IMAGE=image, TOLERANCE=0.03, SEED=1, OUTPUT="TEMPORARY_OUTPUT"
    )
    fine = gr.read_raster(results["FIRST_REALIZATION"])
    assert fine.grid == gr.Grid(60, 40, cell=2, origin=(400_000, 5_000_000), crs=CRS)
    np.testing.assert_allclose(fine.values.reshape(4, 10, 6, 10).mean(axis=(1, 3)), means, atol=0.06)


def test_a_coarse_raster_alone_is_refined_better_than_by_splitting_its_cells(process, tmp_path):
    y, x = np.mgrid[:24, :24]
    truth = np.sin(x / 2.5) + np.cos((x + y) / 3.5) + 0.05 * np.random.default_rng(1).normal(size=x.shape)
    means = truth.reshape(12, 2, 12, 2).mean(axis=(1, 3))
    coarse = raster(tmp_path, "coarse", means, gr.Grid(12, 12, cell=20, origin=(400_000, 5_000_000), crs=CRS))
    results = process("downscale", COARSE=coarse, SEED=1, LOAD=False, OUTPUT="TEMPORARY_OUTPUT")
    fine = gr.read_raster(results["FIRST_REALIZATION"]).values
    np.testing.assert_allclose(fine.reshape(12, 2, 12, 2).mean(axis=(1, 3)), means, atol=1e-4)
    assert gr.open_ensemble(results["OUTPUT"]).shown.called == "coarse"
    assert np.std(fine - truth) < 0.6 * np.std(np.kron(means, np.ones((2, 2))) - truth)


@pytest.mark.parametrize("given", [{}, {"LEVELS": 3, "NEIGHBORS": 20, "THRESHOLD": 0.02, "SCAN_FRACTION": 0.1}])
def test_adaptive_parameters_stay_unset_unless_they_are_given(process, channels, tmp_path, given):
    image = raster(tmp_path, "image", channels.values, None)
    folder = str(tmp_path / "run")
    process("directsampling", TRAINING_IMAGE=image, REALIZATIONS=1, SEED=1, LOAD=False, OUTPUT=folder, **given)
    method = gr.open_ensemble(folder).inputs()["method"]
    for name in ("LEVELS", "NEIGHBORS", "THRESHOLD", "SCAN_FRACTION"):
        assert getattr(method, name.lower()) == given.get(name)
