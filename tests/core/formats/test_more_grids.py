"""Matrices, tables of cells, .npy, geone, binary SGeMS and ESRI ASCII."""

import itertools
import struct

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from qgis.core import QgsRasterLayer

import georealize as gr
from georealize.core.formats.grids.rasters import kind_of_file
from support.placed_grids import PLAN, SOLID, check, formula

MATRIX = np.random.default_rng(0).integers(0, 3, (9, 21)) / 2


def saved(folder, content, name="grid.txt"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def lines(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        lines(MATRIX),
        lines(MATRIX, " "),
        lines([["Facies", *[""] * 20], [""] * 21, *MATRIX]),
        lines(MATRIX, ";").replace(".", ","),
        "# facies\n" + lines(MATRIX, "\t"),
        lines([['""', *(f'"V{n + 1}"' for n in range(21))], *([f'"{n + 1}"', *row] for n, row in enumerate(MATRIX))]),
    ],
    ids=range(6),
)
def test_a_matrix_lies_as_it_looks(tmp_path, text):
    assert_array_equal(gr.read_raster(saved(tmp_path, text, "a.csv")).values, MATRIX)


def test_a_matrix_keeps_its_rows_of_no_data_and_refuses_text(tmp_path):
    gaps = np.where(np.isin(np.arange(9), (0, 4, 8))[:, None], np.nan, MATRIX)
    assert_array_equal(gr.read_raster(saved(tmp_path, lines(gaps))).values, gaps)
    with pytest.warns(gr.InputWarning, match="line 1, 5, 9"):
        assert_array_equal(gr.read_raster(saved(tmp_path, lines(gaps).replace("nan", ""))).values, gaps)
    with pytest.raises(gr.InputError, match="line 1, column 'column 1': '#DIV/0!' is not a number"):
        gr.read_raster(saved(tmp_path, "#DIV/0!" + lines(MATRIX)[3:]))


def test_a_matrix_with_numbered_rows_and_columns(tmp_path):
    for rows in ([range(21), *MATRIX], [["", *range(21)], *([n, *row] for n, row in enumerate(MATRIX))]):
        with pytest.warns(gr.InputWarning, match="first row"):
            assert_array_equal(gr.read_raster(saved(tmp_path, lines(rows))).values, MATRIX)
    xs = np.array([11, 13, 15, 17])
    with pytest.warns(gr.InputWarning, match="positions of the cells"):
        check(gr.read_raster(saved(tmp_path, lines([["", *xs], *([y, *formula(xs, y)] for y in (22, 26, 30))]))), PLAN)


def test_a_matrix_with_empty_columns_at_its_edge(tmp_path):
    gaps = np.where(np.arange(9)[:, None] == 4, np.nan, MATRIX)
    with pytest.warns(gr.InputWarning, match="without 2 empty columns|line 5") as told:
        found = gr.read_raster(saved(tmp_path, lines([*row, "", ""] for row in gaps).replace("nan", "")))
    assert len(told) == 2
    assert_array_equal(found.values, gaps)


def test_the_margins_of_a_matrix_are_no_cells(tmp_path):
    narrow = MATRIX[:, :5]
    for rows, cells in (
        ([range(1, 22), *MATRIX], MATRIX),
        ([range(5), *narrow], narrow),
        (([n, *row] for n, row in enumerate(MATRIX)), MATRIX),
    ):
        with pytest.warns(gr.InputWarning, match="numbers the"):
            assert_array_equal(gr.read_raster(saved(tmp_path, lines(rows))).values, cells)
    body = [[95 - 10 * n, *row] for n, row in enumerate(narrow)]
    for corner in ("y/x", 0):
        with pytest.warns(gr.InputWarning, match="positions of the cells"):
            found = gr.read_raster(saved(tmp_path, lines([[corner, 5, 15, 25, 35, 45], *body])))
        assert found.grid == gr.Grid(5, 9, cell=10, origin=(0, 10))
        assert_array_equal(found.values, narrow)
    with pytest.warns(gr.InputWarning, match="steps are uneven"):
        gr.read_raster(saved(tmp_path, lines([["", 5, 15, 30, 35, 45], *body])))
    for cells in (
        np.add.outer(range(9), range(12)),
        np.array([[0, 1, 2, 3], [1, 1, 0, 3], [2, 2, 0, 0], [1, 1, 0, 2]]),
    ):
        assert_array_equal(gr.read_raster(saved(tmp_path, lines(cells))).values, cells)


@pytest.mark.parametrize("grid", [PLAN, SOLID])
def test_a_table_of_cells_keeps_all_its_values(tmp_path, qgis_app, grid):
    rows = [[*place, formula(*place), 7] for place in grid.centres().tolist()]
    header = [*"xyz"[: grid.ndim], "k", "porosity"]
    found = gr.read_raster(saved(tmp_path, lines([header, *rows[::-1]])))
    assert (list(found), found["porosity"].values.min()) == (["k", "porosity"], 7)
    check(found["k"], grid)
    gaps = gr.read_raster(saved(tmp_path, lines([header, *rows[1:]])), band="k")
    assert np.flatnonzero(np.isnan(gaps.values)).tolist() == [0]
    with pytest.warns(gr.InputWarning, match="first columns were read as x"):
        check(next(iter(gr.read_raster(saved(tmp_path, lines(rows, " "))).values())), grid)
    if grid is PLAN:
        check(gr.read_raster(saved(tmp_path, lines([row[:3] for row in rows], " "))), grid)
        layer = QgsRasterLayer(str(saved(tmp_path, lines([header, *rows]), "a.xyz")), "cells")
        with pytest.warns(gr.InputWarning, match="shows one column"):
            assert list(gr.read_raster(layer)) == ["k", "porosity"]


