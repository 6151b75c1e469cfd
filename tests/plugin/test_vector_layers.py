"""Points and blocks from layers as users have them."""

import json

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from qgis.core import (
    QgsFeature,
    QgsGeometry,
    QgsPointXY,
    QgsProcessingContext,
    QgsProcessingFeatureSourceDefinition,
    QgsVectorLayer,
)

import georealize as gr
from georealize.plugin.algorithms.inputs.values import Values
from georealize.plugin.algorithms.training_images.direct_sampling import DirectSamplingAlgorithm
from georealize.plugin.layers.reading.vectors import Features
from support.layers import memory_layer

GRID = gr.Grid(12, 7, cell=(1, 2), crs="EPSG:32632")
BOW_TIE = "Polygon((0 0, 8 9, 8 0, 0 9, 0 0))"
pytestmark = pytest.mark.usefixtures("qgis_app")


def wells(values=(1, 2, 3), kind="double", **options):
    rows = [(f"Point({at} 1)", value) for at, value in enumerate(values)]
    return memory_layer("wells", "Point", f"v:{kind}", rows, **options)


def given(project, **parameters):
    context = QgsProcessingContext()
    context.setProject(project)
    return Values(DirectSamplingAlgorithm().create(), parameters, context)


def cells_of(blocks):
    return sorted(blocks.cells.tolist())


def test_multipart_and_z_points():
    rows = [("MultiPointZM((1 2 3 9), (4 5 6 9))", 10, -1), ("MultiPointZM((7 8 9 9))", 20, -2)]
    layer = memory_layer("wells", "MultiPointZM", "v:int depth:int", rows)
    points = gr.read_points(layer, "V")
    assert (points.coordinates.tolist(), points.values.tolist()) == ([[1, 2, 3], [4, 5, 6], [7, 8, 9]], [10, 10, 20])
    assert gr.read_points(layer, 1, z="depth").coordinates[:, 2].tolist() == [-1, -1, -2]
    assert gr.read_points(layer, 1, z=0).coordinates.shape == (3, 2)
    with pytest.raises(gr.InputError, match=r"choose the value field. It has v, depth"):
        gr.read_points(layer)


def test_filters_and_unsaved_edits_count():
    layer = wells((1, 2, 3, 4))
    layer.setSubsetString("v > 1")
    layer.startEditing()
    added = QgsFeature(layer.fields())
    added.setGeometry(QgsGeometry.fromWkt("Point(9 9)"))
    added.setAttributes([50])
    assert layer.addFeature(added)
    assert layer.changeAttributeValue(2, 0, 20)
    assert layer.changeGeometry(3, QgsGeometry.fromWkt("Point(5 5)"))
    assert layer.deleteFeature(4)
    points = gr.read_points(layer)
    assert sorted(np.column_stack([points.coordinates, points.values]).tolist()) == [[1, 1, 20], [5, 5, 3], [9, 9, 50]]


def test_selected_features_only(project):
    layer = project.addMapLayer(wells())
    selected = given(project, POINTS=QgsProcessingFeatureSourceDefinition(layer.id(), True))
    with pytest.raises(gr.InputError, match="Check its filter and its selection"):
        selected.features("POINTS")
    layer.selectByExpression("v != 2")
    assert sorted(selected.features("POINTS").points(None).values) == [1, 3]
    assert len(given(project, POINTS=layer.id()).features("POINTS").points(None)) == 3


def test_what_processing_cannot_open_or_does_not_know_is_named(project):
    with pytest.raises(gr.InputError, match=r"Points: 'absent.shp' cannot be opened"):
        given(project, POINTS="absent.shp").features("POINTS")
    with pytest.raises(gr.InputError, match="only 0 of 1 could be opened"):
        given(project, MORE_IMAGES=["absent.tif"]).rasters("MORE_IMAGES")
    with pytest.raises(gr.InputError, match="no parameter NEIGHBOURS"):
        given(project, NEIGHBOURS=3)


def test_a_value_that_processing_would_replace_by_the_default_is_refused(project):
    from georealize.core.formats.grids.bands import BANDS
    from georealize.plugin.algorithms.inputs.data import TOLERANCE

    assert given(project, TOLERANCE="0.5").declared("TOLERANCE", TOLERANCE) == 0.5
    with pytest.raises(gr.InputError, match=r"Tolerance.*'half'"):
        given(project, TOLERANCE="half").declared("TOLERANCE", TOLERANCE)
    with pytest.raises(gr.InputError, match=r"Several bands are.*7"):
        given(project, BANDS=7).declared("BANDS", BANDS)


def test_numbers_stored_as_text():
    points = gr.read_points(wells(["1,5", " 2 ", "NA", None, "", "1,250"], "string"))
    assert_array_equal(points.values, [1.5, 2, np.nan, np.nan, np.nan, 1.25])
    with pytest.raises(gr.InputError, match=r"feature 2, field 'v': '<LOD' is a detection limit"):
        gr.read_points(wells(["1", "<LOD"], "string"))


def test_text_facies():
    points = gr.read_points(wells(["sand", None, "clay", "NULL"], "string"), categorical=True)
    assert_array_equal(points.values, [2, np.nan, 1, np.nan])
    assert [label for _, _, label in points.legend.entries] == ["clay", "sand"]
    assert gr.read_points(wells(["7", "0"], "string"), categorical=True).values.tolist() == [7, 0]


