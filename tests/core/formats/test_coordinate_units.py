"""What the header of a table says about the units of its coordinates."""

import numpy as np
import openpyxl
import pytest
from numpy.testing import assert_allclose

import georealize as gr
from georealize.plugin.algorithms.blocks_and_rays.travel_times import FLAT
from georealize.plugin.layers.reading.vectors import Features
from support.layers import memory_layer

DEGREES, METRES = "8.51,47.3,5\n8.62,47.1,6\n", "500100,5200300,5\n500700,5200100,6\n"


def read(folder, text, **options):
    (folder / "a.csv").write_text(text)
    return gr.read_points(folder / "a.csv", "pH", **options)


@pytest.mark.parametrize(
    "header", ["GPS_Lon,GPS_Lat,pH", "decimalLongitude,decimalLatitude,pH", "X (°E),Y (°N),pH", "X,Y,pH\ndeg,deg,-"]
)
def test_degrees_never_pass_for_metres(tmp_path, header):
    with pytest.warns(gr.InputWarning, match="WGS 84"):
        assert read(tmp_path, f"{header}\n{DEGREES}").crs == "EPSG:4326"


def test_metres_under_the_name_of_degrees(tmp_path):
    with pytest.warns(gr.InputWarning, match="too large"):
        assert read(tmp_path, f"Longitude,Latitude,pH\n{METRES}").crs is None


@pytest.mark.parametrize(
    ("header", "crs", "expected"),
    [
        ("X (km),Y (km),Z (m),pH", 32632, [2000, 3000, 4]),
        ("X in m,Y in m,Z in ft,pH", None, [2, 3, 4 * 0.3048]),
        ("X_ft,Y_ft,Z_cm,pH", 32632, [0.6096, 0.9144, 0.04]),
        ("X,Y,Z,pH\nyd,yd,fathoms,-", 32632, [1.8288, 2.7432, 7.3152]),
        ("X (m),Y (m),Elevation (m asl),pH", 2263, np.array([2, 3, 4]) * 3937 / 1200),
        ("X [miles],Y,Z (in),pH", 32632, [3218.688, 4828.032, 0.1016]),
        ("X (км),Y (Fuß),Z (pieds),pH", 32632, [2000, 0.9144, 1.2192]),
        ("lon,lat,z (ft),pH", 4326, [2, 3, 1.2192]),
    ],
)
def test_stated_units_are_converted(tmp_path, header, crs, expected):
    with pytest.warns(gr.InputWarning, match="was converted from"):
        assert_allclose(read(tmp_path, f"{header}\n2,3,4,7\n5,7,7,8\n", crs=crs).coordinates[0], expected, 1e-12)


def test_units_that_need_no_converting(tmp_path):
    assert read(tmp_path, f"X (m),Y (m),pH\n{METRES}", crs=32632).coordinates[0, 0] == 500100
    assert read(tmp_path, f"X (ft),Y (ft),pH\n{METRES}", crs=2263).coordinates[0, 0] == 500100
    assert read(tmp_path, f"X (local),Y (local),pH\n{METRES}").coordinates[0, 0] == 500100
    with pytest.warns(gr.InputWarning, match="in kilometres, and without a CRS they stay so"):
        assert read(tmp_path, f"X (km),Y (km),pH\n{DEGREES}").coordinates[0, 0] == 8.51


@pytest.mark.parametrize(
    ("header", "crs", "cause"),
    [
        ("X (smoots),Y (smoots),pH", None, "is in 'smoots'"),
        ("X (1000 m),Y (1000 m),pH", 32632, "is in '1000 m'"),
        ("X [ft x 100],Y [ft x 100],pH", 32632, "is in 'ft x 100'"),
        ("X (ft/s),Y,pH", 32632, "is in 'ft/s'"),
        ("X (TWT ms),Y,pH", 32632, "is in 'TWT ms'"),
        ("X (varas),Y (varas),pH", None, "is in 'varas'"),
        ("X,Y,pH\ntoises,toises,-", None, "is in 'toises'"),
        ("lon (rad),lat (rad),pH", None, "is in 'rad'"),
        ("X (m),Y (m),pH", 4326, "in metres, but the CRS is in degrees"),
        ("lon,lat,pH", 32632, "the CRS that was given is projected"),
    ],
)
def test_other_units_are_refused_by_name(tmp_path, header, crs, cause):
    with pytest.raises(gr.InputError, match=cause):
        read(tmp_path, f"{header}\n{DEGREES}", crs=crs)


@pytest.mark.parametrize(
    "names",
    [
        "UTM_E,UTM_N", "X_RD,Y_RD", "BNG_Easting,BNG_Northing", "E_LV95,N_LV95", "Easting_NAD83,Northing_NAD83",
        "MGA55_East,MGA55_North", "X_UTM32N,Y_UTM32N", "Rechtswert,Hochwert", "X_L93,Y_L93", "NZTM_E (m),NZTM_N (m)",
        "E,N", "Eastings,Northings", "x-coordinaat,y-coordinaat", "UTM Zone 33 X,UTM Zone 33 Y",
        "TWD97_X,TWD97_Y", "Easting of well,Northing of well",
    ],
)  # fmt: skip
def test_coordinates_named_after_their_grid(tmp_path, names):
    east, north = names.split(",")
    points = read(tmp_path, f"Zn,{north},{east},Mn,pH\n1,5200300,500100,2,5\n3,5200100,500700,4,6\n")
    assert points.coordinates.tolist() == [[500100, 5200300], [500700, 5200100]]


