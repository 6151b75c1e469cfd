"""What the header of a table says about the units of its coordinates."""

import pytest

import georealize as gr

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


def test_units_that_disagree(tmp_path):
    with pytest.warns(gr.InputWarning, match="in km, but its CRS is in metres"):
        read(tmp_path, f"X (km),Y (km),pH\n{DEGREES}", crs=32632)
    with pytest.warns(gr.InputWarning, match="in m and ft"):
        read(tmp_path, "X in m,Y in m,Z in ft,pH\n1,2,3,4\n5,7,7,8\n")
    assert read(tmp_path, f"X (m),Y (m),pH\n{METRES}", crs=32632).crs == "EPSG:32632"
