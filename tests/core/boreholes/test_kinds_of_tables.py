"""Tops, thicknesses and places of rows, the arguments that override guesses, and what is reported."""

import csv

import numpy as np
import pytest

import georealize as gr
from support import log_files
from support.data import data_file
from support.log_files import TRUE_BEDS, beds, known, toe

BEDS = [("A", 10, 0, 2, "K"), ("A", 10, 2, 5, "Z"), ("B", 12, 0, 4, "Z"), ("B", 12, 4, 5, "K")]
COLLARS = "hole,x,y,z,total depth\nA,0,0,10,5\nB,100,0,12,5"
LOGS = "hole,from,to,cu\nA,0,100,1"
SITE = "hole,x,y,z\nA,0,0,0"


@pytest.fixture
def read(tmp_path):
    def run(logs, *arguments, **options):
        for name, text in {"source": logs, **options}.items():
            if name in ("source", "collars", "surveys"):
                options[name] = tmp_path / f"{name}.csv"
                options[name].write_text(text)
        return log_files.read(options.pop("source"), *arguments, **options)

    return run


def table(head, cells):
    return "\n".join([head, *(",".join(map(str, [bed[0], *cells(*bed[1:4]), bed[4]])) for bed in BEDS)])


@pytest.mark.parametrize(
    ("head", "cells", "options"),
    [
        ("hole,top,lith", lambda z, top, base: [top], {}),
        ("hole,top,lith", lambda z, top, base: [-top], {}),
        ("hole,top,lith", lambda z, top, base: [z - top], {}),
        ("hole,MD,Surface", lambda z, top, base: [top], {}),
        ("hole,MD,Top", lambda z, top, base: [top], {}),
        ("hole,z,marker", lambda z, top, base: [z - top], {}),
        ("hole,a,lith", lambda z, top, base: [top], {"top": 2}),
        ("hole,top,thickness,lith", lambda z, top, base: [top, base - top], {}),
        ("hole,top,thickness,lith", lambda z, top, base: [-top, base - top], {}),
        ("hole,top elevation,thickness,lith", lambda z, top, base: [z - top, base - top], {}),
        ("hole,base,thickness (cm),lith", lambda z, top, base: [base / 0.01, 100 * (base - top)], {}),
        ("hole,thickness,depth,lith", lambda z, top, base: [base - top, base], {}),
        ("hole,thickness,depth,lith", lambda z, top, base: [base - top, top], {}),
        ("hole,thickness,lith", lambda z, top, base: [base - top], {}),
        ("hole,from,b,lith", lambda z, top, base: [top, base - top], {"thickness": "b"}),
        ("hole,from (yd),to (yd),lith", lambda z, top, base: [top / 0.9144, base / 0.9144], {}),
        ("hole,from (in),to (in),lith", lambda z, top, base: [top / 0.0254, base / 0.0254], {}),
        ("hole,from,to,lith", lambda z, top, base: [top * 10, base * 10], {"depth_unit": "dm"}),
    ],
)
def test_every_way_to_limit_a_bed_gives_the_same_beds(read, head, cells, options):
    collars = COLLARS.replace("depth", "depth (m)")
    assert beds(read(table(head, cells), collars=collars, crs=32632, **options)[0]) == TRUE_BEDS


def test_an_unknown_unit_is_refused_by_name(read):
    with pytest.raises(gr.InputError, match="'furlongs'"):
        read(table("hole,from (furlongs),to,lith", lambda z, *depths: depths), collars=COLLARS)


def test_coordinates_in_kilometres_are_converted(read):
    holes, _ = read(LOGS, collars="hole,x (km),y (km),z\nA,500.25,6000,0", crs=32632)
    assert toe(holes, "A").tolist() == [500_250, 6e6, -100]


@pytest.mark.parametrize("collars", [None, "units/teapot_wells.csv"])
def test_the_tops_of_teapot_dome_lie_at_their_elevations(collars):
    path = data_file("units/teapot_tops.csv")
    holes, notes = log_files.read(path, collars=collars and data_file(collars), crs=32056)
    with open(path) as file:
        tops = {(row["hole"], float(row["z"]), row["marker"]) for row in csv.DictReader(file)}
    found = {(hole, top, name) for hole, top, _, name in beds(holes)}
    assert found <= tops
    assert len(tops - found) == 4  # which share their depth with the next
    assert "4 intervals without a length" in notes
    assert "227 markers came a second time in one hole (490250642500 line 196: CRLL" in notes
    assert ("3 logs went beyond the total depth" in notes) == ("measured from 'datum'" in notes) == bool(collars)


@pytest.mark.parametrize("at", [0, 0.5, 1])
def test_rows_with_their_own_places_give_the_hole(read, at):
    down, ends = np.array([0.6, 0, -0.8]), [(0, 1), (1, 4), (4, 6), (8, 13)]
    places = [(10, 20, 100) + down * (top + at * (base - top)) for top, base in ends]
    rows = [",".join(map(str, ["A", *pair, *place, 1])) for pair, place in zip(ends, places)]
    holes = known(read("\n".join(["hole,from,to,x,y,z,au", *rows]))[0])
    assert np.allclose(holes.coordinates - (10, 20, 100), np.outer(np.mean(ends, axis=1), down))
    assert np.allclose(holes.spans, np.outer(np.diff(ends), down))


