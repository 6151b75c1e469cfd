"""Where the grid and an import go when the user does not say, and that a batch with a report ends."""

import numpy as np
import pytest
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsProcessingContext,
    QgsProcessingParameterFileDestination,
    QgsRasterLayer,
)
from qgis.PyQt.QtGui import QIcon

import georealize as gr
from georealize.core.progress import Task
from georealize.plugin.algorithms.inputs.values import Values
from georealize.plugin.algorithms.training_images.quick_sampling import QuickSamplingAlgorithm
from georealize.plugin.batch_results import BatchResults
from support.layers import memory_layer, raster_layer


def usual_grid(tmp_path, channels, image_grid, places):
    image = raster_layer(tmp_path, "image", gr.Raster(channels.values[:60, :80], image_grid, True))
    wells = memory_layer("wells", "Point", "facies:integer", [[f"POINT({x} {y})", 1] for x, y in places])
    algorithm, notes = QuickSamplingAlgorithm().create(), []
    values = Values(algorithm, {"TRAINING_IMAGE": image, "POINTS": wells}, QgsProcessingContext())
    return algorithm.snapshot_grid(values)(Task(note=notes.append)), " ".join(notes)


def test_the_grid_covers_the_wells_with_the_cells_of_the_image(plugin, tmp_path, channels):
    grid, notes = usual_grid(tmp_path, channels, gr.Grid(80, 60, cell=10), [(500_000, 5e6), (502_000, 5e6 + 30)])
    assert (grid.cell, grid.shape, notes) == ((10, 10), (50, 208), "")
    assert grid.bounds == pytest.approx((499_960, 5e6 - 235, 502_040, 5e6 + 265))


def test_a_picture_is_spread_over_the_wells_with_a_note(plugin, tmp_path, channels):
    grid, notes = usual_grid(tmp_path, channels, gr.Grid(80, 60), [(500_000, 5e6), (504_000, 5e6 + 3000)])
    assert grid.cell == (50, 50)
    assert "taken to be 50 m" in notes


def test_an_image_that_holds_the_wells_gives_the_grid(plugin, tmp_path, channels):
    grid, _ = usual_grid(tmp_path, channels, gr.Grid(80, 60, cell=10), [(100, 100), (120, 300)])
    assert grid.bounds == (0, 0, 800, 600)


@pytest.mark.parametrize(
    ("of_project", "header", "corner", "expected"),
    [
        ("EPSG:28992", "x,y", (180_000, 330_000), "EPSG:28992"),
        ("EPSG:28992", "x,y", (2, 3), ""),
        ("EPSG:28992", "x,y", (500_000, 5_200_000), ""),
        ("EPSG:28992", "longitude,latitude", (5, 51), "EPSG:4326"),
        ("EPSG:3857", "x,y", (180_000, 330_000), ""),
    ],
)
def test_points_take_the_crs_of_the_project_if_it_suits(
    process, project, tmp_path, of_project, header, corner, expected
):
    project.setCrs(QgsCoordinateReferenceSystem(of_project))
    rows = [f"{corner[0] + step},{corner[1] + step},{step}" for step in range(3)]
    (tmp_path / "points.csv").write_text("\n".join([f"{header},zinc", *rows]))
    found = process("importpoints", INPUT=str(tmp_path / "points.csv"), OUTPUT="TEMPORARY_OUTPUT")
    assert found["OUTPUT"].crs().authid() == expected
    assert any("the project's" in text for text in found["warnings"]) == (expected == of_project)


def test_logs_and_grids_take_it_too_but_a_picture_does_not(process, project, tmp_path):
    project.setCrs(QgsCoordinateReferenceSystem("EPSG:28992"))
    logs = tmp_path / "logs.csv"
    logs.write_text("hole,x,y,z,from,to,facies\nA,140000,455000,2,0,3,sand\nB,140500,455100,2,0,4,clay\n")
    found = process("importboreholes", INTERVALS=str(logs), OUTPUT="TEMPORARY_OUTPUT")
    assert found["OUTPUT"].crs().authid() == "EPSG:28992"
    np.save(tmp_path / "grid.npy", np.arange(12.0).reshape(3, 4))
    for origin, expected in (("140000 455000", "EPSG:28992"), ("", "")):
        path = str(tmp_path / f"grid{origin}.tif")
        process("importgrid", INPUT=str(tmp_path / "grid.npy"), ORIGIN=origin, OUTPUT=path)
        assert QgsRasterLayer(path).crs().authid() == expected


def test_the_batch_dialog_lists_a_report(plugin, monkeypatch):
    from types import SimpleNamespace

    from processing.core.ProcessingResults import resultsList
    from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog

    output = QgsProcessingParameterFileDestination("OUTPUT", "Report", "HTML files (*.html)").toOutputDefinition()
    dialog = SimpleNamespace(algorithm=lambda: SimpleNamespace(outputDefinitions=lambda: [output], icon=QIcon))
    monkeypatch.setattr(resultsList, "results", [])
    mended = BatchResults()
    BatchAlgorithmDialog.loadHTMLResults(dialog, {"OUTPUT": "report.html"}, 0)
    mended.shut_down()
    assert [(result.filename, bool(result.timestamp)) for result in resultsList.getResults()] == [("report.html", True)]
    assert "addResult" not in vars(resultsList)
