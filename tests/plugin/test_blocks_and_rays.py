import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsGeometry,
    QgsProcessingException,
    QgsRasterLayer,
    QgsRenderContext,
    QgsUnitTypes,
    QgsVectorLayer,
)

import georealize as gr
from georealize.plugin.examples import aquifer
from georealize.plugin.layers.sections import show_sections_flat
from georealize.plugin.project import drawings
from support.data import data_file
from support.eyes import least_difference
from support.layers import memory_layer, raster_layer

TEMPORARY = {"OUTPUT": "TEMPORARY_OUTPUT"}
PAPER = {"SOURCE_X": 0.025, "RECEIVER_X": 3.975, "TOP": 6.875, "BOTTOM": 0.125}
COLUMNS = ("SOURCE_X", "SOURCE_Z", "RECEIVER_X", "RECEIVER_Z", "TIME", "ERROR")


def box(west, south, east, north):
    return f"POLYGON(({west} {south},{east} {south},{east} {north},{west} {north},{west} {south}))"


def column(layer, field):
    return [feature[field] for feature in layer.getFeatures()]


def test_a_survey_in_a_geopackage_is_not_in_degrees(process, tmp_path):
    layer = QgsVectorLayer(process("crossholesurvey", **PAPER, OUTPUT=str(tmp_path / "rays.gpkg"))["OUTPUT"])
    assert layer.featureCount() == 694
    assert not layer.crs().isGeographic()


def test_a_survey_between_two_lines(process):
    holes = memory_layer("holes", "LineString", "", [["LINESTRING(0 -2,0 0)"], ["LINESTRING(9 0,12 -4)"]], crs="")
    rays = process("crossholesurvey", BOREHOLES=holes, SPACING=2, **TEMPORARY)["OUTPUT"]
    assert [feature.geometry().asWkt(3) for feature in rays.getFeatures()][:2] == [
        "LineString (0 0, 9 0)",
        "LineString (0 0, 10.2 -1.6)",
    ]
    for parameters, message in (
        ({"BOREHOLES": holes, "TOP": 3}, "not both"),
        ({"TOP": 3}, "fill in x of the sources"),
        ({**PAPER, "TOP": 0, "BOTTOM": 12}, "Give elevations"),
    ):
        with pytest.raises(QgsProcessingException, match=message):
            process("crossholesurvey", **parameters, **TEMPORARY)


def test_imported_times_load_as_a_section_and_condition_a_run(plugin, process, project, tmp_path):
    import processing

    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    columns = {f"{name}_COLUMN": str(number) for number, name in enumerate(COLUMNS, 1)}
    given = {"TABLE": str(data_file("arrenaes/AM13_data.eas")), **columns, "OUTPUT": str(tmp_path / "rays.gpkg")}
    processing.runAndLoadResults("georealize:importtraveltimes", given)
    (rays,) = project.mapLayers().values()
    assert (rays.featureCount(), rays.crs().isValid()) == (611, False)
    assert project.crs().mapUnits() == QgsUnitTypes.DistanceMeters
    first = next(rays.getFeatures())
    assert first.geometry().asWkt() == "LineString (0 -2, 5 -1)"
    assert (first["target"], first["tolerance"]) == pytest.approx((39.9667 / 26**0.5, 0.8 / 26**0.5))

    # The file by its path, as a model passes it on; its usual fields need not be named.
    image = gr.Raster(np.random.default_rng(1).choice([5.5, 7, 8.5], (50, 50)), gr.Grid(50, 50, cell=0.5))
    inputs = {"TRAINING_IMAGE": raster_layer(tmp_path, "image", image), "BLOCKS": given["OUTPUT"]}
    run = process("directsampling", **inputs, EXTENT="0,5,-12.5,-0.5", LOAD=False, OUTPUT=str(tmp_path / "run"))
    assert gr.open_ensemble(run["OUTPUT"]).block_report()["tolerance"] == pytest.approx(column(rays, "tolerance"))
    again = process("blockmeans", REFERENCE=run["FIRST_REALIZATION"], BLOCKS=given["OUTPUT"], **TEMPORARY)["OUTPUT"]
    misfit = process("blockmisfit", RUN=run["OUTPUT"], SHAPES=given["OUTPUT"], **TEMPORARY)["OUTPUT"]
    assert column(misfit, "achieved") == pytest.approx(column(again, "target"))
    assert column(again, "time") == pytest.approx(np.multiply(column(again, "target"), column(rays, "length")))


