"""Each tutorial's steps work as they are written. The runs are cut short here, and whole in a validation."""

import pytest

from support.data import ROOT
from support.tutorial import data_of
from support.tutorials import do

SHORTCUTS = {
    "block-data": {"directsampling": {"REALIZATIONS": 3}},
    "risk-map": {"turningbands": {"REALIZATIONS": 3}},
    "quick-sampling": {"fillgaps": {"REALIZATIONS": 3}},
    "proportions": {"annealing": {"REALIZATIONS": 1, "EXTENT": "270,370,-100,0"}},
    "plurigaussian": {
        "estimatetruncationmap": {"CHAINS": 1, "ITERATIONS": 1500},
        "scoreplurigaussian": {"SUBSETS": 2, "SCANS": 30},
        "plurigaussian": {"REALIZATIONS": 12, "SCANS": 30, "CELL_SIZE": 0.05},
    },
    "boreholes": {"plurigaussian": {"CELL_SIZE": 100, "THICKNESS": 2, "REALIZATIONS": 2, "SCANS": 10}},
    "units": {"unitmodel": {"CELL_SIZE": 100, "THICKNESS": 2, "REALIZATIONS": 2}},
    "braided": {"quicksampling": {"REALIZATIONS": 2, "EXTENT": "470800,471500,5200500,5201100 [EPSG:32632]"}},
    "heads": {"turningbands": {"REALIZATIONS": 2, "CELL_SIZE": 40}},
    "crosshole": {"turningbands": {"REALIZATIONS": 2}},
}


def quickly(desktop, name):
    do(desktop, name, SHORTCUTS[name])


@pytest.mark.parametrize("name", sorted(path.stem.partition("-")[2] for path in (ROOT / "help").glob("tutorial-*.md")))
def test_the_steps_work(in_desktop, name):
    data_of(name)
    in_desktop(quickly, name)