def test_composites_with_lengths_stay_at_their_places(read):
    holes, _ = read("hole,x,y,z,length,au\nA,0,0,9,2,1\nA,0,0,7,2,2\nA,0,0,5,2,3\nA,0,0,-9,2,4", "au")
    assert holes.coordinates[:, 2].tolist() == [9, 7, 5, -9]


def test_places_says_which_point_of_even_intervals_is_given(read):
    logs = "hole,from,to,x,y,z,au\nA,0,2,0,0,10,1\nA,2,4,0,0,8,2"
    assert beds(read(logs)[0])[0] == ("A", 11, 9, 1)
    assert beds(read(logs, places="top")[0])[0] == ("A", 10, 8, 1)
    assert read("hole,x,y,z,depth,au\nA,0,0,9,1,1\nA,0,0,8,2,2")[0].surface().values.tolist() == [10]


@pytest.mark.parametrize(
    ("tables", "options"),
    [
        ({"collars": "hole,x,y,z,azimuth,dip\nA,0,0,0,90,-30"}, {}),
        ({"collars": "hole,x,y,z,a,b\nA,0,0,0,90,60"}, {"azimuth": "a", "dip": "b", "dips": "from the vertical"}),
        ({"surveys": "hole,dip,az\nA,30,90"}, {}),
        ({"surveys": f"hole,at,dip (rad),az (gon)\nA,0,{np.pi / 6},100"}, {}),
        ({"surveys": "well,MD,INC,AZI,TVD\nA,0,60,90,0\nA,100,60,90,50"}, {}),
        ({"surveys": "hole,depth,inc,az\nA,0,30,90"}, {"dips": "below the horizontal"}),
        ({"surveys": "p,q,r,s\nA,0,-30,90"}, {"survey_hole": "p", "survey_depth": 2, "dip": "r", "azimuth": "s"}),
        ({"collars": "site,label,x,y,z,dip,az\nA,B,9,9,9,90,0\nB,A,0,0,0,30,90"}, {"collar_hole": "label"}),
    ],
)
def test_every_way_to_give_a_direction_gives_the_same_hole(read, tables, options):
    assert np.allclose(toe(read(LOGS, **{"collars": SITE, **tables}, **options)[0], "A"), (7500**0.5, 0, -50))


def test_a_well_that_lies_flat_is_measured_from_the_vertical(read):
    surveys = "well,MD,INC,AZI\nA,0,0,90\nA,10,88,90\nA,50,88,90\nA,100,88,90"
    assert toe(read(LOGS, collars=SITE, surveys=surveys)[0], "A")[2] > -10


def test_a_dip_that_cannot_be_used_is_named(read):
    holes, notes = read(LOGS, collars="hole,x,y,z,dip\nA,0,0,0,-60")
    assert toe(holes, "A").tolist() == [0, 0, -100]
    assert "column 'dip', was not used" in notes


def test_strays_are_told(read):
    logs = "\n".join(["hole,from,to,cu", *(f"H{k},0,{120 if k == 2 else 100},{k}" for k in range(9))])
    places = {4: "0,0,1101", 5: "500000,6000030,110"}
    rows = [f"H{k},{places.get(k, f'{500_000 + 60 * k},6000000,{1100 + k}')},100" for k in range(9)]
    surveys = "hole,at,dip,az\nH1,0,60,90\nH1,30,60,190\nH1,60,61,91\nH3,150,60,0\nHO,0,60,0"
    notes = read(logs, collars="\n".join(["hole,x,y,z,depth", *rows]), surveys=surveys)[1]
    for words in (
        "1 collar lay far from all the others (H4 line 6: x 0, y 0)",
        "1 collar lay far above or below all the others (H5 line 7: z 110)",
        "1 log went beyond the total depth (H2 line 4: 120 in a hole of 100)",
        "1 station pointed well away from those above and below (H1 line 3)",
        "1 survey went beyond the total depth (H3 line 5)",
        "1 surveyed hole had no log (HO line 6)",
    ):
        assert words in notes


def test_the_real_tables_are_read_whole_and_only_true_strays_are_told():
    for name, value, far in (
        ("units/kaitak", "legend", 0),
        ("units/wigan", "unit", 2),
        ("soft/scott_logs", "class", 0),
    ):
        with open(data_file(f"{name}.csv")) as file:
            ends = {}
            for row in csv.DictReader(file):
                place = (float(row["x"]), float(row["y"]), float(row["surface"]) - float(row["bottom"]))
                ends[row["hole"]] = min(place, ends.get(row["hole"], place))
        holes, notes = log_files.read(data_file(f"{name}.csv"), value, classes={"any": [row[value]]})
        assert np.allclose([toe(holes, hole) for hole in ends], list(ends.values()), 0, 1e-5)
        assert ("2 collars lay far" in notes) == ("lay far" in notes) == bool(far)
    tables = {name: data_file(f"boreholes/deviated_{name[:-1]}.csv") for name in ("collars", "surveys")}
    assert log_files.read(data_file("boreholes/deviated_assay.csv"), **tables)[1] == ""


