"""The way from logs to a flow model in the real desktop, on a coarse grid. A validation takes it with the defaults."""

from support.data import data_file


def coarse(desktop):
    from support.borehole_desktop import utrecht

    utrecht(desktop, {"CELL_SIZE": 50, "THICKNESS": 1, "REALIZATIONS": 6, "SCANS": 30, "SEED": 1})


def test_utrecht_by_point_and_click(in_desktop):
    data_file("boreholes/utrecht.csv")
    in_desktop(coarse)
