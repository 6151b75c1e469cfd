"""A variable's title and unit, from the head of a column to the maps that are derived from a run."""

import json

import numpy as np
import pytest

import georealize as gr
from georealize.core.runs.storage.script import as_python
from support import log_files
from support.made_runs import FACIES, made_run

METHOD, GRID = gr.CirculantEmbedding(gr.Covariance("spherical", 1, 4)), gr.Grid(8, 6, crs="EPSG:28992")


def samples(**caption):
    return gr.Points([(1.5, 1.5), (6.5, 4.5)], [0.3, -0.2], **caption)


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        ("zinc", ("zinc", "")),
        ("Zinc (mg/kg)", ("Zinc", "mg/kg")),
        ("Cu_pct", ("Cu", "pct")),
        ("Au_g/t", ("Au", "g/t")),
        ("thickness_m", ("thickness", "m")),
        ("Zn (lab A)", ("Zn (lab A)", "")),
        ("horizon_a", ("horizon_a", "")),
        ("log_zinc_ppm", ("log_zinc_ppm", "")),
    ],
)
def test_the_head_of_a_column_gives_them(tmp_path, head, expected):
    (tmp_path / "s.csv").write_text(f"x,y,{head}\n1,1,3.5\n2,5,4.5\n")
    points = gr.read_points(tmp_path / "s.csv")
    assert (points.title, points.unit) == expected


def test_a_laboratory_gives_the_unit_in_a_column(tmp_path):
    (tmp_path / "s.csv").write_text("x,y,result,unit\n1,1,3.5,mg/kg\n2,5,4.5,mg/kg\n3,3,900,ug/kg\n")
    with pytest.warns(gr.InputWarning, match="All became mg"):
        points = gr.read_points(tmp_path / "s.csv", "result")
    assert (points.unit, points.values[2]) == ("mg/kg", pytest.approx(0.9))


def test_logs_know_their_unit_and_composites_keep_it(tmp_path):
    (tmp_path / "a.gef").write_text(log_files.gef(["0.1 1.5", "0.2 2.5", "0.3 3.0"]))
    holes, _ = log_files.read(tmp_path / "a.gef", "qc")
    assert {(item.title, item.unit) for item in (holes, holes.points())} == {("qc", "MPa")}


def test_a_run_stores_them_and_keeps_its_name(tmp_path):
    gr.simulate(METHOD, GRID, {"value": samples(title="zinc")}, realizations=2, seed=1, output=tmp_path, unit="ppm")
    gr.simulate(METHOD, GRID, samples(), realizations=3, output=tmp_path)  # extended, without saying them again
    run = gr.open_ensemble(tmp_path).variable("value")
    assert (len(run), run.variables, run.shown.caption) == (3, ("value",), "zinc (ppm)")
    maps = (run[0], run.mean(), run.std(), run.exceedance(500))
    assert [(item.name, item.variable.caption) for item in maps] == [
        ("value", "zinc (ppm)"),
        ("mean", "zinc, mean (ppm)"),
        ("standard deviation", "zinc, standard deviation (ppm)"),
        ("probability above 500", "probability that zinc is above 500 ppm"),
    ]
    # Earlier releases build a Variable from just these keys.
    stored = json.loads((tmp_path / "run.json").read_text())["variables"][0]
    assert set(stored) == {"name", "categories", "legend", "auxiliary"}
    namespace = {}
    exec(as_python(run.job(), tmp_path), namespace)
    assert namespace["ensemble"].shown.caption == "zinc (ppm)"


def test_a_function_of_the_values_does_not_inherit_their_unit():
    run = gr.simulate(METHOD, GRID, samples(title="zinc", unit="ppm"), seed=1)
    assert run.derive(lambda raster: raster.values**2).shown.caption == "value"
    assert run.derive(lambda raster: raster.values / 1e4, "zinc", unit="%").mean().unit == "%"


def test_a_thickness_has_the_unit_of_the_crs():
    run = made_run(np.zeros((1, 2, 2, 2)), gr.Grid(2, 2, 2, crs="EPSG:2229"), (FACIES,))
    assert run.thicknesses("clay").shown.caption == "thickness of clay (ft)"


def test_a_unit_must_be_text():
    with pytest.raises(gr.InputError, match="the unit must be text"):
        gr.simulate(METHOD, GRID, unit=1e-6)
