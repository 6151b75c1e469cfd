"""Workbooks read alike in QGIS and outside it, as files and as layers."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_array_equal
from osgeo import gdal, ogr
from qgis.core import QgsVectorLayer

import georealize as gr
from georealize.core.formats.tables import workbooks
from support.layers import memory_layer

HEADER = ["well", "X, m", "Y, m", "Zinc (ppm)"]
ROWS = [["Müller", 181072.5, 333611, 1.234], ["007", 181025, 333558.25, None], ["B 3", 181165, 333537, "<0,5"]]
PLACES = [row[1:3] for row in ROWS]


@pytest.fixture(params=["in QGIS", "outside"])
def reader(request, monkeypatch):
    monkeypatch.setattr(workbooks, "host_serves", lambda package: request.param == "in QGIS")


def excel(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def check(points):
    assert_array_equal(points.coordinates, PLACES)
    assert_array_equal(points.values, [1.234, np.nan, np.nan])
    assert points.upper[2] == 0.5


@pytest.mark.parametrize("name", ["mesures é.xlsx", "misnamed.csv"])
def test_a_sheet_as_people_lay_it_out(tmp_path, reader, name):
    rows = [["Survey of 2019"], [], HEADER, [None, "m", "m", "mg/kg"], *ROWS]
    path = excel(
        tmp_path / name, Notes=[["Read me"], ["Sampled in May"]], Data=[[None, *row] for row in rows], Spare=[]
    )
    check(gr.read_points(path, "zinc"))
    table = gr.read_table(path)
    assert (table.text(1), table.lines.tolist(), table.title) == (["Müller", "007", "B 3"], [5, 6, 7], "Survey of 2019")


def test_open_document(tmp_path, reader):
    book = gdal.GetDriverByName("ODS").Create(str(tmp_path / "a.ods"), 0, 0, 0, gdal.GDT_Unknown)
    sheet = book.CreateLayer("Data")
    for name, kind in zip(HEADER, (ogr.OFTString, ogr.OFTReal, ogr.OFTReal, ogr.OFTReal)):
        sheet.CreateField(ogr.FieldDefn(name, kind))
    for row in ROWS[:2]:
        feature = ogr.Feature(sheet.GetLayerDefn())
        for index, cell in enumerate(row):
            feature.SetField(index, cell)
        sheet.CreateFeature(feature)
    del sheet, book
    points = gr.read_points(tmp_path / "a.ods", "zinc")
    assert_array_equal(np.c_[points.coordinates, points.values], [[*PLACES[0], 1.234], [*PLACES[1], np.nan]])


def test_one_of_several_sheets_is_never_chosen_in_silence(tmp_path, reader):
    path = excel(tmp_path / "a.xlsx", Codes=[["code", "rock"], [1, "sand"]], May=[HEADER, *ROWS])
    with pytest.warns(gr.InputWarning, match="the sheet 'May' was read, and not 'Codes'"):
        check(gr.read_points(path, "zinc"))
    assert gr.read_table(path, sheet="codes").names == gr.read_table(path, sheet=1).names == ("code", "rock")
    with pytest.raises(gr.InputError, match=r"no sheet 'June'\. It has Codes, May"):
        gr.read_table(path, sheet="June")


def test_a_damaged_workbook(tmp_path, reader):
    (tmp_path / "a.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(gr.InputError, match="is a workbook that cannot be read"):
        gr.read_table(tmp_path / "a.xls")


@pytest.mark.parametrize("above", [[HEADER], [["Survey"], HEADER, [None, "m", "m", "ppm"]]])
def test_a_sheet_as_a_layer(tmp_path, qgis_app, above):
    layer = QgsVectorLayer(str(excel(tmp_path / "b.xlsx", Data=[*above, *ROWS])), "sheet")
    with pytest.raises(gr.InputError, match=r"may be 1\.234 or 1234"):
        gr.read_points(layer, "zinc")
    rows = [*above, *ROWS[:2], [*ROWS[2][:3], "<0.5"]]
    layer = QgsVectorLayer(str(excel(tmp_path / "a.xlsx", Data=rows)), "sheet")
    check(gr.read_points(layer, "zinc"))
    check(gr.read_points(layer, layer.fields().names()[3]))


def test_any_layer_with_coordinate_fields(qgis_app):
    rows = [("", 9, 0, 5, 1.5), ("", None, 1, 6, 2.5), ("", 9, 1, 7, 3.5)]
    layer = memory_layer("wells", "None", "lon:double lat:double elevation:double head:double", rows, "")
    with pytest.warns(gr.InputWarning) as caught:
        points, ground = gr.read_points(layer), gr.read_points(layer, "elevation")
    assert "dropped 1 row without coordinates" in str(caught[0].message)
    assert (points.coordinates.tolist(), points.crs) == ([[9, 0, 5], [9, 1, 7]], "EPSG:4326")
    assert (ground.coordinates.tolist(), ground.values.tolist()) == ([[9, 0], [9, 1]], [5, 7])
    other = memory_layer("wells", "None", "a:double b:double v:double", [("", 1, 2, 3)], "")
    with pytest.raises(gr.InputError, match="no fields called x and y among a, b, v"):
        gr.read_points(other, "v")
    assert gr.read_points(other, "v", x="b", y="a", crs=2056).coordinates.tolist() == [[2, 1]]


def test_a_workbook_is_imported(process, tmp_path):
    path = excel(tmp_path / "a.xlsx", April=[HEADER, ROWS[0]], May=[HEADER, *ROWS])
    check(gr.read_points(process("importpoints", INPUT=str(path), SHEET="May", OUTPUT="memory:")["OUTPUT"], "zinc"))


def test_cells_that_only_seem_to_hold_a_value_are_told(tmp_path, reader):
    rows = [["x", "y", "k"], [1, 2, 7], [2, 5, None], [4, 1, 9]]
    book = openpyxl.load_workbook(excel(tmp_path / "a.xlsx", Data=rows))
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    rows[2][2] = "=C2+1"
    for path, text in ((tmp_path / "a.xlsx", "merged"), (excel(tmp_path / "b.xlsx", Data=rows), "never calculated")):
        with pytest.warns(gr.InputWarning, match=text):
            assert_array_equal(gr.read_points(path, "k").values, [7, np.nan, 9])
