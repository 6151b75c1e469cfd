"""A table as people save it gives the same result as a clean one, or a message that names the cause."""

import csv
import gzip
import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import georealize as gr
from georealize.core.formats.nodata import likely_codes
from georealize.core.formats.tables import table as tables
from georealize.core.formats.tables.table import read_table

CLEAN = "name,x,y,zinc\nMüller,181072.5,333611,1022.5\nB 2,181025,333558.25,\nB 3,181165,333537,-0.125\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
GSLIB = "Zinc, 2019\n3\nX\nY\nzinc\n181072.5 333611 1.0225D+03\n\n181025\t333558.25 NaN \n181165 333537 -1.25e-001\n"
PLACES, ZINC = [[181072.5, 333611], [181025, 333558.25], [181165, 333537]], [1022.5, np.nan, -0.125]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mesures d'été 地质")

    def save(content, name="wells.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


FORMS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "semicolons": SEMICOLONS,
    "semicolons and points": CLEAN.replace(",", ";"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "grouped thousands": SEMICOLONS.replace("181072,5", "181.072,5").replace("1022,5", "1\u00a0022,5"),
    "quoted commas": CLEAN.replace("1022.5", '"1022,5"').replace("-0.125", '"-0,125"'),
    "spaces": 'x  y  zinc name\n181072.5 333611 1022.5 A\n181025 333558.25 NA "B 2"\n181165 333537 -0.125 C\n',
    "spaces and commas": "x y zinc\n181072,5 333611 1022,5\n181025 333558,25 NA\n181165 333537 -0,125\n",
    "numpy": "# x y zinc\n181072.5 333611 1022.5\n# checked twice\n181025 333558.25 nan\n181165 333537 -0.125\n",
    "title": "Survey of 2019, by the river; draft\n\n" + CLEAN,
    "padded title": "Survey;;;\nYear;2019;;\n;;;\n" + SEMICOLONS,
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "capitals": CLEAN.upper(),
    "other names": CLEAN.replace("x,y", "Easting (m),Y_Coord"),
    "a row of units": CLEAN.replace("zinc\n", "zinc\n,m,m,mg/kg\n"),
    "dashes for units": CLEAN.replace("zinc\n", "zinc\n-,-,-,-\n"),
    "units in brackets": "Survey\n" + SEMICOLONS.replace("zinc\n", "zinc\n[-];[m];[m];[% of dry mass]\n"),
    "units between spaces": "x y zinc\nm m ppm\n181072.5 333611 1022.5\n181025 333558.25 NA\n181165 333537 -0.125\n",
    "units after commas": SEMICOLONS.replace("x;y;zinc", "X, m;Y, m;Zinc, ppm"),
    "units after quoted commas": CLEAN.replace("x,y,zinc", '"X, m","Y, m","Zinc, ppm"'),
    "units after bare commas": CLEAN.replace("x,y,zinc", "X, m,Y, m,Zinc, ppm"),
    "units after spaces": "X (m) Y (m) Zinc (ppm)\n181072.5 333611 1022.5\n181025 333558.25 NA\n181165 333537 -.125\n",
    "units after underscores": CLEAN.replace("x,y,zinc", "Easting_m,Northing_m,zinc_ppm"),
    "units in words": GSLIB.replace("X\nY", "Xlocation in meter\nYlocation in meter"),
    "a NUL in a comment": "/survey 2019\0\0\n" + CLEAN.replace("B 3", "# redrilled\0\nB 3") + "\0\0",
    "a NUL in a gslib title": GSLIB.replace("2019", "2019\0"),
    "numbers as text": CLEAN.replace("1022.5", "'1022.5").replace("181025", '"181025"').replace("333537", '="333537"'),
    "minus sign": CLEAN.replace("-", "−"),
    "lines in a cell": CLEAN.replace("B 2", '"B 2,\nredrilled"'),
    **{word: CLEAN.replace(",\n", f",{word}\n") for word in ("NULL", "NA", "n/a", "#N/A", "NaN")},
    "gslib": GSLIB,
    "gslib without a title": GSLIB.replace("Zinc, 2019", ""),
    "gslib with the row count": GSLIB.replace("Zinc, 2019", "3"),
    "gslib in utf-16": GSLIB.replace("\n", "\r\n").encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_points(saved, form):
    points = gr.read_points(saved(FORMS[form]), "Zinc")
    assert_array_equal(points.coordinates, PLACES)
    assert_array_equal(points.values, ZINC)


def test_packed_tables(saved):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("wells.csv", CLEAN)
    for path in (saved(packed.getvalue(), "a.zip"), saved(gzip.compress(CLEAN.encode()), "a.csv.gz")):
        assert_array_equal(read_table(path)["zinc"], ZINC)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("-0.125", "<LOD"), r"line 4, column 'zinc': '<LOD' is a detection limit"),
        (CLEAN.replace("-0.125", "0.\0\0"), r"line 4 has a NUL sign among the data"),
        (CLEAN.replace("B 3", "\0" * 30 + "\nB 3"), r"line 4 has a NUL sign among the data"),
        (CLEAN.replace("-0.125", "1_0"), r"line 4, column 'zinc': '1_0' is not a number"),
        (CLEAN.replace("-0.125", "1e999"), r"'1e999' is not a number"),
        (CLEAN.replace("-0.125", "0,125"), r"line 4 has 5 cells between commas.*decimal comma"),
        (CLEAN.replace(",-0.125", ""), r"line 4 has 3 cells"),
        (CLEAN.replace("B 2", '"B 2'), r"line 3: a quote is not closed"),
        (CLEAN.replace("181025", ""), r"column 'x', is empty on line 3"),
        (CLEAN.replace("181025", "-999"), r"column 'x': -999 \(1 value\) looks like a no-data code"),
        (CLEAN.replace("name", "X"), r"columns 1 and 2 may each be x"),
        (CLEAN.replace("name", "zinc"), r"several columns called 'zinc'"),
        (CLEAN.replace(",y,", ",b,"), r"say which column holds y"),
        (CLEAN + "Total,543262.5,1000706.25,1022.375\n", r"line 5 is a row of totals"),
        ("x;y;zinc\n0,5;1;1.234\n2;3;4\n", r"line 2, column 'zinc': '1.234' may be 1.234 or 1234"),
        ('x,y,zinc\n0.5,1,"1,234"\n2,3,4\n', r"'1,234' may be 1.234 or 1234"),
        (GSLIB.replace("NaN", ""), r"line 8 has 2 values, but the header names 3 columns"),
        ("x,y,zinc\n", "no rows of data"),
        ("", "no rows of data"),
        (b"PK\x03\x04rest", "is a workbook"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_the_message_names_the_cause(saved, content, message):
    with pytest.raises(gr.InputError, match=message):
        gr.read_points(saved(content), "zinc")


def test_a_column_settles_its_own_decimal_mark_and_the_user_the_rest(saved):
    assert read_table(saved("a;b\n1.234;1,234\n2,5;7\n"))["a"].tolist() == [1234, 2.5]
    assert read_table(saved("a;b\n1;1,234\n2;7\n"))["b"].tolist() == [1.234, 7]
    path = saved("a;b\n0,5;1.234\n")
    assert (read_table(path, decimal=",")["b"][0], read_table(path, decimal=".")["b"][0]) == (1234, 1.234)


def test_columns_by_number_with_their_lines(saved):
    table = read_table(saved("Crosshole survey\n\n1 2.5 3\n\n4 5 6\n"))
    assert (table.title, table.names) == ("Crosshole survey", ("column 1", "column 2", "column 3"))
    assert (table[2].tolist(), table.lines.tolist()) == ([2.5, 5], [3, 5])
    with pytest.raises(gr.InputError, match="Count from 1 to 3"):
        table.numbers(0)


def test_a_guessed_code_page_is_told_where_it_matters(saved):
    path = saved("x,y,ołów,skała\n1,2,3,ił\n".encode("cp1250"))
    assert gr.read_points(path, 3).values.tolist() == [3]
    with pytest.raises(gr.InputError, match="not UTF-8"):
        gr.read_points(path, "ołów")
    with pytest.warns(gr.InputWarning, match="not UTF-8"):
        read_table(path).text(4)
    assert read_table(path, encoding="cp1250").text("SKAŁA") == ["ił"]


@pytest.mark.parametrize("code", [-99, -999, -9999, -997799, -9966699, -999999999, 1e21, -999.25, -3.4028235e38, 9999])
def test_a_no_data_code_is_never_silent(saved, code):
    path = saved(f"x,y,v\n1,1,0.5\n2,1,{code}\n3,1,-2\n")
    with pytest.warns(gr.InputWarning, match=r"column 'v': \S+ \(1 value\) looks like a no-data code") as caught:
        assert_array_equal(gr.read_points(path).values, [0.5, np.nan, -2])
    assert caught[0].filename == __file__
    assert_array_equal(gr.read_points(path, nodata=code).values, [0.5, np.nan, -2])
    assert_array_equal(gr.read_points(path, nodata=[]).values, [0.5, code, -2])


@pytest.mark.parametrize("values", [[-150, -99, -50], [-99, -90, -60], [200, 7000, 9999], [1e21, 2e22, 3e23, 4e24]])
def test_a_value_among_its_like_is_no_code(values):
    assert likely_codes(np.array(values, float)) == []


def test_text_facies(saved):
    path = saved("x,y,rock\n1,1,sand\n2,1,Clay\n3,1,NA\n4,1,SAND\n5,1,sand\n6,1,-999\n")
    with pytest.raises(gr.InputError, match="'sand' is not a number"):
        gr.read_points(path)
    with pytest.warns(gr.InputWarning) as caught:
        points = gr.read_points(path, categorical=True)
    assert ["-999" in str(caught[0].message), "'SAND' as 'sand'" in str(caught[1].message)] == [True, True]
    assert_array_equal(points.values, [2, 1, np.nan, 2, 2, np.nan])
    assert [label for _, _, label in points.legend.entries] == ["Clay", "sand"]
    coded = gr.read_points(saved("x,y,rock\n1,1,255\n2,1,0\n"), categorical=True)
    assert (coded.values.tolist(), coded.legend) == ([255, 0], None)


@pytest.mark.parametrize("code", [-9, -1])
@pytest.mark.parametrize(("others", "categorical"), [([0.5, 20.25], False), ([113, 640], False), (["a", "b"], True)])
def test_a_small_code_among_samples_is_no_data(saved, code, others, categorical):
    path = saved("x,y,v\n" + "".join(f"{at - 1},1,{value}\n" for at, value in enumerate([code, code, *others])))
    with pytest.warns(gr.InputWarning, match=rf"{code} \(2 values\) looks like a no-data code"):
        points = gr.read_points(path, categorical=categorical)
    assert (np.isnan(points.values).tolist(), points.coordinates[0, 0]) == ([True, True, False, False], -1)
    assert not np.isnan(gr.read_points(path, categorical=categorical, nodata=[]).values).any()


def test_a_small_code_that_may_be_a_value_is_kept_and_doubted(saved):
    path = saved("x,y,rock,two,head\n1,1,-1,-1,-1\n2,1,-1,1,-1\n3,1,0,1,-0.5\n4,1,1,-1,3\n")
    with pytest.warns(gr.InputWarning, match=r"-1 \(2 values\) may be a no-data code"):
        assert gr.read_points(path, "rock", categorical=True).values.tolist() == [-1, -1, 0, 1]
    assert gr.read_points(path, "two").values.tolist() == [-1, 1, 1, -1]
    assert gr.read_points(path, "head").values.tolist() == [-1, -1, -0.5, 3]


def test_limits_become_bounds(saved):
    points = gr.read_points(saved("x;y;cd;sd\n1;1;<0,5;0\n2;1;1,25;0,1\n3;1;>= 30;\n4;1;;\n"), errors="sd")
    assert_array_equal(points.values, [np.nan, 1.25, np.nan, np.nan])
    assert_array_equal([points.lower, points.upper], [[-np.inf, -np.inf, 30, -np.inf], [0.5, *[np.inf] * 3]])
    assert points.errors.tolist() == [0, 0.1, 0, 0]


def test_units_under_any_header_but_never_a_row_of_data(saved):
    table = read_table(saved("sx,sz,time\nm,m,ns\n0,1,35\n0,2,36\n"))
    assert (table.names, table.units, table.lines.tolist()) == (("sx", "sz", "time"), ("m", "m", "ns"), [3, 4])
    assert read_table(saved("Crosshole\ns,g,t\n1,3,0.5\n")).names == ("s", "g", "t")
    assert len(read_table(saved("well,zinc\nA,<0.5\nB,3\nC,4\n"))) == 3


def test_z_is_a_coordinate_unless_it_is_the_value(saved):
    path = saved("x,y,z,v\n1,2,3,4\n")
    assert gr.read_points(path).coordinates.tolist() == [[1, 2, 3]]
    assert gr.read_points(path, "v", z=0).coordinates.tolist() == [[1, 2]]
    assert gr.read_points(path, "z").coordinates.tolist() == [[1, 2]]
    assert gr.read_points(path, "v", y="z").coordinates.tolist() == [[1, 3]]
    assert gr.read_points(saved("x,y,z\n1,2,3\n")).values.tolist() == [3]


def test_degrees_get_a_warning_and_a_crs(saved):
    with pytest.warns(gr.InputWarning, match="projected CRS"):
        points = gr.read_points(saved("lat,lon,v\n0,9,1\n"))
    assert points.in_crs("EPSG:32632").coordinates[0] == pytest.approx([500_000, 0], abs=1e-6)


def test_a_table_past_the_limit(saved, monkeypatch):
    monkeypatch.setattr(tables, "MAX_BYTES", 2**20)
    with pytest.raises(gr.InputError, match="limit of 1 MB"):
        read_table(saved(CLEAN * 20_000))


@seeded
@given(
    rows=st.lists(st.tuples(*[st.floats(-1e9, 1e9)] * 3, st.text("ab é;,|\t\"#'", max_size=8)), min_size=1, max_size=6),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Survey 7\n", "Survey, of; 2019\n\n"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_what_the_csv_module_writes_comes_back(saved, rows, separator, decimal, encoding, ending, title, quoting):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting)
    writer.writerow(["x", "y", "v", "remark"])
    writer.writerows([*(f"{number:.17e}".replace(".", decimal) for number in row[:3]), row[3]] for row in rows)
    table = read_table(saved((title + text.getvalue()).encode(encoding)))
    assert [table.numbers(name, []).tolist() for name in "xyv"] == [[row[at] for row in rows] for at in range(3)]
    assert table.text("remark", note=print) == [row[3].strip() for row in rows]


@seeded
@given(form=st.sampled_from(list(FORMS)), at=st.integers(0, 200), cut=st.integers(0, 30), junk=st.binary(max_size=4))
@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_a_damaged_table_is_read_or_refused_by_name(saved, form, at, cut, junk):
    content = FORMS[form].encode() if isinstance(FORMS[form], str) else FORMS[form]
    try:
        outcome = gr.read_points(saved(content[:at] + junk + content[at + cut :]), "zinc").subject
    except gr.InputError as error:
        outcome = str(error)
    assert "wells" in outcome


def test_a_level_that_tells_points_apart_is_named(tmp_path):
    path = tmp_path / "assays.csv"
    path.write_text("x,y,RL,gold\n0,0,12,1.5\n0,0,10,2.5\n5,0,11,0.5\n")
    with pytest.warns(gr.InputWarning, match="'RL' was not taken as their z"):
        gr.read_points(path, "gold")
    assert gr.read_points(path, "gold", z="RL").coordinates[:, 2].tolist() == [12, 10, 11]
