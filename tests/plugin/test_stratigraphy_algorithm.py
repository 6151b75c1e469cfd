import numpy as np
import pytest
from qgis.core import QgsProcessingException

import georealize as gr
from support.layers import memory_layer

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
GRID = {"EXTENT": "0,200,0,200 [EPSG:32632]", "CELL_SIZE": 10, "THICKNESS": 1, "SEED": 1, "LOAD": False}


@pytest.fixture
def holes(process, tmp_path):
    rows = ["hole,x,y,surface,top,bottom,unit"]
    for hole, (x, y) in enumerate([(25, 25), (45, 175), (65, 95), (145, 35), (175, 165), (135, 115)]):
        depths = 0, 3 + y / 100, 10 + 4 * (x > 100) + y / 200, 25
        rows += [
            f'{hole},{x},{y},30,{a},{b},"{unit}"'
            for unit, a, b in zip(("till", "sand, fine", "rock"), depths, depths[1:])
        ]
    (tmp_path / "logs.csv").write_text("\n".join(rows))
    given = {"INTERVALS": str(tmp_path / "logs.csv"), "CRS": "EPSG:32632", "OUTPUT": str(tmp_path / "holes.gpkg")}
    return process("importboreholes", **given)["OUTPUT"]


def test_processing_takes_logs_faults_points_and_a_map(process, holes, tmp_path):
    faults = memory_layer("faults", "LineString", "throw:double", [("LineString(100 -10, 100 210)", 4.0)])
    picks = memory_layer("picks", "Point", "unit:string z:double", [("Point(95 15)", "till", 25.5)])
    outcrops = memory_layer(
        "map", "Polygon", "unit:string", [("Polygon((0 60, 30 60, 30 90, 0 90, 0 60))", "sand, fine")]
    )
    further = {"FAULTS": faults, "FAULT_THROW": "throw", "CONTACTS": picks, "CONTACT_UNIT": "unit", "CONTACT_Z": "z"}
    further.update(OUTCROPS=outcrops, ORDER='till, "sand, fine", rock', ERODING="till", REALIZATIONS=4)
    result = process("stratigraphy", POINTS=holes, OUTPUT=str(tmp_path / "run"), **further, **GRID)
    run = gr.open_ensemble(result["OUTPUT"])
    till, sand = (run.bases(unit).mean().values for unit in ("till", "sand, fine"))
    assert (till[17, 2], sand[17, 2], till[18, 9]) == pytest.approx((26.75, 19.875, 25.5))
    assert (till[11:14, :3] == 30).all()
    assert (sand[:, 9] - sand[:, 10]).mean() == pytest.approx(4, abs=0.7)
    assert abs((till[:, 9] - till[:, 10]).mean()) < 0.7
    assert np.array_equal(gr.simulate(**run.inputs()).surfaces(3), run.surfaces(3))


def test_a_wrong_order_names_the_units(process, holes):
    with pytest.raises(QgsProcessingException, match=r"no log has the unit 'tilt'.*rock"):
        process("stratigraphy", POINTS=holes, ORDER="tilt, rock", OUTPUT="TEMPORARY_OUTPUT", **GRID)
