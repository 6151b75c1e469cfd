"""A raster reads the same from its file and from its layer, and what the user set on the layer counts."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from qgis.core import QgsCoordinateReferenceSystem, QgsPalettedRasterRenderer, QgsRasterLayer, QgsRasterRange
from qgis.PyQt.QtGui import QColor

import georealize as gr
from georealize.plugin.layers.reading.rasters import RasterSnapshot
from support.rasters import write_tiff

V = np.arange(1.0, 13).reshape(1, 3, 4)
GAPS = np.where(V > 2, V, np.nan)
pytestmark = pytest.mark.usefixtures("qgis_app")


def scaled(file):
    file.scales, file.offsets = [0.1], [1e6]


@pytest.fixture
def layer_of(tmp_path, project):
    def make(values=V, **options):
        path = write_tiff(tmp_path / "géologie 地质 #1.tif", values, **options)
        # The project frees it in time: a layer that outlives QGIS crashes the process.
        return project.addMapLayer(QgsRasterLayer(str(path), "image"))

    return make


CASES = {
    "non-square cells": (V, {}, V),
    "south-up": (V[:, ::-1], {"transform": (2, 0, 100, 0, 5, 200)}, V),
    "east to west": (V[:, :, ::-1], {"transform": (-2, 0, 108, 0, -5, 215)}, V),
    "round-off in the rotation": (V, {"transform": (2, 1e-12, 100, 1e-12, -5, 215)}, V),
    "no-data": (np.where(V > 2, V, -7), {"nodata": -7}, GAPS),
    "single-precision no-data": (np.where(V > 2, V, -3.4e38), {"nodata": -3.4e38, "dtype": "float32"}, GAPS),
    "undeclared NaN": (GAPS, {"dtype": "float64"}, GAPS),
    "scale and offset": (np.where(V > 2, V, 0), {"nodata": 0, "finish": scaled}, GAPS * 0.1 + 1e6),
    "mask": (V, {"finish": lambda file: file.write_mask(V[0] > 2)}, GAPS),
    "alpha": (
        np.vstack([V, V, V, (V > 2) * 255]),
        {"dtype": "uint8", "photometric": "RGB", "alpha": "YES"},
        [GAPS] * 3,
    ),
    "signed bytes": (-V, {"dtype": "int8"}, -V),
    "large integers": (V + 4e9, {"dtype": "uint32"}, V + 4e9),
}


@pytest.mark.parametrize("case", CASES)
def test_file_and_layer_agree_with_what_was_written(layer_of, case):
    values, options, expected = CASES[case]
    layer = layer_of(values, crs="EPSG:32632", **options)
    for source in (layer.source(), layer):
        raster = gr.read_raster(source)
        assert_array_equal(raster.values, np.squeeze(expected))
        assert raster.grid.plan() == gr.Grid(4, 3, cell=(2, 5), origin=(100, 200), crs="EPSG:32632")


@pytest.mark.parametrize("finish", [None, scaled])
def test_a_picture_without_georeferencing_stays_upright_and_where_qgis_draws_it(layer_of, finish):
    layer = layer_of(transform=None, finish=finish)
    for source, bounds in ((layer.source(), (0, 0, 4, 3)), (layer, (0, -3, 4, 0))):
        raster = gr.read_raster(source)
        assert_array_equal(raster.values, V[0] * 0.1 + 1e6 if finish else V[0])
        assert (raster.grid.bounds, raster.grid.has_units) == (bounds, False)


def test_a_rotated_raster_is_refused_by_name(layer_of, process):
    layer = layer_of(transform=(2, 1, 100, 1, -2, 200), crs="EPSG:32632")
    for source, name in ((layer.source(), "#1.tif"), (layer, "image")):
        with pytest.raises(gr.InputError, match=f"{name}' is rotated"):
            gr.read_raster(source)
    with pytest.raises(Exception, match="'image' is rotated"):
        process("directsampling", TRAINING_IMAGE=layer, OUTPUT="TEMPORARY_OUTPUT")


@pytest.mark.parametrize(
    ("options", "factor", "offset"),
    [({}, 1, 0), ({"dtype": "float32"}, 1, 0), ({"finish": scaled}, 0.1, 1e6), ({"dtype": "int8"}, 1, 0)],
)
def test_the_users_no_data_values(layer_of, options, factor, offset):
    layer = layer_of(nodata=12, **options)
    ranges = [QgsRasterRange(low * factor + offset, high * factor + offset) for low, high in ((1, 1), (4, 6))]
    layer.dataProvider().setUserNoDataValue(1, ranges)
    assert V[0][np.isnan(gr.read_raster(layer).values)].tolist() == [1, 4, 5, 6, 12]
    layer.dataProvider().setUseSourceNoDataValue(1, False)
    assert V[0][np.isnan(gr.read_raster(layer).values)].tolist() == [1, 4, 5, 6]


def test_a_user_no_data_value_that_single_precision_rounds(layer_of):
    layer = layer_of(V / 10, dtype="float32")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.1, 0.1), QgsRasterRange(0.2, 0.2)])
    assert_array_equal(np.isnan(gr.read_raster(layer).values), V[0] < 3)


def test_an_undeclared_no_data_code(layer_of):
    layer = layer_of(np.where(V > 2, V, -9999))
    with pytest.warns(gr.InputWarning, match=r"Layer 'image': -9999 \(2 values\)"):
        assert_array_equal(gr.read_raster(layer).values, GAPS[0])
    with pytest.raises(gr.InputError, match=r"-9999 \(2 values\).*Transparency"):
        RasterSnapshot(layer).read()
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(-9999, -9999)])
    assert_array_equal(RasterSnapshot(layer).read().values, GAPS)


def test_palettes_give_codes_and_colours(layer_of):
    colours = {0: (1, 2, 3, 255), 255: (200, 100, 0, 255)}
    layer = layer_of(V % 2 * 255, dtype="uint8", finish=lambda file: file.write_colormap(1, colours))
    for source in (layer.source(), layer):
        raster = gr.read_raster(source, categorical=True)
        shown = {code: colour for code, colour, _ in raster.legend.entries}
        assert [(code, shown[code]) for code in raster.categories] == [(0, "#010203"), (255, "#c86400")]
    classes = [QgsPalettedRasterRenderer.Class(0, QColor("#ff0000"), "clay")]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))
    assert gr.read_raster(layer).legend.entries == ((0, "#ff0000", "clay"),)


def test_bands_as_layers_or_variables(layer_of):
    def named(file):
        file.descriptions = ("facies", "porosity")

    layer = layer_of(np.vstack([V % 2, V]), finish=named)
    for source in (layer.source(), layer):
        assert gr.read_raster(source).grid.shape == (2, 3, 4)
        found = gr.read_raster(source, [True, False], bands="variables")
        assert {name: raster.categorical for name, raster in found.items()} == {"facies": True, "porosity": False}
        for band in (2, "Porosity"):
            assert_array_equal(gr.read_raster(source, band=band).values, V[0])
        for band, message in ((3, "from 1 to 2"), ("clay", "It has facies, porosity")):
            with pytest.raises(gr.InputError, match=message):
                gr.read_raster(source, band=band)


def test_one_band_extracted_from_a_3d_file_is_2d(layer_of):
    layer = layer_of(finish=lambda file: file.update_tags(GEOREALIZE_LAYERS=5))
    assert gr.read_raster(layer.source()).grid.shape == RasterSnapshot(layer).tagged_grid().shape == (3, 4)


def test_the_crs_that_the_user_assigned_counts(layer_of):
    layer = layer_of(crs="EPSG:32632")
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:2056"))
    assert gr.read_raster(layer).grid.crs == "EPSG:2056"


def test_a_snapshot_outlives_its_layer(layer_of, project):
    snapshot = RasterSnapshot(layer_of())
    project.clear()
    assert_array_equal(snapshot.read().values, V)


def test_a_file_cut_short_is_not_read_as_zeros(tmp_path):
    path = write_tiff(tmp_path / "cut.tif", np.ones((1, 300, 200)))
    path.write_bytes(path.read_bytes()[:60_000])
    for source in (path, QgsRasterLayer(str(path), "cut")):
        with pytest.raises(gr.InputError, match=r"cut.*cannot be read"):
            gr.read_raster(source)


def test_a_huge_layer_is_refused(tmp_path):
    (tmp_path / "a.vrt").write_text(
        '<VRTDataset rasterXSize="90000" rasterYSize="80000"><VRTRasterBand dataType="Byte"/></VRTDataset>'
    )
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    with pytest.raises(gr.InputError, match="'world' claims 90,000 × 80,000 values"):
        gr.read_raster(QgsRasterLayer(str(tmp_path / "a.vrt"), "world", "gdal", options))


def test_a_grid_in_degrees_gets_a_warning(layer_of, process, tmp_path):
    layer = layer_of(transform=(0.1, 0, 8, 0, -0.1, 47), crs="EPSG:4326")
    done = process("directsampling", TRAINING_IMAGE=layer, NEIGHBORS=2, REALIZATIONS=1, OUTPUT=str(tmp_path / "run"))
    assert any("projected CRS" in text for text in done["warnings"])
