"""The public data sets, against numpy's reading of them and against their copies in other formats."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import georealize as gr
from georealize.core.formats.tables.table import read_table
from support.data import data_file


@pytest.mark.parametrize(
    ("name", "shape", "variables"),
    [
        ("2TIs.SGEMS", (2, 100, 100), 2),
        ("C_WLTICAT.sgems", (400, 400), 1),
        ("child_rgb.sgems", (70, 70), 3),
        ("concrete.gslib", (292, 292), 1),
        ("ti_continuous_Zinn_40x50x5.SGEMS", (5, 50, 40), 1),
        ("ti_strebelle.sgems", (250, 250), 1),
    ],
)
def test_gslib_grids(name, shape, variables):
    path = data_file(f"gslib/{name}")
    found = gr.read_raster(path, bands="variables")
    columns = np.loadtxt(path, skiprows=2 + variables, ndmin=2).T
    assert len(found) == variables
    for raster, column in zip(found.values(), columns):
        assert_array_equal(raster.values, np.flip(column.reshape(shape), tuple(range(len(shape) - 1))))


def test_the_zipped_3d_image():
    image = gr.read_raster(data_file("gslib/ti_fluvsim_big_channels3D.zip"), categorical=True)
    assert (image.grid.shape, image.values[-1, -1, :3].tolist()) == ((100, 250, 250), [2, 0, 0])


@pytest.mark.parametrize("number", range(1, 7))
def test_herten_sections(number):
    path = data_file(f"herten/profile{number}.vtk")
    section = gr.read_raster(path, categorical=True)
    assert_allclose(section.grid.bounds, (0, 0, 16, 7), atol=1e-12)
    assert_array_equal(section.values, np.loadtxt(path, skiprows=10).reshape(140, 320)[::-1])


@pytest.mark.parametrize(
    ("name", "shape", "gaps"),
    [
        ("strebelle", (250, 250), 0),
        ("stone", (200, 200), 0),
        ("ti_3_variables", (3, 490, 490), 0),
        ("Bengladesh_hole", (176, 440), 0.2),
        ("Damier3D", (50, 50, 50), 0),
        ("zinn", (5, 50, 40), 0),
    ],
)
def test_tiffs(name, shape, gaps):
    image = gr.read_raster(data_file(f"training/{name}.tiff"))
    assert image.grid.shape == shape
    assert np.isnan(image.values).mean() == pytest.approx(gaps, rel=0.1)


@pytest.mark.parametrize(
    ("name", "value", "skip", "delimiter", "columns"),
    [
        ("points/meuse.txt", "om", 1, ",", (0, 1, 8)),
        ("points/meuse_grid.csv", "dist", 1, ",", (0, 1, 4)),
        ("points/walker_sample.csv", "u", 1, ",", (0, 1, 4)),
        ("points/jura_prediction.dat", "Cd", 13, None, (0, 1, 4)),
        ("points/kasted_hard_well_consistent.dat", None, 6, None, (0, 1, 2, 3)),
        ("gslib/B_WLCATsamples.sgems", None, 6, None, (0, 1, 2, 3)),
    ],
)
def test_point_sets(name, value, skip, delimiter, columns):
    points = gr.read_points(data_file(name), value)
    expected = np.genfromtxt(data_file(name), skip_header=skip, delimiter=delimiter, usecols=columns)
    assert_array_equal(np.column_stack([points.coordinates, points.values]), expected)


def test_the_transect_has_no_y_and_marks_gaps_with_minus_99():
    path = data_file("points/jura_transect.dat")
    expected = np.loadtxt(path, skiprows=7)
    with pytest.warns(gr.InputWarning) as caught:
        points = gr.read_points(path, "Ni")
    assert ["transect" in str(caught[0].message), "-99 (90 values)" in str(caught[1].message)] == [True, True]
    assert_array_equal(points.coordinates, expected[:, :2] * [1, 0])
    assert_array_equal(points.values, np.where(expected[:, 4] == -99, np.nan, expected[:, 4]))
    assert_array_equal(gr.read_points(path, "Ni", y=0, nodata=-99).values, points.values)


def test_travel_times_by_column_number():
    path = data_file("arrenaes/AM13_data.eas")
    table = read_table(path)
    assert_array_equal([table[number] for number in range(1, 7)], np.loadtxt(path, skiprows=8).T)
    assert table.lines[[0, -1]].tolist() == [9, 710]
