"""Each tutorial's steps work as they are written. The runs are cut short here, and whole in a validation."""

import pytest

from support.data import ROOT, data_file
from support.tutorial import Tutorial
from support.tutorials import do

SHORTCUTS = {
    "block-data": {"directsampling": {"REALIZATIONS": 3}},
    "risk-map": {"turningbands": {"REALIZATIONS": 3, "CELL_SIZE": 25}},
    "quick-sampling": {"fillgaps": {"REALIZATIONS": 3}},
    "proportions": {"annealing": {"REALIZATIONS": 1, "EXTENT": "410000,411000,5200000,5201000"}},
    "plurigaussian": {
        "estimatetruncationmap": {"CHAINS": 1, "ITERATIONS": 1500},
        "scoreplurigaussian": {"SUBSETS": 2, "SCANS": 30},
        "plurigaussian": {"REALIZATIONS": 12, "SCANS": 30, "CELL_SIZE": 20},
    },
    "boreholes": {"plurigaussian": {"CELL_SIZE": 100, "THICKNESS": 2, "REALIZATIONS": 2, "SCANS": 10}},
    "units": {"unitmodel": {"CELL_SIZE": 100, "THICKNESS": 2, "REALIZATIONS": 2}},
    "braided": {"quicksampling": {"REALIZATIONS": 2, "EXTENT": "470800,471500,5200500,5201100 [EPSG:32632]"}},
    "heads": {
        "headsandtests": {"REALIZATIONS": 1, "CELL_SIZE": 40},
        "turningbands": {"REALIZATIONS": 2, "CELL_SIZE": 40},
    },
    "crosshole": {"turningbands": {"REALIZATIONS": 2}},
}


def quickly(desktop, name):
    do(desktop, name, SHORTCUTS[name])


@pytest.mark.parametrize("name", sorted(path.stem.partition("-")[2] for path in (ROOT / "help").glob("tutorial-*.md")))
def test_the_steps_work(in_desktop, name):
    in_desktop(quickly, name)


def two_planes(desktop, table):
    user = Tutorial(desktop, "crosshole")
    user.spared = ()
    user.choose("Raster", "GeoRealize")
    user.choose_job("Use crosshole travel times")
    user.choose("Tools", "Import travel times")
    user.set("Table", table)
    user.press("Run")
    user.choose("Use in", "Turning bands")
    grid = {"Extent": "-0.35,3.9,-0.35,3.9", "Cell size": "0.25", "Layers (3-D)": "50"}
    for label, value in {**grid, "Bottom elevation (3-D)": "-12.75", "Layer thickness (3-D)": "0.25"}.items():
        user.set(label, value)
    outline = user.page.outline
    desktop.wait(lambda: not outline.refresher.busy)
    assert outline.outline.text.startswith("17 × 17 × 50 = 14,450 cells of 0.25 × 0.25 × 0.25")


def test_a_real_survey_in_two_planes_brings_up_the_vertical_fields(in_desktop):
    in_desktop(two_planes, str(data_file("arrenaes/AM1234_data.eas")))
