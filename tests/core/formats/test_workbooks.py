"""Workbooks read alike in QGIS and outside it, as files and as layers."""

import datetime
import gzip
import re
import zipfile
from pathlib import Path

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


def random_cell(random):
    """What is written, and the text that it must be read as."""
    day = datetime.datetime(1904, 6, 1) + datetime.timedelta(days=int(random.integers(45_000)))
    moment = day + datetime.timedelta(seconds=int(random.integers(1, 86_400)))
    number, whole = float(f"{random.normal() * 10.0 ** random.integers(-9, 9):.12g}"), int(random.integers(-999, 999))
    text = str(random.choice(["12.10", "201.370", "007", "1e5", "2020/01/02", "<0,5", "a&b <c>", "Ångström", "a\nb"]))
    error = str(random.choice(["#DIV/0!", "#N/A", "#REF!", "#VALUE!"]))
    choices = [(day, f"{day:%Y-%m-%d}"), (moment, moment.isoformat()), (moment.time(), f"{moment:%H:%M:%S}")]
    choices += [(number, repr(number)), (whole, str(whole)), (text, text), (error, error), (True, "1"), (None, "")]
    return choices[random.integers(len(choices))]


@pytest.mark.parametrize("seed", range(4))
def test_generated_books_give_the_cells_that_were_written(tmp_path, reader, seed):
    random, book = np.random.default_rng(seed), openpyxl.Workbook(iso_dates=seed == 2)
    if seed == 1:
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    rows = [[(line, str(line)), *(random_cell(random) for _ in range(5))] for line in range(40)]
    book.active.append(list("abcdef"))
    for row in rows:
        book.active.append([cell for cell, _ in row])
    book.save(tmp_path / "a.xlsx")
    table = gr.read_table(tmp_path / "a.xlsx", header=1)
    assert list(zip(*table.cells)) == [tuple(text for _, text in row) for row in rows]


def open_document(path, *rows):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("content.xml", f'<d><table:table table:name="a">{"".join(rows)}</table:table></d>')
    return path


def ods_row(*cells, times=1):
    """Each cell is its attributes and its text."""
    inner = "".join(f"<table:table-cell {about}><text:p>{text}</text:p></table:table-cell>" for about, text in cells)
    return f'<table:table-row table:number-rows-repeated="{times}">{inner}</table:table-row>'


def test_the_kinds_of_cell_in_an_open_document(tmp_path, reader):
    cells = {
        ('office:value-type="string"', "12.10"): "12.10",
        ('office:value-type="percentage" office:value="0.125"', "12,5 %"): "0.125",
        ('office:value-type="date" office:date-value="2021-03-04"', "4.3.21"): "2021-03-04",
        ('office:value-type="date" office:date-value="2021-03-04T05:06:07"', ""): "2021-03-04T05:06:07",
        ('office:value-type="time" office:time-value="PT05H06M07S"', ""): "05:06:07",
        ('office:value-type="boolean" office:boolean-value="true"', "WAHR"): "1",
        ('office:value-type="string" office:string-value="" calcext:value-type="error"', "#DIV/0!"): "#DIV/0!",
        ("", 'a<text:s text:c="2"/>b<office:annotation><text:span>no</text:span></office:annotation>'): "a  b",
    }
    padding = ods_row(('table:number-columns-repeated="16384"', ""), times=1_000_000)
    table = gr.read_table(open_document(tmp_path / "a.ods", ods_row(*cells, times=2), padding), header=0)
    assert list(zip(*table.cells)) == [tuple(cells.values())] * 2


def test_the_kinds_of_cell_in_an_old_workbook(reader):
    """The file was written with xlwt."""
    table = gr.read_table(Path(__file__).with_name("samples") / "cells.xls")
    dates = ["2021-03-04", "2021-03-04T05:06:07", "05:06:07"]
    expected = ["12.10", "1.234", *dates, "1", "181072.123456789", "1.5e-09", dates[0], "é007", "#DIV/0!"]
    assert ([column[0] for column in table.cells], table.lines.tolist()) == (expected, [4, 5])


def test_a_zero_that_stands_for_an_uncalculated_formula(tmp_path, reader):
    excel(tmp_path / "a.xlsx", Data=[["x", "y", "k"], [1, 2, 0], [2, 5, "=A3*3"], [4, 1, 9]])
    with zipfile.ZipFile(tmp_path / "a.xlsx") as old, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", old.read(name)))
    with pytest.warns(gr.InputWarning, match=r"never calculated, which were read as empty \(C3\)"):
        assert_array_equal(gr.read_points(tmp_path / "b.xlsx", "k").values, [0, np.nan, 9])


def test_small_files_cannot_take_much_memory(tmp_path):
    book = openpyxl.load_workbook(excel(tmp_path / "a.xlsx", Data=[[line, 2, 3] for line in range(500)]))
    book.active["XFD5000"] = "note"
    book.save(tmp_path / "a.xlsx")
    cells = ('table:number-columns-repeated="90" office:value-type="float" office:value="1"', "")
    open_document(tmp_path / "a.ods", ods_row(cells, times=1_000_000))
    (tmp_path / "a.gz").write_bytes(gzip.compress(b"1,1\n" * 2_000_000))
    for name, remedy in (("a.xlsx", "reaches to XFD5000"), ("a.ods", "plain CSV"), ("a.gz", "plain CSV")):
        with pytest.raises(gr.InputError, match=f"expands to far more cells.*{remedy}"):
            gr.read_table(tmp_path / name)


def test_a_workbook_that_is_damaged_anywhere_gives_no_raw_exception(tmp_path):
    with zipfile.ZipFile(excel(tmp_path / "a.xlsx", Data=[HEADER, *ROWS])) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if "theme" not in name}
    random, refused = np.random.default_rng(0), 0
    for name in random.choice([name for name in parts if name.startswith("xl/")], 150):
        content = bytearray(parts[name])
        content[random.integers(len(content))] = random.choice(list(b'9A-<"'))
        with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
            for own, part in {**parts, name: bytes(content)}.items():
                archive.writestr(own, part)
        try:
            gr.read_table(tmp_path / "b.xlsx")
        except gr.InputError:
            refused += 1
    assert 30 < refused < 150


def test_a_sign_that_only_the_format_shows_makes_a_bound(tmp_path, reader):
    rows = [["x", "y", "zinc"], [0, 0, 0.5], [1, 5, 1.125], [3, 2, 900], [7, 1, 4], [8, 8, "<0,2"]]
    book = openpyxl.load_workbook(excel(tmp_path / "a.xlsx", Data=rows))
    for cell, code in {"C2": '"<"0.0', "C3": r"\<\ 0.000", "C4": '"> "General', "C5": "[<1]0.00;0"}.items():
        book.active[cell].number_format = code
    book.save(tmp_path / "a.xlsx")
    points = gr.read_points(tmp_path / "a.xlsx")
    assert (points.upper[[0, 1, 4]].tolist(), points.lower[2], points.values[3]) == ([0.5, 1.125, 0.2], 900, 4)


def test_a_sign_that_an_open_document_shows_makes_a_bound(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="0.5"><text:p>&lt;0,5</text:p></table:table-cell>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", f"<table:table><table:table-row>{cell}</table:table-row></table:table>")
    assert gr.read_table(tmp_path / "a.ods", header=0).text(1) == ["<0.5"]
