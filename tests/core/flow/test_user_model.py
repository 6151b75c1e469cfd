"""Measurements from a user's own MODFLOW 6 model."""

import sys

import numpy as np
import pytest

import georealize as gr
from georealize.core.errors import MissingPackage
from georealize.core.forward.flow.user_model import UserModel
from georealize.core.progress import Task
from support.flow import computed, smooth, unread, user_model
from support.modflow import needs_modflow

GRID = gr.Grid(8, 8, 2, cell=(10, 10, 5))
GROUND = gr.Raster(smooth(GRID.shape, 1, 4), GRID)
OBSERVED = {("P1", 1): 11.5, ("p2", 1): 10.5, "P2": 10.3}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return user_model(tmp_path_factory.mktemp("model"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def expected():
    lines = {name: ([(x, 0), (x, 80)], head) for name, x, head in (("a", 5, 12), ("b", 75, 10))}
    wells = unread([(25, 55, 7), (55, 25, 2)])
    before, after = (
        computed(gr.Aquifer("ln", lines, wells=pumped, anisotropy=3).heads(wells, 1), GROUND)
        for pumped in (None, gr.Points([(45, 35, 2)], [5]))
    )
    return [*before, after[1]]


@needs_modflow
@pytest.mark.parametrize("vertices", [False, True])
def test_a_turned_model_gives_the_heads_of_the_built_in_one(vertices, tmp_path):
    before = contents(user_model(tmp_path, vertices=vertices, angle=90, origin=(580, 900)))
    turned = gr.Raster(np.rot90(GROUND.values, axes=(1, 2)), gr.Grid(8, 8, 2, cell=GRID.cell, origin=(500, 900, 0)))
    heads = gr.Measurements.from_modflow(tmp_path, OBSERVED, 0.02, "ln", anisotropy=3)
    np.testing.assert_allclose(computed(heads, turned), expected(), atol=1e-5)
    np.testing.assert_allclose(heads.places[0], (525, 925, 7.5))
    assert heads.labels.tolist() == ["P1 at 1", "p2 at 1", "P2"]
    assert contents(tmp_path) == before


@needs_modflow
def test_files_outside_the_folder_are_read_and_never_written(tmp_path):
    folder = user_model(tmp_path / "model")
    (folder / "site.chd").rename(tmp_path / "fixed heads.chd")
    for name, old, new in (
        ("site.nam", "site.chd", "'..\\fixed heads.chd'"),
        ("site.obs", "heads.csv", tmp_path / "o"),
    ):
        (folder / name).write_text((folder / name).read_text().replace(old, str(new)))
    before = contents(tmp_path)
    heads = gr.Measurements.from_modflow(folder, OBSERVED, 0.02, "ln", anisotropy=3)
    np.testing.assert_allclose(computed(heads, GROUND), expected(), atol=1e-5)
    assert contents(tmp_path) == before


def test_cells_beyond_the_run_keep_their_conductivities(folder, tmp_path):
    import flopy

    model = UserModel(folder)
    upscaling = model.upscaling(gr.Grid(4, 8, cell=10), Task())
    model.write(tmp_path, upscaling.covered, upscaling(np.array([[7.0], [2]]) * np.ones(len(upscaling.cells))))
    npf = flopy.mf6.MFSimulation.load(sim_ws=str(tmp_path), verbosity_level=0).get_model().npf
    np.testing.assert_allclose([npf.k.array[1, 0], npf.k33.array[1, 0]], np.repeat([[7, 1], [2, 0.1]], 4, axis=1))
    assert not npf.k33overk.get_data()


@needs_modflow
def test_a_run_fits_them_and_its_file_starts_no_program_unasked(folder, tmp_path):
    heads = gr.Measurements.from_modflow(folder, {("P1", 1): 11.7}, 0.05, "ln", calls=25)
    method = gr.CirculantEmbedding(gr.Covariance("exponential", 1, 40))
    with pytest.warns(gr.InputWarning, match="all 2 layers"):
        run = gr.simulate(method, GRID.plan(), measurements=heads, seed=2, output=tmp_path)
    assert abs(run.computed()[0, 0] - 11.7) < 0.13
    assert gr.open_ensemble(tmp_path).inputs()["measurements"].function.runs_code


@needs_modflow
def test_a_failed_solve_and_a_changed_model_are_named(tmp_path):
    heads = gr.Measurements.from_modflow(user_model(tmp_path, outer=1), OBSERVED, 0.02, "ln")
    with pytest.raises(gr.InputError, match="did not converge"):
        computed(heads, GROUND)
    user_model(tmp_path, k=2.0)
    with pytest.raises(gr.InputError, match="has changed"):
        computed(heads, GROUND)


def test_what_is_missing_is_named(folder, tmp_path, monkeypatch):
    with pytest.raises(gr.InputError, match="holds no mfsim"):
        gr.Measurements.from_modflow(tmp_path, OBSERVED, 1, "ln")
    with pytest.raises(gr.InputError, match=r"does not observe P9\. Its observations are P1, P2"):
        gr.Measurements.from_modflow(folder, {"P9": 1}, 1, "ln")
    with pytest.raises(gr.InputError, match="up to 2, so not P1 at 48"):
        gr.Measurements.from_modflow(folder, {("P1", 48): 1, ("P2", 2): 1}, 1, "ln")
    with pytest.raises(gr.InputError, match="conda install"):
        computed(gr.Measurements.from_modflow(folder, OBSERVED, 1, "ln", program=tmp_path / "mf6"), GROUND)
    monkeypatch.setitem(sys.modules, "flopy", None)
    with pytest.raises(MissingPackage, match="flopy"):
        gr.Measurements.from_modflow(folder, OBSERVED, 1, "ln")