def test_one_workbook_holds_all_the_tables(tmp_path):
    from openpyxl import Workbook

    book, path = Workbook(), tmp_path / "site.xlsx"
    sheets = {"Sites": SITE, "Survey": "hole,at,dip,az\nA,0,30,90", "Cu": LOGS, "Zn": "hole,from,to,zn\nA,0,50,7"}
    for title, text in sheets.items():
        sheet = book.create_sheet(title)
        for line in text.split("\n"):
            sheet.append(line.split(","))
    book.save(path)
    holes, notes = log_files.read(path)
    assert np.allclose(toe(holes, "A"), (7500**0.5, 0, -50))
    assert "the logs were read from the sheet 'Cu', and not from 'Zn'" in notes
    assert log_files.read(path, "zn")[0].values.tolist() == [7]
    holes, notes = log_files.read(path, sheet="Zn", collar_sheet="Sites", survey_sheet=0)
    assert (beds(holes), notes) == ([("A", 0, -50, 7)], "")


def test_pandas_tables_are_read():
    import pandas as pd

    logs = pd.DataFrame([(bed[0], *bed[2:]) for bed in BEDS], columns=["hole", "from", "to", "lith"])
    collars = pd.DataFrame({"x": [0, 100], "y": 0, "z": [10, 12]}, pd.Index(["A", "B"], name="hole"))
    assert beds(gr.read_boreholes(logs, collars=collars)) == TRUE_BEDS


@pytest.mark.parametrize(
    ("head", "cell", "options"),
    [
        ("zn", "<0.5", {}),
        ("zn", "ND<0.5", {}),
        ("zn", "0.5 U", {}),
        ("zn", "ND", {"detection_limit": 0.5}),
        ("zn", "-0.5", {"negative_limits": True}),
        ("zn,zn_flag", "0.5,<", {}),
        ("zn,mark", "0.5,U", {"flags": "mark"}),
    ],
)
def test_limits_reach_the_composites(read, head, cell, options):
    logs = f"hole,from,to,{head}\nA,0,1,{cell}\nA,1,2,3{',' * head.count(',')}"
    mixed = read(logs, "zn", collars=SITE, **options)[0].points(2)
    assert (mixed.lower.tolist(), mixed.upper.tolist()) == ([1.5], [1.75])


@pytest.mark.parametrize(("low", "least"), [("<1", 50), ("<-2", -2)])
def test_opposite_bounds_in_one_cell_leave_a_bound(read, low, least):
    mixed = read(f"hole,from,to,zn\nA,0,1,{low}\nA,1,2,>100", collars=SITE)[0].points(2)
    assert (mixed.lower.tolist(), mixed.upper.tolist()) == ([least], [np.inf])


def test_single_and_repeated_samples_are_kept(read):
    holes, notes = read("hole,depth,n\nA,1,5\nA,2,6\nA,2,8\nB,3,7", collars=COLLARS)
    assert beds(holes) == [("A", 9.5, 8.5, 5), ("A", 8.5, 8, 6), ("A", 8, 7.5, 8), ("B", 9.5, 8.5, 7)]
    assert "1 sample shared" in notes


@pytest.mark.parametrize(
    "logs",
    [
        "hole,From (m TVDSS),To (m TVDSS),lith\nA,20,30,K\nA,30,45,Z",
        "hole,From (m TVDSS),To (m TVDSS),lith\nA,-20,-30,K\nA,-30,-45,Z",
        "hole,Top TVDSS,formation\nA,20,K\nA,30,Z",
        "hole,Top (subsea),formation\nA,-20,K\nA,-30,Z",
    ],
)
def test_depths_below_the_sea_do_not_start_at_the_collar(read, logs):
    holes, notes = read(logs, collars="hole,x,y,z,total depth\nA,0,0,100,145")
    assert beds(holes) == [("A", -20, -30, "K"), ("A", -30, -45, "Z")]
    assert "sea level" in notes


@pytest.mark.parametrize("names", ["Trend,Plunge", "Azimut,Neigung"])
def test_other_names_of_a_collars_direction(read, names):
    holes, _ = read(LOGS, collars=f"hole,x,y,z,{names}\nA,0,0,0,90,60")
    assert holes.coordinates[0] == pytest.approx([25, 0, -25 * 3**0.5])


def test_depths_that_are_no_numbers_are_shown(read):
    with pytest.raises(gr.InputError, match=r"line 2, column 'from': '0 ft' is not a number"):
        read("hole,from,to,lith\nA,0 ft,5 ft,K", collars=SITE)


@pytest.mark.parametrize(("dip", "warned"), [(30, True), (90, False)])
def test_vertical_depths_along_a_deviated_hole_are_named(read, dip, warned):
    surveys = f"hole,md,dip,azimuth\nA,0,{dip},90\nA,200,{dip},90"
    _, notes = read("hole,From (m TVD),To (m TVD),lith\nA,0,50,K", collars=SITE, surveys=surveys)
    assert ("the logs lie too high" in notes) == warned
