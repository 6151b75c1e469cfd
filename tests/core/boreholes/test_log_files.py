"""AGS, GEF and LAS files, against values worked out by hand and against the libraries of each format."""

import sys

import numpy as np
import pytest

import georealize as gr
from support.data import data_file
from support.log_files import GEOL, LOCA, TRUE_BEDS, ags4, beds, gef, known, las, read, toe


@pytest.fixture
def files(tmp_path):
    def write(*texts):
        paths = [tmp_path / f"log{number}.txt" for number in range(len(texts))]
        for path, text in zip(paths, texts):
            path.write_bytes(text.encode())
        return paths

    return write


@pytest.mark.parametrize(
    ("name", "heading"), [("wigan", "GEOL_GEOL"), ("kelvinside", "GEOL_GEOL"), ("kelvinside", "CORE_RQD")]
)
def test_ags_4_agrees_with_python_ags4(name, heading):
    path, group = data_file(f"logs/ags4_{name}.ags"), heading[:4]
    tables = pytest.importorskip("python_ags4.AGS4").AGS4_to_dataframe(str(path))[0]
    rows = tables[group].iloc[2:].merge(tables["LOCA"], on="LOCA_ID")
    rows = rows[(rows[heading] != "") & (rows.LOCA_ID != "ATK/2018/WS09")]  # which has overlaps
    ends = (rows.LOCA_GL.astype(float) - rows[f"{group}_{end}"].astype(float) for end in ("TOP", "BASE"))
    values = rows[heading] if group == "GEOL" else rows[heading].astype(float)
    holes, _ = read(path, heading)
    found = [bed for bed in beds(holes) if bed[0] != "ATK/2018/WS09"]
    assert sorted(found) == sorted(zip(rows.LOCA_ID, *(end.round(4) for end in ends), values))
    places = tables["LOCA"].set_index("LOCA_ID").loc[holes.names, ["LOCA_NATE", "LOCA_NATN"]].astype(float)
    assert np.array_equal(holes.surface().coordinates, places)


def test_real_ags_3_is_read_with_its_continued_lines():
    holes, _ = read(data_file("logs/ags3_cowlairs.ags"), "GEOL_LEG")
    assert holes.crs == "EPSG:27700"  # it stands in the last <CONT> line of a hole
    assert np.allclose(toe(holes, "B4-5"), (259314.73, 667715.00, 61.53 - 17))
    assert holes.categorical


def test_ags_3_gives_the_beds_and_the_direction(files):
    text = """"**HOLE"
"*HOLE_ID","*HOLE_NATE","*HOLE_NATN",
"*HOLE_GL","*HOLE_ORNT","*?HOLE_INCL"
"<UNITS>","m","m",
"m","deg","deg"
"A","0","0","10","",""
"<CONT>","","","","90","30"

"**GEOL"
"*HOLE_ID","*GEOL_TOP","*GEOL_BASE","*GEOL_GEOL"
"<UNITS>","m","m",""
"A","0","4","Lond"
"<CONT>","","","on Clay"
"""
    holes, notes = read(files(text))
    assert (beds(holes), notes) == ([("A", 10, 8, "London Clay")], "")
    assert np.allclose(toe(holes, "A"), (12**0.5, 0, 8))


def test_a_wide_group_of_ags_3_comes_in_parts_and_doubtful_inclinations_are_told(files):
    text = """"**HOLE"
"*HOLE_ID","*HOLE_NATE","*HOLE_NATN","*HOLE_REM","*HOLE_FDEP"
"<UNITS>","m","m","",
"m"
"A","0","0","","9"
"B","5","0","","9"
"**HOLE"
"*HOLE_ID","*HOLE_GL","*HOLE_ORNT","*HOLE_INCL"
"B","12","90","256"
"A","10","45","0"
"**GEOL"
"*HOLE_ID","*GEOL_TOP","*GEOL_BASE","*GEOL_GEOL","*GEOL_LEG"
"A","0","4","-","K"
"B","0","4","-","Z"
"""
    holes, notes = read(files(text))
    assert beds(holes) == [("A", 10, 6, "K"), ("B", 12, 8, "Z")]
    assert "HOLE_INCL of 0 was taken for vertical (A)" in notes
    assert "B line 6: 256" in notes