def test_a_no_data_code_is_never_silent():
    layer = wells([1, -999, None])
    with pytest.warns(gr.InputWarning, match=r"field 'v': -999 \(1 value\)"):
        assert_array_equal(gr.read_points(layer).values, [1, np.nan, np.nan])
    assert gr.read_points(layer, nodata=[]).values[1] == -999
    assert "-999" in Features.of_source(layer).points("v").notes[0]
    blocks = memory_layer("tests", "Polygon", "k:double", [(BOW_TIE, 1), (BOW_TIE, -999)])
    with pytest.raises(gr.InputError, match="field 'k': -999"):
        gr.read_blocks(blocks, GRID, "k", 0.1)


def test_a_feature_without_a_geometry_is_told():
    layer = memory_layer("wells", "Point", "v:double", [("Point(1 1)", 1), ("", 2)])
    with pytest.warns(gr.InputWarning, match="dropped 1 feature without a geometry"):
        assert len(gr.read_points(layer)) == 1


@pytest.mark.parametrize("crs", ["EPSG:32632", "+proj=utm +zone=32 +datum=WGS84"])
def test_degrees_are_reprojected_to_the_grid(crs):
    layer = memory_layer("wells", "Point", "v:double", [("Point(9 0)", 1)], "EPSG:4326")
    features = Features.of_source(layer)
    assert features.in_crs(crs).points("v").coordinates[0] == pytest.approx([500_000, 0], abs=1e-6)
    assert gr.read_points(layer).in_crs(crs).coordinates[0] == pytest.approx([500_000, 0], abs=1e-6)
    assert "projected CRS" in features.in_crs(None).points("v").notes[0]


def test_a_wrong_crs_is_named():
    layer = memory_layer("wells", "Point", "v:double", [("Point(500000 5200000)", 1)], "EPSG:4326")
    with pytest.raises(gr.InputError, match="'wells' cannot be reprojected from EPSG:4326"):
        Features.of_source(layer).in_crs("EPSG:32632").points("v")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("Polygon", "Polygon((0 0, 9 0, 9 12, 0 12, 0 0), (2 2, 6 2, 6 8, 2 8, 2 2))"),
        ("MultiPolygonZ", "MultiPolygonZ(((0 0 5, 3 0 5, 3 4 5, 0 0 5)), ((6 6 1, 11 6 1, 11 12 1, 6 12 1, 6 6 1)))"),
        ("CurvePolygon", "CurvePolygon(CircularString(2 7, 10 7, 2 7))"),
        ("MultiSurface", "MultiSurface(CurvePolygon(CompoundCurve(CircularString(2 6, 6 10, 10 6), (10 6, 2 6))))"),
        ("Polygon", BOW_TIE),
    ],
)
def test_a_polygon_holds_the_cells_whose_centres_qgis_finds_in_it(project, kind, text):
    layer = project.addMapLayer(memory_layer("tests", kind, "k:double", [(text, 1)]))
    shape = QgsGeometry.fromWkt(text)
    shape.convertToStraightSegment()
    shape = shape.makeValid()
    expected = [cell for cell, centre in enumerate(GRID.centres()) if shape.contains(QgsPointXY(*centre))]
    in_processing = given(project, BLOCKS=layer.id()).features("BLOCKS").blocks(GRID, "k", None, 0.1)
    for blocks in (gr.read_blocks(layer, GRID, "k", 0.1), in_processing):
        assert cells_of(blocks) == expected != []
        assert any("repaired 1 invalid polygon" in note for note in blocks.notes) == (text == BOW_TIE)


def test_overlapping_parts_are_united():
    text = "MultiPolygon(((0 0, 4 0, 4 2, 0 2, 0 0)), ((2 0, 6 0, 6 2, 2 2, 2 0)))"
    blocks = gr.read_blocks(memory_layer("tests", "MultiPolygon", "k:double", [(text, 1)]), GRID, "k", 0.1)
    assert cells_of(blocks) == list(range(72, 78))


def test_multipart_curved_and_z_lines():
    def crossed(kind, text, grid=GRID):
        return cells_of(gr.read_blocks(memory_layer("rays", kind, "s:double", [(text, 1)]), grid, "s", 0.1))

    assert crossed("MultiLineString", "MultiLineString((0.2 13, 1.8 13), (4.2 13, 4.8 13))") == [0, 1, 4]
    arc = GRID.centres(np.array(crossed("CompoundCurve", "CompoundCurve(CircularString(1 1, 6 6, 11 1))")))
    assert np.abs(np.hypot(*(arc - (6, 1)).T) - 5).max() < 1.12
    assert arc[:, 1].max() >= 5
    assert crossed("LineStringZ", "LineStringZ(0.5 0.5 0.1, 0.5 0.5 1.9)", gr.Grid(2, 1, 3)) == [2, 4]
    with pytest.raises(gr.InputError, match="3 coordinates"):
        crossed("LineString", "LineString(0 0, 1 1)", gr.Grid(2, 1, 3))


def test_layers_of_the_wrong_or_of_mixed_kinds(tmp_path):
    with pytest.raises(gr.InputError, match="'wells' holds points"):
        gr.read_blocks(wells(), GRID, "v", 0.1)
    point, line = {"type": "Point", "coordinates": [1, 2]}, {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}
    features = [{"type": "Feature", "geometry": shape, "properties": {"v": 1}} for shape in (point, line)]
    (tmp_path / "é a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    with pytest.raises(gr.InputError, match="mixes points, lines or polygons"):
        gr.read_points(QgsVectorLayer(str(tmp_path / "é a.geojson"), "mixed"))
