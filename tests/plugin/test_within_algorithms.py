"""The algorithms of nested runs give what Python gives."""

import numpy as np
import pytest
from qgis.core import QgsGeometry, QgsProcessingException, QgsRectangle

import georealize as gr
from georealize.plugin.examples import valley
from georealize.plugin.examples.aquifer import CRS, point_layer, raster_layer, vector_layer
from support.runs import stack

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
SMALL = {"OUTPUT": "TEMPORARY_OUTPUT", "CELL_SIZE": 100, "THICKNESS": 3, "REALIZATIONS": 2, "SEED": 1}


def named(run, name):
    view = run.variable(name)
    labels = {code: view.shown.label(code) for code in view.categories}
    return np.vectorize(lambda code: labels.get(code, ""))(stack(view))


def test_units_get_constants_and_a_further_run_nests_in_theirs(process, tmp_path):
    inside = ["cover", "", "loam", -1, "river deposits", "level", "sand", "2", "till", "", "clay", "-3,5"]
    inside += ["bedrock", "", "rock", "empty"]
    first = process("unitmodel", POINTS=valley.unit_logs(tmp_path), INSIDE=inside, **SMALL)
    run = gr.open_ensemble(first["OUTPUT"])
    assert run.variables == ("unit", "facies", "property")
    units = [named(run, "unit") == name for name in ("cover", "river deposits", "till", "bedrock")]
    assert np.array_equal(named(run, "facies"), np.select(units, ["loam", "sand", "clay", "rock"], ""))
    assert np.array_equal(stack(run.variable("property")), np.select(units[:3], [-1, 2, -3.5], np.nan), equal_nan=True)

    rows = [cell for row in zip(("loam", "sand", "clay", "rock"), [""] * 4, (0.3, 0.35, 0.45, 0.02)) for cell in row]
    second = process(
        "within",
        PARENT=first["OUTPUT"],
        NAME="porosity",
        INSIDE=rows,
        **{**SMALL, "CELL_SIZE": None, "THICKNESS": None},
    )
    further = gr.open_ensemble(second["OUTPUT"])
    assert np.array_equal(named(further, "unit"), named(run, "unit"))
    assert np.array_equal(stack(further.variable("porosity")), np.select(units, rows[2::3], np.nan), equal_nan=True)
    with pytest.raises(QgsProcessingException, match=r"the parent run gives the whole grid. Clear 'Cell size'"):
        process("within", PARENT=first["OUTPUT"], INSIDE=rows, **SMALL)
    with pytest.raises(QgsProcessingException, match="there is no unit 'mud'"):
        process("unitmodel", POINTS=valley.unit_logs(tmp_path), INSIDE=["mud", "top", "", ""], **SMALL)


@pytest.mark.parametrize("kind", ["polygons", "raster"])
def test_fixed_domains_take_the_method_of_a_run_and_their_own_samples(process, tmp_path, kind):
    grid = gr.Grid(20, 10, cell=10, origin=(500_000, 0), crs=CRS)
    child = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 50), mean=5)
    gr.simulate(child, gr.Grid(5, 5), output=tmp_path / "child")
    boxes = [QgsGeometry.fromRect(QgsRectangle(x, 0, x + 100, 100)) for x in (500_000, 500_100)]
    codes = gr.Raster(1.0 + (np.indices(grid.shape)[1] >= 10), grid, True, legend={1: "ore", 2: "waste"})
    if kind == "polygons":
        domains = vector_layer(tmp_path, "Domains", "Polygon", "zone:string", boxes, [["ore"], ["waste"]])
    else:
        domains = raster_layer(tmp_path, "Domains", codes)
    places, values = grid.centres(np.array([3, 47])), np.array([4.5, 6.25])
    parameters = {
        "POINTS": point_layer(tmp_path, "Assays", places, "au:double", values),
        "POINT_VALUE": "au",
        "SEED": 1,
    }
    parameters.update(
        EXTENT=f"500000,500200,0,100 [{CRS}]", CELL_SIZE=10, VALUE_UNIT="g/t", OUTPUT=str(tmp_path / "run")
    )
    found = process(
        "within", DOMAINS=domains, INSIDE=["ore", "", str(tmp_path / "child"), "waste", "", 0], **parameters
    )
    run = gr.open_ensemble(found["OUTPUT"])
    expected = gr.simulate(gr.Within(codes, {"ore": child, "waste": 0}, "au"), grid, gr.Points(places, values), seed=1)
    assert run.shown.caption == "au (g/t)"
    assert np.array_equal(run[0].values, expected[0].values)