def test_ags_units_sections_and_codes(files):
    feet = [GEOL[0], ",ft,ft,,", "A,0,10,201,K"]
    holes, notes = read(files(ags4(LOCA=LOCA, GEOL=feet)), "geol_leg")
    assert (beds(holes), holes.crs) == ([("A", 10, 6.952, "201")], "EPSG:27700")
    assert "1 hole without 'geol_leg' had to be left out (B)" in notes
    horn = ["LOCA_ID,HORN_TOP,HORN_BASE,HORN_ORNT,HORN_INCL", ",m,m,deg,deg", "A,0,3,0,90", "A,3,5,180,30"]
    holes, notes = read(files(ags4(LOCA=LOCA, GEOL=GEOL, HORN=horn)))
    assert np.allclose([toe(holes, "A"), toe(holes, "B")], [(4e5, 3e5 - 3**0.5, 6), (400100, 3e5, 7)], 0, 2e-3)
    assert not notes
    tops = [GEOL[0], GEOL[1], "A,0,,,K", "A,2,,,Z", "B,0,,,Z", "B,4,,,K"]
    assert beds(read(files(ags4(LOCA=LOCA, GEOL=tops)))[0]) == TRUE_BEDS


def test_chemistry_is_read_by_determinand_with_its_limits(files):
    head = "LOCA_ID,SAMP_TOP,SPEC_DPTH,ERES_CODE,ERES_RVAL,ERES_RUNI,ERES_RTXT,ERES_DETF,ERES_RDLM"
    rows = ["A,1,,AS,7,mg/kg,7,Y,", "A,2,,AS,,mg/kg,<0.5,N,", "A,3,,AS,,mg/kg,,N,0.2", "A,1,,PB,90,mg/kg,,Y,"]
    paths = files(ags4(LOCA=LOCA), ags4(ERES=[head, ",m,m,,,,,,", *rows]))  # the laboratory sends its own file
    holes = known(read(paths, "ERES_RVAL:AS")[0])
    assert np.array_equal(holes.values, [7, np.nan, np.nan], equal_nan=True)
    assert (holes.upper.tolist(), holes.coordinates[:, 2].tolist()) == ([np.inf, 0.5, 0.2], [9, 8, 7])
    with pytest.raises(gr.InputError, match="Name one of ERES_RVAL:AS, ERES_RVAL:PB"):
        read(paths, "ERES_RVAL")


def test_holes_of_one_name_in_other_places_stay_apart(files):
    moved = [row.replace("300000", "300050") for row in LOCA]
    holes, notes = read(files(ags4(LOCA=LOCA, GEOL=GEOL), ags4(LOCA=moved, GEOL=GEOL)))
    assert holes.names.tolist() == ["A", "A (log1)", "B", "B (log1)"]
    assert "some were renamed" in notes


def test_a_hole_in_degrees_joins_the_others(files):
    from rasterio.warp import transform

    loca = [LOCA[0] + ",LOCA_LAT,LOCA_LON", LOCA[1] + ",,", LOCA[2] + ",,", "B,,,,12,5,52:35:51.0,-1:59:57.0"]
    holes, _ = read(files(ags4(LOCA=loca, GEOL=GEOL)))
    wanted = transform(4326, 27700, [-(1 + 59 / 60 + 57 / 3600)], [52 + 35 / 60 + 51 / 3600])
    assert np.allclose(toe(holes, "B")[:2], np.ravel(wanted), 0, 0.01)


def test_gef_agrees_with_pygef():
    pygef, cone, bore = pytest.importorskip("pygef"), data_file("logs/cpt.gef"), data_file("logs/example_bore.gef")
    peer, holes = pygef.read_cpt(str(cone)), known(read(cone)[0])
    rows = len(peer.data)  # it drops those that lack a friction
    assert np.array_equal(holes.values[:rows], peer.data["coneResistance"])
    assert np.allclose(holes.coordinates[:rows, 2], peer.data["depthOffset"], 0, 0.003)
    assert (holes.crs, *holes.coordinates[0, :2]) == (
        "EPSG:28992",
        peer.delivered_location.x,
        peer.delivered_location.y,
    )
    peer = pygef.read_bore(str(bore)).data
    columns = peer["upperBoundaryOffset"].round(4), peer["lowerBoundaryOffset"].round(4), peer["geotechnicalSoilCode"]
    assert [bed[1:] for bed in beds(read(bore)[0])] == list(zip(*columns))
    assert set(read(bore, "main soil")[0].shares()) == {code[:1] if code != "NBE" else code for code in columns[2]}