@pytest.mark.parametrize("header", ["x,y,v\n", ""])
def test_scattered_points_are_no_grid(tmp_path, header):
    with pytest.raises(gr.InputError, match="is a point set"):
        gr.read_raster(saved(tmp_path, header + lines(np.random.default_rng(0).integers(0, 900, (40, 3)))))


def test_npy(tmp_path):
    path, solid = tmp_path / "a.npy", np.arange(24).reshape(2, 3, 4)
    for array in (MATRIX, MATRIX > 0, np.asfortranarray(solid), solid.astype(">i2")):
        np.save(path, array)
        assert_array_equal(gr.read_raster(path).values, array)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(gr.InputError, match="too short"):
        gr.read_raster(path)
    np.save(path, np.array([{}, 1]))
    with pytest.raises(gr.InputError, match="pickled objects, which are never loaded"):
        gr.read_raster(path)


@pytest.mark.parametrize("sorting", ["+X+Y+Z", "-Y+Z+X", "+Z-X-Y"])
def test_geone(tmp_path, sorting):
    centres = {"X": [11, 13, 15, 17], "Y": [22, 26, 30], "Z": [33, 39]}
    runs = [centres[axis][:: int(sign + "1")] for sign, axis in zip(sorting[::2], sorting[1::2])]
    places = [dict(zip(sorting[::-2].lower(), place)) for place in itertools.product(*runs[::-1])]
    entries = zip((a + b for a in "NSO" for b in "XYZ"), (4, 3, 2, *SOLID.cell, *SOLID.origin))
    text = "# GRID - NUMBER OF CELLS\n" + "".join(f"# {key} {value}\n" for key, value in entries)
    text += f"# SORTING {sorting}\nk gap\n" + lines(([formula(**place), "nan"] for place in places), " ")
    check(gr.read_raster(saved(tmp_path, text))["k"], SOLID)
    assert kind_of_file(tmp_path / "grid.txt") == "grid"
    with pytest.raises(gr.InputError, match="more values than the 48"):
        gr.read_raster(saved(tmp_path, text + "1 2\n"))


def sgems(kind, body, version=100):
    return struct.pack(">I", 0xB211175D) + word(kind) + word("object") + struct.pack(">i", version) + body


def word(text):
    return struct.pack(">I", len(text) + 1) + text.encode() + b"\0"


def test_binary_sgems(tmp_path):
    values = formula(*SOLID.centres().T).reshape(SOLID.shape)[::-1, ::-1].astype(">f4")
    body = struct.pack(">3I6fI", 4, 3, 2, 2, 4, 6, 11, 22, 33, 1) + word("k") + values.tobytes()
    check(gr.read_raster(saved(tmp_path, sgems("Cgrid", body), "a.sgems")), SOLID)
    wells = sgems("Point_set", struct.pack(">2I", 2, 1) + word("k") + struct.pack(">8f", *range(6), 0.1, -9966699))
    points = gr.read_points(saved(tmp_path, wells))
    assert_array_equal(np.c_[points.coordinates, points.values], [[0, 1, 2, 0.1], [3, 4, 5, np.nan]])
    for content, message in [
        (wells, "is a point set"),
        (sgems("Cgrid", body[:-1]), "cut short"),
        (sgems("Masked_grid", body), "binary SGeMS .* holds a Masked_grid"),
    ]:
        with pytest.raises(gr.InputError, match=message):
            gr.read_raster(saved(tmp_path, content))


@pytest.mark.parametrize("suffix", ["nc", "asc"])
@pytest.mark.parametrize("crs", ["EPSG:32632", "EPSG:4326"])
def test_qgis_opens_what_is_exported(process, tmp_path, suffix, crs):
    raster = gr.Raster(np.where(MATRIX, MATRIX / 3, np.nan), gr.Grid(21, 9, cell=0.5, origin=(7, 45), crs=crs))
    gr.write_raster(raster, tmp_path / "a.tif")
    path = process("exportgrid", INPUT=[str(tmp_path / "a.tif")], OUTPUT=str(tmp_path / f"b.{suffix}"))["OUTPUT"]
    assert_array_equal(gr.read_raster(path).values, raster.values)
    assert gr.read_raster(path).grid == raster.grid
    layer = QgsRasterLayer(path)
    np.testing.assert_allclose(gr.read_raster(layer).values, raster.values, 1e-6)
    assert (layer.extent().xMinimum(), layer.extent().yMaximum(), layer.crs().isValid()) == (7, 49.5, True)


def test_esri_ascii_holds_one_map(tmp_path):
    with pytest.raises(gr.InputError, match="one map, not 2 layers"):
        gr.write_raster(gr.Raster(np.zeros(SOLID.shape), SOLID), tmp_path / "a.asc")
    with pytest.warns(gr.InputWarning, match="not square"):
        gr.write_raster(gr.Raster(formula(*PLAN.centres().T).reshape(3, 4), PLAN), tmp_path / "a.asc")
    check(gr.read_raster(tmp_path / "a.asc"), PLAN)