def test_a_project_with_a_map_keeps_its_crs(project):
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:4326"))
    project.addMapLayers([memory_layer("map", "Point", "", []), memory_layer("section", "Point", "", [], crs="")])
    show_sections_flat(project)
    assert project.crs().authid() == "EPSG:4326"


def test_a_section_project_takes_the_crs_of_its_first_map(project):
    project.addMapLayer(memory_layer("section", "Point", "", [], crs=""))
    show_sections_flat(project)
    assert (project.crs().authid(), project.crs().mapUnits()) == ("", QgsUnitTypes.DistanceMeters)
    project.addMapLayer(memory_layer("map", "Point", "", []))
    show_sections_flat(project)
    assert project.crs().authid() == "EPSG:32632"


def test_block_means_of_shapes_that_are_not_saved_yet(process, project, tmp_path):
    project.setPresetHomePath(str(tmp_path))
    layer = drawings.new_layer(drawings.POLYGONS, QgsCoordinateReferenceSystem(), project)
    drawings.add_feature(layer, QgsGeometry.fromWkt(box(0, 0, 2, 1)), {"name": "B1"})
    reference = raster_layer(tmp_path, "truth", gr.Raster([[1e-9, 3e-9, 9]]))
    means = process("blockmeans", REFERENCE=reference, BLOCKS=layer, **TEMPORARY)["OUTPUT"]
    assert column(means, "target") == pytest.approx([2e-9], abs=1e-20)
    assert drawings.save_drawings(project) == []
    assert QgsVectorLayer(str(tmp_path / "drawn_blocks.gpkg")).featureCount() == 1


def test_block_means_fill_a_copy(process, tmp_path):
    values = np.array([[1, 2, np.nan, np.nan], [4, 8, 5, np.nan]])
    reference = raster_layer(tmp_path, "truth", gr.Raster(values, gr.Grid(4, 2, crs="EPSG:32632")))
    shapes = [box(0, 0, 2, 2), box(2, 0, 3, 2), box(3, 0, 4, 2), box(8, 8, 9, 9)]
    blocks = memory_layer("tests", "Polygon", "name:string Target:integer", list(zip(shapes, "abcd", [7] * 4)))
    result = process("blockmeans", REFERENCE=reference, BLOCKS=blocks, TOLERANCE=0.5, **TEMPORARY)
    assert [feature.attributes() for feature in result["OUTPUT"].getFeatures()][:2] == [["a", 3.75, 0.5], ["b", 5, 0.5]]
    assert not any(column(result["OUTPUT"], "target")[2:])
    assert "no data in part of 1 block (b)" in result["warnings"][-2]
    assert "no data under 2 blocks (c, d)" in result["warnings"][-1]
    assert column(blocks, "Target") == [7] * 4
    geometric = process("blockmeans", REFERENCE=reference, BLOCKS=blocks, BLOCK_MEAN=1, **TEMPORARY)["OUTPUT"]
    assert column(geometric, "target")[0] == pytest.approx(64**0.25)


def test_the_coverage_of_two_rays(process):
    rays = memory_layer("rays", "LineString", "", [["LINESTRING(0 0,4 4)"], ["LINESTRING(0 1,4 1)"]])
    counts = gr.read_raster(process("raycoverage", RAYS=rays, CELL_SIZE=2, **TEMPORARY)["OUTPUT"])
    assert (counts.values.tolist(), counts.grid.bounds) == ([[0, 1], [2, 1]], (0, 0, 4, 4))
    result = process("raycoverage", RAYS=rays, CELL_SIZE=2, MEASURE=1, EXTENT="0,4,2,4 [EPSG:32632]", **TEMPORARY)
    assert np.allclose(gr.read_raster(result["OUTPUT"]).values, [[0, 8**0.5]])
    assert "left out 1 feature" in result["warnings"][0]
    assert QgsRasterLayer(result["OUTPUT"]).renderer().type() == "singlebandpseudocolor"  # from the style beside it
    with pytest.raises(QgsProcessingException, match="Use a larger cell size"):
        process("raycoverage", RAYS=rays, CELL_SIZE=1e-6, **TEMPORARY)


