import numpy as np
import pytest
from qgis.core import QgsProcessingException, QgsVectorLayer

import georealize as gr
from support.layers import memory_layer, raster_layer

TEMPORARY = {"OUTPUT": "TEMPORARY_OUTPUT"}
GRID = gr.Grid(20, 30, cell=0.2)
AREA = {"EXTENT": "0,4,0,6", "CELL_SIZE": 0.2, "REALIZATIONS": 2, "SEED": 1}


def column(layer, field):
    return np.array([feature[field] for feature in layer.getFeatures()])


def test_from_a_survey_to_bent_rays_with_no_typed_model(plugin, process, project, tmp_path):
    import processing

    truth = gr.simulate(gr.CirculantEmbedding(gr.Covariance("spherical", 2, (4, 1.5), angles=90), 12), GRID, seed=1)[0]
    survey = process("crossholesurvey", SOURCE_X=0, RECEIVER_X=4, TOP=5.8, BOTTOM=0.2, SPACING=0.7, **TEMPORARY)
    given = {"REFERENCE": raster_layer(tmp_path, "truth", truth), "BLOCKS": survey["OUTPUT"], "TOLERANCE": 0.1}
    rays = process("blockmeans", **given, BLOCK_BENT=True, **TEMPORARY)["OUTPUT"]
    own = gr.crosshole_survey([(0, 5.8), (0, 0.2)], [(4, 5.8), (4, 0.2)], 0.7).through(truth, 0, bent=True)
    assert column(rays, "time") == pytest.approx(own.times, rel=1e-5)

    row = ["POLYGON((1 0,3 0,3 1,1 1,1 0))", own.labels[0].item(), float(truth.values[25:, 5:15].mean()), 0.2]
    core = memory_layer("core", "Polygon", "name:string target:double tolerance:double", [row], crs="")
    given = {"BLOCKS": rays, "MORE_BLOCKS": [core], "BLOCK_BENT": True, **AREA, "OUTPUT": str(tmp_path / "run")}
    results = processing.runAndLoadResults("georealize:turningbands", given)
    run = gr.open_ensemble(results["OUTPUT"])
    assert ["fitted to the travel times" in note for note in run.notes] == [True]
    assert (run.block_report()["block"][-1], run.block_report()["inside"][-1]) == ("core: S1-R1", 1)
    assert np.allclose(gr.read_raster(results["VELOCITY"]).values, run.velocity().values)
    misfit, bent = (project.mapLayersByName(name)[0] for name in ("Misfit", "Bent rays of realization 1"))
    assert (misfit.featureCount(), len(project.mapLayersByName("Mean velocity"))) == (len(own) + 1, 1)
    assert column(bent, "computed_time") == pytest.approx(own.through(run[0], 0, bent=True).times)
    assert np.sqrt(np.mean(column(bent, "deviations") ** 2)) < 1.2

    second = process("bentrays", RUN=results["OUTPUT"], REALIZATION=2, **TEMPORARY)["OUTPUT"]
    assert column(second, "computed_time") == pytest.approx(own.through(run[1], 0, bent=True).times)
    assert max(feature.geometry().length() for feature in second.getFeatures()) > own.lengths.max()
    for changes, message in (
        ({"MORE_BLOCKS": [rays]}, "chosen twice"),
        ({"BLOCKS": core, "MORE_BLOCKS": []}, "no layer"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            process("turningbands", **{**given, **changes, **TEMPORARY})
    with pytest.raises(QgsProcessingException, match="none with the number 3"):
        process("bentrays", RUN=results["OUTPUT"], REALIZATION=3, **TEMPORARY)


def test_times_in_3d_from_a_table_and_from_pygimli(process, tmp_path):
    (tmp_path / "a.csv").write_text("sx,sy,sz,rx,ry,rz,t\n0,1,1,3,5,2,40\n3,1,1,0,5,1,41\n")
    (tmp_path / "a.sgt").write_text("4\n#x y z\n0 1 -1\n3 5 -2\n3 1 -1\n0 5 -1\n2\n#s g t\n1 2 40\n3 4 41\n")
    names = [f"{end}_{axis}" for end in ("SOURCE", "RECEIVER") for axis in "XYZ"] + ["TIME"]
    columns = {f"{name}_COLUMN": str(number) for number, name in enumerate(names, 1)}
    for file, chosen in (("a.csv", columns), ("a.sgt", {})):
        given = {"TABLE": str(tmp_path / file), **chosen, "ERROR": 0.5, "OUTPUT": str(tmp_path / f"{file}.gpkg")}
        rays = QgsVectorLayer(process("importtraveltimes", **given)["OUTPUT"])
        assert rays.getGeometry(1).asWkt().endswith("(0 1 -1, 3 5 -2)")
    given = {
        "BLOCKS": rays,
        "BLOCK_BENT": True,
        "MODEL_TEXT": "spherical sill=0.5 scale=3",
        "CELL_SIZE": 0.5,
        "SEED": 1,
    }
    with pytest.raises(QgsProcessingException, match="Give it layers"):
        process("circulantembedding", **given, LAYERS=1, **TEMPORARY)
    for cell, shape in ((0.5, (4, 9, 7)), (None, (12, 42, 32))):  # the layers follow from the antennas
        folder = process("circulantembedding", **{**given, "CELL_SIZE": cell}, REALIZATIONS=1, **TEMPORARY)["OUTPUT"]
        grid = gr.open_ensemble(folder).grid
        assert (grid.shape, grid.origin[2]) == (shape, pytest.approx(-2 - (cell or 0.1)))
    solid = {"LAYERS": 6, "BOTTOM": -3, "THICKNESS": 0.5}
    run = gr.open_ensemble(process("circulantembedding", **given, **solid, **TEMPORARY)["OUTPUT"])
    assert run.block_report()["computed_time"] == pytest.approx([40, 41], abs=1.5)