def test_cones_are_made_vertical_and_share_one_unit(files):
    leaning = gef([f"{-k} {k} 60" for k in range(5)], ("m, length, 1", "MPa, qc, 2", "degrees, tilt, 8"))
    rows = ["100;500;!", "200;1500;!", "300;9999;!", "400;2500;!"]
    more = ["#COLUMNSEPARATOR= ;", "#RECORDSEPARATOR= !", "#MEASUREMENTVAR= 13, 1.5, m, dug out", "#LASTSCAN= 9"]
    other = gef(rows, ("cm, length, 1", "kPa, qc, 2"), "S2", "31000, 120010, 480000", more)
    holes, notes = read(files(leaning, other))
    first, second = (known(holes.select(holes.groups == name)) for name in ("S1", "S2"))
    assert np.allclose(first.coordinates[1:, 2], 2 - np.arange(1, 5) / 2)
    assert (second.values.tolist(), second.coordinates[:, 2].tolist()) == ([1.5, 2.5], [0, -2])
    for words in ("from kPa to MPa", "x and y may be 3.5 m off", "1.5 m that were dug out", "has 4 of its 9 rows"):
        assert words in notes


@pytest.mark.parametrize(("place", "crs"), [("32000, 1.5e5, 2e5", 31370), ("49000, 3500000, 5.5e6", 31467)])
def test_the_codes_of_gef_name_a_crs(files, place, crs):
    assert read(files(gef(["1 1", "2 2"], place=place)))[0].crs == f"EPSG:{crs}"


def test_a_wrapped_las_agrees_with_lasio():
    import lasio

    path = data_file("logs/1001178549.las")
    peer = lasio.read(str(path))
    holes = known(read(path, "idgr", collars={"uwi": ["15-187-20743"], "x": [5], "y": [6]}, crs=32614)[0])
    assert np.array_equal(holes.values, peer["IDGR"])
    assert np.allclose(holes.coordinates, [(5, 6, 0.3048 * (3210 - depth)) for depth in peer.index])  # from the KB
    assert holes.names.tolist() == ["15-187-20743"]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (["10 1", "11 -999.2500", "12 3", "13 4"], {}),
        (["13 4", "12 3", "# remark", "11-999.25", "", "10 1"], {}),
        (["10,1", "11,-999.25", "12,3", "13,4"], {}),
        (["10", "1", "11", "-999.25", "12", "3", "13", "4"], {"wrap": "YES"}),
        (["1000 1", "1100 -999.25", "1200 3", "1300 4"], {"curves": ("DEPT.CM", "GR.")}),
    ],
)
def test_ways_to_write_a_curve(files, rows, options):
    holes = known(read(files(las(rows, name="007", **options)), crs=32632)[0])
    assert np.allclose(holes.coordinates, [(500, 700, z) for z in (90, 88, 87)])
    assert (holes.values.tolist(), holes.lengths.tolist(), holes.names.tolist()) == ([1, 3, 4], [1, 1, 1], ["007"])


@pytest.mark.parametrize(
    ("entries", "level"),
    [
        (["EGL.M 90", "EKB.M 100"], 100),
        (["EGL.M 90", "EKB.M 100", "LMF. GL"], 90),
        (["EGL.M 90", "EKB.M 0"], 90),
        (["EGL.M 90", "PDAT. GL", "APD.M 4"], 94),
        (["EDF.F 100", "DREF. DF"], 30.48),
    ],
)
def test_depths_begin_at_the_level_that_the_header_names(files, entries, level):
    holes, _ = read(files(las(["1 1", "2 2"], well=["X. 5", "Y. 7", *entries])), crs=32632)
    assert holes.surface().values == pytest.approx([level])