def test_a_choice_between_two_kinds_of_coordinates(tmp_path):
    rows = "\n8.5,47.3,500100,5200300,5\n8.6,47.1,500700,5200100,6\n"
    assert read(tmp_path, f"lon,lat,UTM_E,UTM_N,pH{rows}", crs=32632).coordinates[0, 0] == 500100
    assert read(tmp_path, f"lon,lat,UTM_E,UTM_N,pH{rows}", crs=4326).coordinates[0, 0] == 8.5
    with pytest.raises(gr.InputError, match="columns 1 and 3 may each be x"):
        read(tmp_path, f"X_RD,Y_RD,UTM_E,UTM_N,pH{rows}")
    with pytest.raises(gr.InputError, match="say which column holds x"):
        read(tmp_path, f"x_wind,y_wind,Kx,Ky,pH{rows}")


def test_the_elevations_of_a_layer_follow_its_crs(qgis_app):
    rows = [("PointZ (1000000 200000 100)", 1, 50, 20), ("PointZ (1000300 200100 200)", 2, 60, 30)]
    layer = memory_layer("wells", "PointZ", "v:double level:double level_m:double", rows, "EPSG:2263")
    moved, foot = Features.of_source(layer).in_crs("EPSG:32618"), 1200 / 3937
    for field, expected in ((None, [100 * foot, 200 * foot]), ("level", [50 * foot, 60 * foot]), ("level_m", [20, 30])):
        points = moved.points("v", field)
        assert_allclose(points.coordinates[:, 2], expected)
        assert "converted" in points.notes[0]
    with pytest.warns(gr.InputWarning, match="from metres to US survey feet"):
        assert_allclose(gr.read_points(layer, "v", z="level_m").coordinates[:, 2], [20 / foot, 30 / foot])


def test_travel_times_on_a_later_sheet_are_imported(process, tmp_path):
    book = openpyxl.Workbook()
    for sheet, time in ((book.active, 1), (book.create_sheet("May"), 40)):
        for row in (["sx (cm)", "sz (cm)", "rx (cm)", "rz (cm)", "t (us)"], [0, 100, 500, 100, time]):
            sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    given = {**dict(zip(FLAT, "12345")), "SHEET": "2", "TIME_UNIT": "ns", "ERROR": 1, "OUTPUT": "memory:"}
    (ray,) = process("importtraveltimes", TABLE=str(tmp_path / "a.xlsx"), **given)["OUTPUT"].getFeatures()
    assert (ray.geometry().asWkt(), ray["target"]) == ("LineString (0 -1, 5 -1)", pytest.approx(8000))


def times(header, **options):
    rows = [[0, 1, 5, 2, 40, 0.5], [0, 2, 5, 4, 44, 0.5]]
    return gr.read_travel_times(dict(zip(header.split(","), zip(*rows))), range(1, 7), **options)


@pytest.mark.parametrize(
    ("header", "options", "expected"),
    [
        ("sx (m),sz (ft),rx (m),rz (ft),t,e", {}, [5, -0.6096, 40, 0.5]),
        ("sx_cm,sz_cm,rx_cm,rz_cm,t,e", {}, [0.05, -0.02, 40, 0.5]),
        ("sx_ft,sz_ft,rx_ft,rz_ft,t,e", {"length_unit": "m"}, [1.524, -0.6096, 40, 0.5]),
        ("sx,sz,rx,rz,t (ms),e (µs)", {}, [5, -2, 40, 0.0005]),
        ("sx,sz,rx,rz,t (us),e", {"time_unit": "ns"}, [5, -2, 40_000, 500]),
        ("sx,sz,rx,rz,t (ns),e (%)", {}, [5, -2, 40, 0.2]),
    ],
)
def test_the_units_of_travel_times(header, options, expected):
    with pytest.warns(gr.InputWarning, match="converted|percentage"):
        rays = times(header, **options)
    assert_allclose([*rays.receivers[0], rays.times[0], rays.errors[0]], expected)


def test_what_the_headers_of_travel_times_say_is_not_passed_over():
    with pytest.raises(gr.InputError, match=r"'t \(samples\)' is in 'samples'"):
        times("sx,sz,rx,rz,t (samples),e")
    with pytest.raises(gr.InputError, match="'parsecs'"):
        times("sx,sz,rx,rz,t,e", length_unit="parsecs")
    with pytest.warns(gr.InputWarning, match="'r_elev' was read as depth"):
        times("sx,s_elev,rx,r_elev,t,e")


@pytest.mark.parametrize("remark", ["WGS84", "collar", "UTM 32N", "surveyed", "RD", "zone 10 m", "m/NAP", "Lambert"])
def test_a_remark_is_no_unit(tmp_path, remark):
    assert read(tmp_path, f"X ({remark}),Y ({remark}),pH\n{METRES}", crs=32632).coordinates[0, 0] == 500100


def test_a_name_that_may_be_a_unit_is_named(tmp_path):
    with pytest.warns(gr.InputWarning, match="'Ruten' was taken for a remark"):
        assert read(tmp_path, f"X (Ruten),Y,pH\n{METRES}").coordinates[0, 0] == 500100


def test_depths_as_z_are_said_to_lie_upside_down(tmp_path):
    with pytest.warns(gr.InputWarning, match="upside down"):
        read(tmp_path, "x,y,depth,pH\n0,0,2,7\n4,1,3,6", z="depth")
    assert read(tmp_path, "x,y,depth,pH\n0,0,-2,7\n4,1,-3,6", z="depth").coordinates[1, 2] == -3
