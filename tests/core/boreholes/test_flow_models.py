import numpy as np
import pytest
from scipy.sparse import coo_matrix, csgraph
from scipy.sparse.linalg import spsolve

import georealize as gr
from support.boreholes import wedge
from support.modflow import needs_modflow, solve

flopy = pytest.importorskip("flopy")
CONDUCTIVITY = {"sand": 10, "gravel": (100, 20), "clay": 0.001}


def run_of(grid, realizations=3, **arguments):
    rule = gr.TruncationMap.rectangular({"clay": 0.4, "sand": 0.3, "gravel": 0.3})
    method = gr.Plurigaussian(rule, gr.Covariance("spherical", scale=(60, 60, 4)))
    return gr.simulate(method, grid, realizations=realizations, seed=1, **arguments)


def loaded(folder):
    return flopy.mf6.MFSimulation.load(sim_ws=folder, verbosity_level=0).get_model()


def test_groups_thicknesses_and_depths_are_those_of_the_realizations():
    grid = wedge("proportional")[0]
    run, planes = run_of(grid, 5), grid.interfaces()
    coarse = np.array([raster.values > 1 for raster in run])
    assert np.array_equal(run.probability(["sand", "gravel", 3]).values[grid.active], coarse.mean(axis=0)[grid.active])
    thickness = coarse.sum(axis=1) * (planes[0] - planes[-1]) / 10
    assert np.allclose(run.thickness(["sand", "gravel"]).values[:, :7], thickness.mean(axis=0)[:, :7])
    assert np.allclose(run.thickness(["sand", "gravel"], 0).values[:, :7], thickness.min(axis=0)[:, :7])
    clay = np.array([raster.values == 1 for raster in run])
    depths = np.median(np.where(clay.any(axis=1), clay.argmax(axis=1) * (planes[0] - planes[-1]) / 10, np.inf), axis=0)
    assert np.allclose(run.depth_to("clay").values, np.where(np.isinf(depths), np.nan, depths), equal_nan=True)
    assert np.isnan(run.thickness("clay").values[:, 7]).all()


@pytest.mark.parametrize("layering", ["level", "proportional"])
def test_flopy_loads_the_grid_and_the_conductivity_of_each_realization(tmp_path, layering):
    grid = wedge(layering)[0]
    run = run_of(grid)
    folders = gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY, anisotropy=2)
    assert len(folders) == 3
    model, facies = loaded(folders[2]), run[2].values[grid.active].astype(int) - 1
    assert np.array_equal(model.dis.idomain.array == 1, grid.active)
    assert np.allclose(model.modelgrid.top_botm, grid.interfaces())
    assert np.allclose(model.modelgrid.ycellcenters, grid.plan().centres()[:, 1].reshape(3, 8))
    assert np.allclose(model.npf.k.array[grid.active], np.array([0.001, 100, 10])[facies])
    assert np.allclose(model.npf.k33.array[grid.active], np.array([0.0005, 20, 5])[facies])
    with pytest.raises(gr.InputError, match="not empty"):
        gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY)


def discharge(model):
    """Of the steady flow between the fixed heads, by finite volumes on what FloPy read."""
    shape, size = model.modelgrid.shape, 10.0
    cells, thickness = np.arange(np.prod(shape)).reshape(shape), -np.diff(model.modelgrid.top_botm, axis=0)
    halves = [thickness / model.npf.k33.array / size**2, *[1 / (model.npf.k.array * thickness)] * 2]
    links = []
    for axis, half in enumerate(halves):
        own, resistance = np.moveaxis(cells, axis, 0), np.moveaxis(half, axis, 0)
        links.append([own[1:].ravel(), own[:-1].ravel(), 2 / (resistance[1:] + resistance[:-1]).ravel()])
    first, second, conductance = map(np.concatenate, zip(*links))
    matrix = coo_matrix((conductance, (first, second)), (cells.size,) * 2)
    matrix, heads = csgraph.laplacian(matrix + matrix.T).tocsr(), np.full(cells.size, np.nan)
    for cell, head in model.chd.stress_period_data.get_data(0):
        heads[cells[cell]] = head
    free = np.isnan(heads)
    heads[free] = spsolve(matrix[free][:, free], -matrix[free][:, ~free] @ heads[~free])
    return (matrix @ heads)[~free & (heads == 1)].sum(), heads.reshape(shape)


@pytest.mark.parametrize("coarsen", [1, 4])
def test_coarser_layers_keep_the_flow_along_and_the_resistance_through_the_beds(tmp_path, coarsen):
    grid = gr.Grid(6, 3, 10, cell=(10, 10, 1), origin=(1000, 2000, 0), crs="EPSG:28992").between(top=10.0, bottom=-1)
    sand = np.array([1, 0, 0, 1, 1, 1, 0, 1, 0, 1])
    run = run_of(grid, 1, proportions={"sand": sand, "gravel": 0})
    folder = gr.write_modflow(
        run,
        tmp_path / "model",
        {**CONDUCTIVITY, "clay": (0.001, 0.0005)},
        coarsen=coarsen,
        heads={"west": 1, "east": 0},
    )[0]
    model, beds = loaded(folder), np.where(sand, 10, 0.001)
    assert (model.dis.nlay.data, model.dis.length_units.data, model.dis.xorigin.data) == (
        -(-10 // coarsen),
        "meters",
        1000,
    )
    assert discharge(model)[0] == pytest.approx(beds.sum() * 30 / 50, rel=1e-5)  # Darcy
    resistance = (-np.diff(model.modelgrid.top_botm, axis=0) / model.npf.k33.array).sum(axis=0)
    assert np.allclose(resistance, (1 / np.where(sand, 10, 0.0005)).sum(), rtol=1e-5)


@needs_modflow
def test_modflow_gives_the_heads_and_the_flow_of_finite_volumes(tmp_path):
    run = run_of(gr.Grid(9, 7, 6, cell=(10, 10, 1)), 1)
    (folder,) = gr.write_modflow(run, tmp_path / "model", CONDUCTIVITY, heads={"west": 1, "east": 0})
    (flow, heads), found = discharge(loaded(folder)), solve(folder)
    assert np.allclose(found.heads, heads, atol=1e-5)
    assert (found.inflow, found.outflow) == pytest.approx((flow, flow), rel=1e-4)


def test_a_continuous_run_gives_the_conductivity(tmp_path):
    grid = wedge("top")[0]
    run = gr.simulate(gr.TurningBands(gr.Covariance("spherical", scale=30), mean=0), grid, seed=1)
    with pytest.raises(gr.InputError, match=r"no usable conductivity.*'log10'"):
        gr.write_modflow(run, tmp_path / "model")
    model = loaded(gr.write_modflow(run, tmp_path / "model", "log10")[0])
    assert np.allclose(model.npf.k.array[grid.active], 10 ** run[0].values[grid.active])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"sand": 1}, "given for clay, gravel"),
        ({**CONDUCTIVITY, "silt": 1}, "no facies 'silt'"),
        ({"sand": 0}, "above 0"),
    ],
)
def test_bad_conductivities_are_refused_before_any_file(tmp_path, given, words):
    with pytest.raises(gr.InputError, match=words):
        gr.write_modflow(run_of(wedge("top")[0], 1), tmp_path / "model", given)
    assert not (tmp_path / "model").exists()