def test_the_slowness_file_keeps_colours_and_labels(process, section, tmp_path):
    facies = aquifer.raster_layer(tmp_path, "pit", section)
    table = [0, 0.08, "1", "0.07", "silt", 0.06, 3, 0.11, 4, 0.13]
    path = process("faciestoslowness", FACIES=facies, VELOCITIES=table, OUTPUT=str(tmp_path / "slow.tif"))["OUTPUT"]
    layer = QgsRasterLayer(path)
    assert np.allclose(gr.read_raster(layer).values, 1 / np.array(table[1::2], float)[section.values.astype(int)])
    before, after = (item.renderer().block(1, facies.extent(), 320, 140) for item in (facies, layer))
    assert before.image() == after.image()
    assert {item.label for item in layer.renderer().classes()} == {label for _, _, label in section.legend.entries}
    with pytest.raises(QgsProcessingException, match="no velocity is given for facies open gravel"):
        process("faciestoslowness", FACIES=facies, VELOCITIES=[*table[:-1], ""], **TEMPORARY)


def test_misfit_colours_tell_high_from_low(plugin, process, project, tmp_path):
    import processing

    grid, image = gr.Grid(12, 4, crs="EPSG:32632"), gr.Raster(np.random.default_rng(1).uniform(0, 10, (30, 30)))
    rows = [[box(4 * n, 0, 4 * n + 4, 4), name, aim] for n, (name, aim) in enumerate(zip("abc", (3, 5, 7)))]
    layer = memory_layer("tests", "Polygon", "name:string target:double", rows)
    known = np.where(np.arange(48).reshape(4, 12) == 5, np.nan, 5.0)  # every mean is 5, or close to it
    with pytest.warns(gr.InputWarning):
        gr.simulate(
            gr.DirectSampling(image),
            grid,
            blocks=gr.read_blocks(layer, grid, "target", 0.5),
            known=gr.Raster(known, grid),
            seed=1,
            output=tmp_path / "run",
        )
    processing.runAndLoadResults("georealize:blockmisfit", {"RUN": str(tmp_path / "run"), **TEMPORARY})
    (misfit,) = project.mapLayers().values()
    renderer, context = misfit.renderer().clone(), QgsRenderContext()
    renderer.startRender(context, misfit.fields())
    labels = []
    for feature, (shape, *_) in zip(misfit.getFeatures(), rows):
        context.expressionContext().setFeature(feature)
        labels += [rule.label() for rule in renderer.rootRule().children() if rule.isFilterOK(feature, context)]
        assert feature.geometry().isGeosEqual(QgsGeometry.fromWkt(shape))
    renderer.stopRender(context)
    assert labels == ["Far too high (above 2)", "Inside in all realizations", "Far too low (below −2)"]
    assert column(misfit, "residual")[::2] == [2, -2]
    colours = [rule.symbol().symbolLayers()[-1] for rule in renderer.rootRule().children()]
    assert least_difference([outline.strokeColor().name() for outline in colours]) > 0.2

    moved = memory_layer("others", "Polygon", "name:string", [[box(50, 50, 54, 54), "a"]])
    with pytest.raises(QgsProcessingException, match="holds none of the run's blocks"):
        process("blockmisfit", RUN=str(tmp_path / "run"), SHAPES=moved, **TEMPORARY)


def test_drawing_into_a_layer_of_the_user(project):
    layer = project.addMapLayer(memory_layer("mine", "MultiPolygonZ", "k:integer note:string", []))
    square = QgsGeometry.fromWkt(box(0, 0, 1, 1))
    with pytest.raises(gr.InputError, match=r"cannot hold 0\.5"):
        drawings.add_feature(layer, square, {"k": 0.5})
    drawings.add_feature(layer, square, {"k": 2.0})
    assert column(layer, "k") == [2]
    assert drawings.save_drawings(project) == []
    assert layer.isModified()
    assert layer.commitChanges()