def test_wells_in_other_units_and_degrees_are_joined(files):
    from rasterio.warp import transform

    first = las(["10 2.0", "11 2.1"], ("DEPT.M", "RHOB.G/CC"), "A", ["LATI. 45.5", "LONG. -93.25", "EKB. 100"])
    place = ["LATI. 45 30' 36\" N", "LONG. 93 15' 0\" W", "EKB. 100"]
    second = las(["100 2200", "101 2300"], ("DEPT.F", "RHOB.K/M3"), "B", place)
    holes = known(read(files(first, second, las(["1 1", "2 2"], well=())), "RHOB", crs=32615)[0])
    assert np.allclose(holes.values, [2, 2.1, 2.2, 2.3])
    assert np.allclose(holes.coordinates[:, 2], [90, 89, 0, -0.3048])
    assert np.allclose(holes.coordinates[::2, :2].T, transform(4326, 32615, [-93.25] * 2, [45.5, 45.51]), 0, 0.01)


def test_a_well_follows_its_own_survey(files):
    paths = files(las([f"{depth} 1 60 90" for depth in range(11)], ("DEPT.M", "GR.", "DEVI.DEG", "HAZI.DEG")))
    assert np.allclose(toe(read(paths, "GR")[0], "W1"), (500 + 10.5 * 0.75**0.5, 700, 94.75))
    assert np.allclose(toe(read(paths, "GR", dip=0)[0], "W1"), (500, 700, 89.5))
    holes, notes = read(files(las([f"{depth} 1 60" for depth in range(11)], ("DEPT.M", "GR.", "INC.DEG"))), "GR")
    assert np.allclose(toe(holes, "W1"), (500, 700, 94.75))
    assert "Without an azimuth" in notes


def test_a_folder_and_a_pattern_give_many_files_with_progress_and_few_warnings(tmp_path):
    for number in range(40):
        well = [f"X.M {number}", "Y.M 7", "EKB.M 100", "STOP.M 50"]
        (tmp_path / f"w{number}.LAS").write_text(las(["1 1", "2 2"], name=f"W{number}", well=well))
    fractions = []
    holes, notes = read(tmp_path, progress=fractions.append)
    assert (len(holes.names), notes.count("cut short"), fractions[-1]) == (40, 3, 1)
    assert "37 more files" in notes
    assert len(read(str(tmp_path / "w1*.LAS"))[0].names) == 11


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ([ags4(LOCA=LOCA, GEOL=[*GEOL, "B,5"])], "line 14 has 2 values, but the group GEOL has 5"),
        ([ags4(LOCA=LOCA, GEOL=[GEOL[0], ",links,links,,", *GEOL[2:]])], "'links'"),
        ([ags4(LOCA=LOCA, GEOL=[*GEOL, "B,five,6,,K"])], "line 14, GEOL_TOP: 'five'"),
        ([ags4(GEOL=GEOL)], "no coordinates.*Give a table of collars"),
        ([""], "is empty"),
        ([ags4(LOCA=LOCA)], "holds nothing that was logged"),
        ([gef(["1 1", "2"])], "line 11 has 1 value"),
        ([gef([]).replace("#EOH=", "")], "no #EOH"),
        ([gef([])], "no log has values"),
        ([las(["1 1", "2"])], "at line 15 the values do not fit its 2 curves"),
        ([las(["1", "1", "2"], wrap="YES")], "at line 16"),
        ([las([])], "no log has values"),
        ([las(["1 1"], ("DEPT.", "GR."))], "states no unit.*depth_unit="),
        ([las(["1 1"], ("TIME.S", "GR."))], "is no depth"),
        ([las(["1 1"]).replace("2.0", "3.0")], "LAS 3"),
        ([las(["1 1 1"], ("DEPT.M", "GR.", "SP."))], "say what to read.*GR, SP"),
        ([las(["1 1"]), las(["1 1"], ("DEPT.M", "GR.CPS"), "W2")], "'CPS' in log1.txt cannot be converted"),
        ([las(["1 1"]), "hole,x,y\nA,1,2\n"], "'log1.txt' is no AGS, GEF or LAS file"),
    ],
)
def test_bad_files_name_their_cause(files, texts, words):
    with pytest.raises(gr.InputError, match=words):
        read(files(*texts))


def test_a_missing_lasio_is_named(files, monkeypatch):
    monkeypatch.setitem(sys.modules, "lasio", None)
    with pytest.raises(gr.InputError, match="pip install lasio"):
        read(files(las(["1 1"])))
