"""Importing and exporting in Processing."""

import csv
import shutil

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from qgis.core import (
    QgsPalettedRasterRenderer,
    QgsPointXY,
    QgsProcessingException,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

import georealize as gr
from georealize.core.formats.tables.table import read_table
from georealize.plugin.layers.reading.vectors import is_null
from support.data import data_file
from support.layers import memory_layer, raster_layer

SOLID = gr.Grid(4, 3, 2, cell=(2, 4, 6), origin=(10, 20, 30), crs="EPSG:32632")
COUNTING = "\n".join(map(str, range(24)))


def rows_of(layer):
    return [[None if is_null(value) else value for value in feature.attributes()] for feature in layer.getFeatures()]


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
@pytest.mark.parametrize("folder", ["arrenaes", "gslib", "herten", "points", "training"])
def test_every_public_file_is_the_same_in_qgis_as_in_the_console(process, folder, tmp_path):
    for path in sorted(data_file(folder).iterdir()):
        if path.suffix == ".xml":
            continue
        if folder in ("arrenaes", "points") or "samples" in path.name:
            layer, table = process("importpoints", INPUT=str(path), OUTPUT="memory:")["OUTPUT"], read_table(path)
            assert (tuple(layer.fields().names()), layer.isSpatial()) == (table.names, folder != "arrenaes")
            assert_array_equal(np.array([row[-1] for row in rows_of(layer)], float), table[len(table.names)])
            if layer.isSpatial():
                column = "Fe" if "Fe" in table.names else table.names[3]
                assert_array_equal(gr.read_points(layer, column).coordinates, gr.read_points(path, column).coordinates)
            continue
        copy = tmp_path / f"{path.stem}.tif"
        if folder == "training":
            shutil.copyfile(path, copy)  # QGIS writes statistics beside a raster that it opens
        else:
            process("importgrid", INPUT=str(path), OUTPUT=str(copy))
        found = gr.read_raster(QgsRasterLayer(str(copy), path.stem), bands="variables")
        expected = gr.read_raster(path, bands="variables")
        assert list(found) == list(expected)
        for name, raster in found.items():
            assert_array_equal(raster.values, expected[name].values)
            assert folder == "training" or raster.grid == expected[name].grid


def test_a_grid_is_sized_placed_and_cleaned(process, project, tmp_path):
    (tmp_path / "é a.out").write_text("Free text\n1\nv\n" + COUNTING.replace("23", "-999"))
    given = {"INPUT": str(tmp_path / "é a.out"), "OUTPUT": str(tmp_path / "é b.tif")}
    with pytest.raises(QgsProcessingException, match="does not give its size"):
        process("importgrid", **given)
    done = process("importgrid", **given, SIZE="4 3 2", CELL="2, 4, 6", ORIGIN="10 20 30", CRS="EPSG:32632", NODATA=1)
    assert ["-999 (1 value)" in text for text in done["warnings"]] == [True]
    layer = project.addMapLayer(QgsRasterLayer(done["OUTPUT"]))
    assert (gr.read_raster(layer).grid, layer.crs().authid()) == (SOLID, "EPSG:32632")
    assert layer.dataProvider().sample(QgsPointXY(15, 26), 2)[0] == 6
    assert np.isnan(gr.read_raster(layer).values).sum() == 2


def test_an_imported_grid_is_loaded_with_its_name_and_classes(plugin, project, tmp_path, monkeypatch):
    import processing

    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # QGIS 3.44 takes no mock
    (tmp_path / "rock.gslib").write_text("4 2 3\n1\nv\n" + "0\n255\n" * 12)
    processing.runAndLoadResults(
        "georealize:importgrid", {"INPUT": str(tmp_path / "rock.gslib"), "OUTPUT": "TEMPORARY_OUTPUT"}
    )
    (layer,) = project.mapLayers().values()
    assert (layer.name(), [item.value for item in layer.renderer().classes()]) == ("rock", [0, 255])


@pytest.mark.parametrize("output", ["memory:", "out é.gpkg"])
def test_a_table_keeps_every_row_and_value(process, tmp_path, output):
    text = "Essais\nfid;E;N;zinc;cd;Zinc;note\n007;1,5;2;-999;<0,2;1;é\n007;;4;2,5;0,4;2;NA\n"
    (tmp_path / "a.csv").write_bytes(text.encode("utf-16"))
    output = output if output == "memory:" else str(tmp_path / output)
    done = process("importpoints", INPUT=str(tmp_path / "a.csv"), X="e", Y="3", CRS="EPSG:2056", OUTPUT=output)
    layer = QgsVectorLayer(output) if isinstance(done["OUTPUT"], str) else done["OUTPUT"]
    assert layer.fields().names()[-7:] == ["fid 2", "E", "N", "zinc", "cd", "Zinc 2", "note"]
    expected = [["007", 1.5, 2, None, "<0,2", 1, "é"], ["007", None, 4, 2.5, "0,4", 2, None]]
    assert [row[-7:] for row in rows_of(layer)] == expected
    placed, lost = (feature.geometry() for feature in layer.getFeatures())
    assert (placed.asWkt(), lost.isEmpty()) == ("Point (1.5 2)", True)
    assert layer.crs().authid() == "EPSG:2056"
    assert [word in text for word, text in zip(("-999", "'<0,2'", "line 4"), done["warnings"])] == [True] * 3


@pytest.mark.parametrize("suffix", ["gslib", "vtk"])
def test_several_3d_rasters_go_into_one_file(process, tmp_path, suffix):
    values = np.random.default_rng(1).normal(size=(2, *SOLID.shape))
    values[0, 1, 2, 3] = np.nan
    layers = [raster_layer(tmp_path, f"Realization {n + 1}", gr.Raster(one, SOLID)) for n, one in enumerate(values)]
    found = gr.read_raster(process("exportgrid", INPUT=layers, OUTPUT=str(tmp_path / f"é a.{suffix}"))["OUTPUT"])
    assert {name: raster.grid for name, raster in found.items()} == {"Realization 1": SOLID, "Realization 2": SOLID}
    assert_array_equal([raster.values for raster in found.values()], values)


def test_plain_bands_are_exported_as_variables_or_as_layers(process, tmp_path):
    path = str(shutil.copyfile(data_file("training/zinn.tiff"), tmp_path / "zinn.tiff"))
    assert len(gr.read_raster(process("exportgrid", INPUT=[path], OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])) == 5
    solid = gr.read_raster(process("exportgrid", INPUT=[path], BANDS=1, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"])
    assert_array_equal(solid.values, gr.read_raster(path).values)


def test_an_input_is_never_overwritten(process, tmp_path):
    (tmp_path / "a.csv").write_text("x,y,v\n1,2,3\n")
    tiff = raster_layer(tmp_path, "a", gr.Raster([[1, 2]])).source()
    for key, path in (("importpoints", str(tmp_path / "a.csv")), ("importgrid", tiff), ("exportgrid", tiff)):
        with pytest.raises(QgsProcessingException, match="is also the input"):
            process(key, INPUT=path, OUTPUT=path)


def test_names_stay_text(process, tmp_path, qtbot):
    from georealize.plugin.layers.results import add_ensemble
    from georealize.ui.runs.panel import RunPanel

    odd = "=1+1 <b>\"a\", 'b' [% 1 %]"
    image = raster_layer(tmp_path, "image", gr.Raster(np.indices((8, 8)).sum(axis=0) % 2, gr.Grid(8, 8, crs=32632)))
    classes = [QgsPalettedRasterRenderer.Class(code, QColor("red"), name) for code, name in enumerate((odd, "../b"))]
    image.setRenderer(QgsPalettedRasterRenderer(image.dataProvider(), 1, classes))
    blocks = memory_layer(odd, "Polygon", "name:string k:double", [("Polygon((0 0, 4 0, 4 4, 0 4, 0 0))", odd, 0.5)])
    given = {"BLOCKS": blocks, "TOLERANCE": 0.2, "NEIGHBORS": 4, "REALIZATIONS": 1, "LOAD": False}
    done = process("directsampling", TRAINING_IMAGE=image, **given, OUTPUT=str(tmp_path / "run"))
    with open(done["BLOCK_TABLE"], encoding="utf-8-sig", newline="") as file:
        assert next(csv.DictReader(file))["block"] == "'" + odd
    layers = {node.name(): node.layer() for node in add_ensemble(gr.open_ensemble(done["OUTPUT"])).findLayers()}
    assert {f"Probability of {odd}", "Probability of ../b"} <= set(layers)
    assert [item.label for item in layers["Realization 1"].renderer().classes()] == [odd, "../b"]
    panel = RunPanel()
    qtbot.addWidget(panel)
    panel.note(odd)
    assert panel.messages.toPlainText() == odd
