"""A column of results means the same in a file, a DataFrame, a layer and an imported layer."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import georealize as gr
from support.layers import memory_layer

INF = np.inf


def placed(columns):
    size = len(next(iter(columns.values())))
    return {"x": [row * 7 % 13 + row for row in range(size)], "y": [row * 5 % 11 for row in range(size)], **columns}


def saved(folder, columns):
    with open(folder / "a.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([list(columns), *zip(*columns.values())])
    return folder / "a.csv"


@pytest.fixture(params=["file", "frame", "layer", "imported"])
def read(request, tmp_path):
    """From columns and options to the least and greatest value of each row, and all that was told."""

    def points(columns, value, options):
        if request.param == "imported":
            given = {name.upper(): str(option) for name, option in options.items()}
            if "negative_limits" in options:
                given["NEGATIVE_LIMITS"] = 1 if options["negative_limits"] else 2
            given.update(INPUT=str(saved(tmp_path, columns)), OUTPUT="memory:", VALUE=value if options else None)
            layer = request.getfixturevalue("process")("importpoints", **given)["OUTPUT"]
            return gr.read_points(layer, list(columns).index(value) + 1)
        if request.param == "layer":
            request.getfixturevalue("qgis_app")
            rows = [(f"Point ({x} {y})", *map(str, cells)) for x, y, *cells in zip(*columns.values())]
            layer = memory_layer("a", "Point", " ".join(f"{name}:string" for name in list(columns)[2:]), rows, "")
            return gr.read_points(layer, value, **options)
        source = saved(tmp_path, columns) if request.param == "file" else pd.DataFrame(columns)
        return gr.read_points(source, value, **options)

    def limits(columns, value, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = points(placed(columns), value, options)
        return np.transpose(found.limits()), " ".join(str(warning.message) for warning in caught)

    return limits


def test_the_spellings_of_laboratories(read):
    under = ["<0.5", "< 0,5", "≤0.5", "ND<0.5", "ND (0.5)", "nd(<0.5)", "<0.5 U", "0.5 U", "0.5UJ", "<LOD (0.5)"]
    others = {">1 200": (1200, INF), "GT 30": (30, INF), ">1 <5": (1, 5), "1.5 J": (1.5, 1.5), "NS": (np.nan, np.nan)}
    found, told = read({"zn": [*under, *others, "2.5"]}, "zn")
    assert_array_equal(found, [*[(-INF, 0.5)] * len(under), *others.values(), (2.5, 2.5)])
    assert "'1.5 J'" in told


@pytest.mark.parametrize("word", ["ND", "n.d.", "BDL", "<LOD", "trace"])
def test_a_limit_that_is_not_in_the_cell(tmp_path, word):
    with pytest.raises(gr.InputError, match="Write '<' and the limit there"):
        gr.read_points(saved(tmp_path, placed({"zn": [1.5, word]})))


def test_the_limit_is_given_or_has_a_column(read):
    assert_array_equal(read({"zn": ["1.5", "ND"]}, "zn", detection_limit=0.2)[0], [(1.5, 1.5), (-INF, 0.2)])
    columns = {"zn_ppm": ["ND", "3", "BDL"], "cu_LOD": [9, 9, 9], "zn_LOD_ppb": [100, 100, 300], "other": [4, 5, 6]}
    assert_allclose(read(columns, "zn_ppm")[0][:, 1], [0.1, 3, 0.3])
    assert_allclose(read(columns, "zn_ppm", detection_limit="other")[0][:, 1], [4, 3, 6])


@pytest.mark.parametrize(
    "columns",
    [
        {"zn": [1, 2, 3], "zn_flag": ["<", "", "="], "cu": [4, 5, 6], "cu_flag": ["", "<", ""]},
        {"Qualifier": ["U", "J", ""], "zn": [1, 2, 3]},
        {"a": ["", "<", ""], "cu": [4, 5, 6], "b": ["<", "", ""], "zn": [1, 2, 3]},
        {"zn": [1, 2, 3], "q1": ["U", "", ""], "cu": [4, 5, 6], "q2": ["", "U", ""]},
        {"zn": [1, 2, 3], "detect_flag": ["N", "Y", "Y"]},
        {"zn": [1, 2, 3], "comment": ["below detection", "turbid", ""]},
        {"zn": [1, 2, 3], "ZnCen": ["TRUE", "FALSE", "FALSE"]},
        {"zn": ["", 2, 3], "zn_qual": ["ND", "", ""], "MDL": [1, 1, 1]},
    ],
)
def test_flags_in_a_column_of_their_own(read, columns):
    found, told = read(columns, "zn")
    assert_array_equal(found, [(-INF, 1), (2, 2), (3, 3)])
    assert "make bounds of 1 value" in told


def test_the_guess_of_flags_can_be_overridden(read):
    columns = {"zn": [1, 2, 3], "zn_flag": ["<", "", ""], "note": ["", "", "GT"]}
    assert_array_equal(read(columns, "zn", flags=0)[0], [(1, 1), (2, 2), (3, 3)])
    assert_array_equal(read(columns, "zn", flags="note")[0], [(1, 1), (2, 2), (3, INF)])
    found, told = read({"zn": [1, 2, 3], "cu": [4, 5, 6], "flag": ["U", "", ""]}, "zn")
    assert (found[0, 0], "was not applied" in told) == (1, True)


def test_limits_stored_as_negative_numbers(read):
    grades = [-0.2, 0.31, -0.2, 0.9, 1.7, -0.2]
    assert_array_equal(read({"Au_ppm": grades}, "Au_ppm")[0][:2], [(-INF, 0.2), (0.31, 0.31)])
    found, told = read({"Au": grades}, "Au")
    assert (found[0, 0], "If they stand for detection limits" in told) == (-0.2, True)
    assert_array_equal(read({"Au": grades}, "Au", negative_limits=True)[0][0], (-INF, 0.2))
    assert_array_equal(read({"Au_ppm": grades}, "Au_ppm", negative_limits=False)[0][0], (-0.2, -0.2))
    assert_array_equal(read({"Au_ppm": [-9, *grades]}, "Au_ppm")[0][:2], [(np.nan, np.nan), (-INF, 0.2)])
    assert read({"Au_ppm": [-0.0134, -0.217, -0.4, *grades[3:5], 0.3]}, "Au_ppm")[1] == ""
    assert "'<0.2'" in read({"Au_ppm": grades[1:5]}, "Au_ppm")[1]
    assert "'<1'" in read({"Au_ppb": [-1, -1, 4, 17, 3]}, "Au_ppb")[1]


def test_other_columns_are_not_taken_for_flags_or_units(read):
    found, told = read({"Nd": ["ND", "4.5", "<LOD"], "zn": [1, 2, 3], "unit": ["A", "K", "M"]}, "zn")
    assert (found.tolist(), told) == ([[1, 1], [2, 2], [3, 3]], "")


def test_a_unit_for_each_row(read):
    columns = {"Result": ["2", "<500", "3"], "Units": ["mg/L", "µg/L", "mg/L"]}
    assert_allclose(read(columns, "Result")[0][:, 1], [2, 0.5, 3])
    assert_allclose(read(columns, "Result", flags=0)[0][:, 1], [2, 0.5, 3])
    with pytest.raises(gr.InputError, match="mg/L, mg/kg, which cannot be converted"):
        gr.read_points(placed({**columns, "Units": ["mg/L", "mg/kg", "mg/L"]}), "Result")


def test_errors_take_the_unit_of_the_values():
    columns = placed({"zn (ppm)": [20, 40], "a (ppb)": [500, 500], "b (%)": [10, 10], "c (m)": [1, 1]})
    with pytest.warns(gr.InputWarning, match="converted|percentage"):
        assert_allclose([gr.read_points(columns, "zn", errors=name).errors for name in "ab"], [[0.5, 0.5], [2, 4]])
    with pytest.raises(gr.InputError, match="is in 'm', but the values are in 'ppm'"):
        gr.read_points(columns, "zn", errors="c")


def test_minus_nine_among_negative_values():
    values = np.random.default_rng(0).normal(0, 1, 60)
    for spread in (1, 6):
        with pytest.warns(gr.InputWarning, match=r"-9 \(5 values\) may be a no-data code"):
            assert (gr.read_points(placed({"v": [*np.round(values * spread, 2), *[-9] * 5]})).values == -9).sum() == 5
    assert len(gr.read_points(placed({"v": [*range(-12, 12)] * 3}))) == 72


@pytest.mark.parametrize("names", [["1U", "2U", "3"], ["1", "2D1", "3E2"], ["clay, silty", "ND"]])
def test_names_of_facies_stay_text(names):
    points = gr.read_points(placed({"unit": names}), categorical=True)
    assert [entry[-1] for entry in points.legend.entries] == names


def test_facies_that_are_one_number_are_not_merged():
    with pytest.raises(gr.InputError, match=r"'1\.1' and '1\.10', which are the same number"):
        gr.read_points(placed({"unit": ["1.1", "1.10", "2"]}), categorical=True)


def test_imported_names_stay_text(process, tmp_path):
    path = saved(tmp_path, placed({"hole": ["12.10", "12.1"], "depth": ["12.10", "12.1"]}))
    layer = process("importpoints", INPUT=str(path), OUTPUT="memory:")["OUTPUT"]
    assert [feature.attributes()[2:] for feature in layer.getFeatures()] == [["12.10", 12.1], ["12.1", 12.1]]


def test_the_types_of_pandas():
    frame = pd.DataFrame(
        {
            "UTM_E": np.float32([1.5, 2.5]),
            "UTM_N": [3, 4],
            "n": pd.array([1, None], "Int64"),
            "mixed": [1.234, "<0,5"],
            "day": pd.to_datetime(["2021-03-04", None]),
            "rock": pd.Categorical(["sand", None]),
        },
        pd.Index(["007", "B"], name="hole"),
    )
    table = gr.read_table(frame)
    assert [table.text(name) for name in ("hole", "n", "day", "rock")] == [
        ["007", "B"],
        ["1", ""],
        ["2021-03-04", ""],
        ["sand", ""],
    ]
    points = gr.read_points(frame, "mixed")
    assert (points.coordinates.tolist(), points.limits()[1].tolist()) == ([[1.5, 3], [2.5, 4]], [1.234, 0.5])
    assert_array_equal(gr.read_table(frame[["UTM_N"]].to_records())["UTM_N"], [3, 4])
    with pytest.raises(gr.InputError, match="equally long"):
        gr.read_table({"x": [1, 2], "y": [1]})


@pytest.mark.parametrize(("before", "between", "after"), [(0, 0, 8), (7, 0, 0), (0, 9, 3)])
def test_empty_columns_do_not_hide_the_header(tmp_path, before, between, after):
    rows = [("hole,from", "to,rock"), ("A,0", "7,clay"), ("A,7", "9,sand")]
    (tmp_path / "a.csv").write_text("".join(f"{',' * before}{a},{',' * between}{b}{',' * after}\n" for a, b in rows))
    table = gr.read_table(tmp_path / "a.csv")
    assert (table.index("rock"), table.text("rock")) == (before + between + 3, ["clay", "sand"])


def test_wide_signs_and_a_row_of_dashes(tmp_path):
    (tmp_path / "a.csv").write_text("well,x,y,rock\n,-,-,\nA,１．５,－２,ｓａｎｄ\nB,3,4,sand\n", encoding="utf-8")
    points = gr.read_points(tmp_path / "a.csv", "rock", categorical=True)
    assert (points.coordinates.tolist(), points.legend.entries[0][-1]) == ([[1.5, -2], [3, 4]], "sand")


def test_the_separator_and_the_header_can_be_given(process, tmp_path):
    (tmp_path / "a.csv").write_text("site,of,May\n1,2,2020\n4,5,6\n7,9,8\n")
    table = gr.read_table(tmp_path / "a.csv", header=2)
    assert (table.names, table["2020"].tolist()) == (("1", "2", "2020"), [6, 8])
    assert len(gr.read_table(tmp_path / "a.csv", header=0)) == 4
    assert gr.read_table(tmp_path / "a.csv", separator=";", header=1).names == ("site,of,May",)
    layer = process("importpoints", INPUT=str(tmp_path / "a.csv"), HEADER=2, SEPARATOR=4, OUTPUT="memory:")["OUTPUT"]
    assert (layer.fields().names(), layer.featureCount()) == (["1", "2", "2020"], 2)


def test_results_of_several_substances_are_named():
    table = {"x": [0, 0], "y": [1, 1], "Analyte": ["Lead", "Zinc"], "Result": [3, 90]}
    with pytest.warns(gr.InputWarning, match="mixes the results of Lead, Zinc"):
        gr.read_points(table, "Result")
    assert gr.read_points({**table, "Analyte": ["Lead", "LEAD"]}, "Result").values.tolist() == [3, 90]
