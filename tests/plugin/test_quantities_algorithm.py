"""Quantities, and the sources of a summary map, through Processing."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException, QgsRectangle, QgsVectorLayer

import georealize as gr
from georealize.core.grids.variable import Variable
from georealize.plugin.examples.aquifer import vector_layer
from support.made_runs import FACIES, NASTY, made_run

CRS = "EPSG:32632"
GRID = gr.Grid(6, 4, cell=10, origin=(5e5, 5e6), crs=CRS)
SOLID = gr.Grid(6, 4, 5, (10, 10, 0.5), (5e5, 5e6, 0), CRS)
ZINC = Variable(unit="mg/kg", title="zinc")
VALUES = np.random.default_rng(1).lognormal(6, 0.5, (2, 7, 4, 6))
CLAY = np.random.default_rng(2).random((7, 5, 4, 6)) < 0.6
GRADES = np.random.default_rng(3).uniform(0, 9, CLAY.shape)


@pytest.fixture
def runs(tmp_path):
    made = {name: made_run(values, GRID, [ZINC], ord(name)) for name, values in zip("ab", VALUES)}
    made["solid"] = made_run(np.stack([14.2 * ~CLAY, GRADES], axis=1), SOLID, [FACIES, ZINC])
    return {name: str(run.save(tmp_path / name).folder) for name, run in made.items()}


def rows_of(source):
    layer = QgsVectorLayer(source, "", "ogr")
    assert layer.isValid()
    return [dict(zip(layer.fields().names(), feature.attributes())) for feature in layer.getFeatures()]


def strip(west, east):
    return QgsGeometry.fromRect(QgsRectangle(5e5 + west, 5e6, 5e5 + east, 5e6 + 40))


def test_quantities_by_owner_open_in_qgis(process, runs, tmp_path):
    shapes, owners = [strip(0, 20), strip(20, 40), strip(40, 60)], [["Jansen"], ["Müller"], ["Jansen"]]
    parcels = vector_layer(tmp_path, "Parcels", "Polygon", "owner:string", shapes, owners)
    depth = gr.Raster(np.tile([1.0, 1, 2, 2, 3, 3], (4, 1)), GRID)
    gr.write_raster(depth, tmp_path / "depth.tif")
    given = {"THRESHOLDS": "400, 500", "BLOCK_SIZE": "20", "POLYGONS": parcels, "NAME": "owner", "DENSITY": 1.5}
    files = {
        name: str(tmp_path / file) for name, file in (("OUTPUT", "q.xlsx"), ("PLOT", "q.svg"), ("LAYER", "q.gpkg"))
    }
    process("quantities", RUN=runs["a"], DEPTH_RASTER=str(tmp_path / "depth.tif"), **given, **files)
    blocks = VALUES[0].reshape(7, 2, 2, 3, 2).mean(axis=(2, 4))
    tonnes = ((blocks > 400) * 600 * np.array([1, 0, 3])).sum(axis=(1, 2))
    row = rows_of(files["OUTPUT"] + "|layername=Quantities")[3]
    assert list(row.values())[:4] == ["Jansen", "above 400 mg/kg", "Tonnage", "t"]
    assert [row["P10"], row["P90"]] == pytest.approx(np.percentile(tonnes, [10, 90]))
    features = rows_of(files["LAYER"])
    assert (len(features), features[0]["tonnes_mean"]) == (4, pytest.approx(tonnes.mean()))
    assert "Threshold of zinc (mg/kg)" in (tmp_path / "q.svg").read_text(encoding="utf-8")


def test_grades_by_facies_and_two_runs_side_by_side(process, runs, tmp_path):
    table = str(tmp_path / "table.csv")
    given = {"VARIABLE": "value", "FACIES": "clay", "DENSITIES": "clay: 2", "DENSITY": 1.5, "PERCENTILES": "5,50,95"}
    process("quantities", RUN=runs["solid"], OUTPUT=table, **given)
    row = rows_of(table)[-1]
    assert row["Quantity"] == "Contained zinc"
    assert row["P95"] == pytest.approx(np.percentile((GRADES * CLAY).sum(axis=(1, 2, 3)), 95) * 100 / 1e6)
    process("quantities", RUN=runs["solid"], SOURCE=1, FACIES="clay", THRESHOLDS="1.5", OUTPUT=table)
    assert rows_of(table)[0]["Mean"] == pytest.approx(100 * (CLAY.sum(axis=1) > 3).sum() / 7)
    process("quantities", RUN=runs["a"], OTHER_RUN=runs["b"], THRESHOLDS="500", OUTPUT=table, PLOT=table + ".png")
    row, areas = rows_of(table)[0], 100 * (VALUES > 500).sum(axis=(2, 3))
    assert [row["P50 of A"], row["P50 of B"]] == pytest.approx(np.median(areas, axis=1))
    for given, text in (
        ({"THRESHOLDS": "1,500"}, "one number or several"),
        ({"THRESHOLDS": "500 1 000"}, "'1 000' may be one number or several"),
        ({"THRESHOLDS": "0,5"}, "one number or several"),
        ({"THRESHOLDS": "high"}, "Thresholds"),
        ({"BLOCK_SIZE": "5"}, "smaller than the cells"),
        ({"SOURCE": 1}, "needs a 3-D run of facies"),
        ({"RUN": runs["solid"], "OTHER_RUN": runs["a"]}, "one run holds facies"),
        ({"LAYER": "TEMPORARY_OUTPUT"}, "needs polygons"),
    ):
        with pytest.raises(QgsProcessingException, match=text):
            process("quantities", **{"RUN": runs["a"], **given}, OUTPUT=table)


def test_any_summary_of_any_source(process, runs):
    thickness, other = CLAY.sum(axis=1) / 2, {"RUN": runs["a"], "OTHER_RUN": runs["b"]}
    likely = np.mean(~CLAY, axis=0) > 0.5
    for given, expected in (
        ({"SOURCE": 1, "FACIES": "clay", "STATISTIC": 1, "THRESHOLD": 1.5}, (thickness > 1.5).mean(axis=0)),
        (
            {"SOURCE": 1, "FACIES": "clay", "STATISTIC": 4, "BLOCK_SIZE": "20"},
            thickness.reshape(7, 2, 2, 3, 2).mean((2, 4)).std(0),
        ),
        (
            {"SOURCE": 1, "FACIES": "clay", "STATISTIC": 3, "DOWN_TO": 0.7},
            (0.5 * CLAY[:, 0] + 0.2 * CLAY[:, 1]).mean(axis=0),
        ),
        ({"SOURCE": 2, "FACIES": NASTY, "STATISTIC": 1, "THRESHOLD": 0.7}, CLAY[:, :2].all(axis=1).mean(axis=0)),
        ({"STATISTIC": 5, "OTHER_RUN": runs["solid"]}, 0 * likely),
        ({**other, "QUANTILE": 0.9}, np.subtract(*np.quantile(VALUES, 0.9, axis=1))),
        ({**other, "SOURCE": 4, "STATISTIC": 1, "THRESHOLD": 50}, (VALUES[0] - VALUES[1] > 50).mean(axis=0)),
    ):
        path = process("summarymap", **{"RUN": runs["solid"], **given}, OUTPUT="TEMPORARY_OUTPUT")["OUTPUT"]
        assert gr.read_raster(path).values == pytest.approx(expected, rel=1e-6)
    with pytest.raises(QgsProcessingException, match="has no map 'entropy'"):
        process("summarymap", RUN=runs["solid"], SOURCE=1, FACIES="clay", STATISTIC=6, OUTPUT="TEMPORARY_OUTPUT")
