import numpy as np
import pytest

import georealize as gr
from support.boreholes import logs, wedge

LAYERINGS = ("level", "top", "bottom", "proportional")
pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")


def two_facies():
    rule = gr.TruncationMap.rectangular({"clay": 0.5, "sand": 0.5})
    return gr.Plurigaussian(rule, gr.Covariance("spherical", scale=(60, 60, 4)), scans=5)


@pytest.mark.parametrize("layering", LAYERINGS)
def test_cells_fill_the_space_between_the_surfaces_and_pinch_out(layering):
    grid, top, bottom = wedge(layering)
    planes, filled = grid.interfaces(), grid.active.any(axis=0)
    assert filled[0].tolist() == [True] * 7 + [False] or not filled[0, 6:].any()
    assert np.allclose(planes[0][filled], top[filled])
    assert np.allclose(planes[-1][filled], bottom[filled])
    assert np.array_equal(-np.diff(planes, axis=0) > 0, grid.active)
    cells = np.flatnonzero(grid.active)
    centres = grid.centres(cells)
    assert np.array_equal(grid.locate(centres), cells)
    for share in (0.01, 0.99):  # also near the surfaces, where cells are cut or stretched
        centres[:, 2] = (share * planes[:-1] + (1 - share) * planes[1:]).ravel()[cells]
        assert np.array_equal(grid.locate(centres), cells)
    expected = {"level": 10 + 0 * top, "top": top - 10, "bottom": bottom + 10, "proportional": (top + bottom) / 2}
    assert np.allclose(planes[5, :, :3], expected[layering][:, :3])


def test_a_surface_from_points_is_their_kriging():
    rng = np.random.default_rng(1)
    collars = gr.Points(rng.uniform(0, 80, (12, 2)), rng.uniform(10, 20, 12))
    grid = gr.Grid(8, 8, 20, cell=(10, 10, 1)).between(top=collars)
    assert np.allclose(grid.top, gr.krige(gr.Covariance("linear"), grid.plan(), collars).estimate.values)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gr.Grid(4, 4).between(top=1), "3-D grid"),
        (lambda: gr.Grid(4, 4, 4).between(top=1, bottom=3), "elevations, not depths"),
        (lambda: gr.Grid(4, 4, 4).between(bottom=1, layering="top"), "follow the top"),
        (lambda: gr.Grid(4, 4, 4).between(top="dem.tif"), "Raster, Points or a number"),
        (lambda: gr.Grid(4, 4, 4, origin=50).between(top=gr.Raster(np.ones((2, 2)))), "no data where"),
        (lambda: gr.Raster(np.ones((2, 2, 2))).section([(5, 5), (9, 9)]), "does not cross the model"),
        (lambda: gr.simulate(two_facies(), gr.Grid(4, 4, 4), logs((90, 1, 4, [(1, "sand")]))), "through no cell"),
        (lambda: gr.simulate(two_facies(), gr.Grid(4, 4, 4), proportions={"sand": [0.1, 0.2]}), "each of the 4 layers"),
        (lambda: gr.simulate(two_facies(), gr.Grid(4, 4, 4), proportions="layer"), "come from logs"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(gr.InputError, match=words):
        make()


@pytest.mark.parametrize("layering", LAYERINGS)
def test_a_cell_takes_the_mean_of_a_deviated_hole_as_brute_force_does(layering):
    grid, rng = wedge(layering)[0], np.random.default_rng(2)
    beds, down = list(zip(rng.uniform(0.2, 3, 30), rng.normal(size=30))), np.array([0.8, 0.36, -0.48])
    points = logs((2, 3, 19.5, beds, down)).in_cells(grid)
    depths = np.arange(0.0005, sum(bed[0] for bed in beds), 0.001)
    values = np.array(beds)[np.searchsorted(np.cumsum([bed[0] for bed in beds]), depths), 1]
    cells = grid.locate((2, 3, 19.5) + depths[:, None] * down)
    means = {cell: values[cells == cell].mean() for cell in np.unique(cells[cells >= 0]) if grid.active.flat[cell]}
    assert grid.locate(points.coordinates).tolist() == list(means)
    assert np.allclose(points.values, list(means.values()), atol=0.02)


def test_a_cell_takes_the_longest_facies_and_lost_clays_are_told():
    beds = [(0.7, "sand"), (0.3, "clay")] * 3 + [(0.3, "clay"), (0.4, "sand"), (0.3, "clay")]
    ensemble = gr.simulate(two_facies(), gr.Grid(3, 3, 4), logs((0.5, 0.5, 4, beds)))
    assert ensemble[0].values[:, 2, 0].tolist() == [2, 2, 2, 1]
    assert "clay from 37.5% to 25.0%, sand from 62.5% to 75.0%. Thin beds of clay are lost" in ensemble.notes[0]


def test_conflicting_points_follow_the_majority():
    points = gr.Points([(0.1, 0.1, 0.1), (0.2, 0.2, 0.2), (0.3, 0.3, 0.3)], ["clay", "sand", "sand"])
    ensemble = gr.simulate(two_facies(), gr.Grid(3, 3, 4), points)
    assert ensemble[0].values[3, 2, 0] == 2
    assert "overrules 1 point (1)" in ensemble.notes[0]


def methods():
    image = gr.Raster(1 + (np.arange(12)[:, None, None] // 3 % 2 + np.zeros((12, 12, 12))), categorical=True)
    model = gr.Covariance("spherical", scale=(60, 60, 4))
    return {
        "DirectSampling": lambda: gr.DirectSampling(image),
        "QuickSampling": lambda: gr.QuickSampling(image),
        "Annealing": lambda: gr.Annealing(gr.PatternHistogram.from_raster(image, "2x2x2"), sweeps=5),
        "TurningBands": lambda: gr.TurningBands(model),
        "CirculantEmbedding": lambda: gr.CirculantEmbedding(model),
    }


@pytest.mark.parametrize("name", methods())
def test_every_method_keeps_the_logs_at_their_true_elevations(name):
    grid, top, _ = wedge("top")
    holes = logs((5, 5, top[0, 0], [(6, 1), (6, 2)]), (35, 25, top[0, 3], [(4, 2), (4, 1)]))
    values = gr.simulate(methods()[name](), grid, holes, seed=1)[0].values
    assert values[:6, 2, 0].tolist() == [1, 1, 1, 2, 2, 2]
    assert values[:4, 0, 3].tolist() == [2, 2, 1, 1]
    assert np.array_equal(~np.isnan(values), grid.active)


def test_simulation_follows_the_layers():
    grid = wedge("proportional")[0]
    method = gr.TurningBands(gr.Covariance("spherical", scale=(1e6, 1e6, 2)), mean=0)
    values = gr.simulate(method, grid, gr.Points([(5, 5, 15.0)], [3]), seed=1)[0].values
    assert np.allclose(values[2, :, :7], 3, atol=0.1)
    assert np.nanstd(values[:, 0, 0]) > 0.5


def test_a_run_and_its_files_keep_the_surfaces(tmp_path):
    grid = wedge("proportional")[0]
    holes = logs((5, 5, 20, [(8, "sand"), (12, "clay")]))
    first = gr.simulate(two_facies(), grid, holes, proportions="elevation", seed=1, output=tmp_path / "run")
    opened = gr.open_ensemble(tmp_path / "run")
    again = gr.simulate(**{**opened.inputs(), "realizations": 2}, output=tmp_path / "run")
    assert np.array_equal(again[0].values, first[0].values, equal_nan=True)
    for other in (opened.grid, gr.read_raster(tmp_path / "run" / "entropy.tif").grid):
        assert np.array_equal(other.interfaces(), grid.interfaces())
    gr.write_raster(opened[0], tmp_path / "model.vtk")
    start = (tmp_path / "model.vtk").read_bytes().split(b"POINTS 396 double\n")[1]
    corners = np.frombuffer(start, ">f8", 3 * 396).reshape(11, 4, 9, 3)
    assert np.allclose(corners[0, 0, 1], (10, 0, 1))  # between the bottoms 0 and 2
    assert np.allclose(corners[-1, 3, 0], (0, 30, 20))
    with pytest.warns(gr.InputWarning, match="level layers only"):
        gr.write_raster(opened[0], tmp_path / "model.gslib")


@pytest.mark.parametrize("layering", LAYERINGS)
def test_a_section_is_at_true_elevations(layering):
    grid, top, bottom = wedge(layering, 40)
    elevations = gr.Raster(np.where(grid.active, grid.centres()[:, 2].reshape(grid.shape), np.nan), grid)
    section = elevations.section([(5, 25), (5, 5), (75, 5)])
    along, z = section.grid.centres().T
    values, column = section.values.ravel(), np.maximum((along - 15) // 10, 0).astype(int)
    assert section.grid.bounds == pytest.approx((0, 0, 90, 20))
    assert np.array_equal(~np.isnan(values), (z < top[0, column]) & (z > bottom[0, column]))
    assert np.nanmax(np.abs(values - z)) < 0.5


def test_polygons_and_rays_use_true_elevations():
    grid, _, bottom = wedge("proportional")
    square = [(20, 0), (30, 0), (30, 10), (20, 10)]
    run = gr.simulate(two_facies(), grid, proportions={"sand": 1})
    found = gr.polygon_statistics(run, [square], facies="sand", z_ranges=(0, 9))
    assert found.areas[0, 0] == pytest.approx(100 * (9 - bottom[0, 2]))
    ray = gr.Blocks.from_rays(grid, [(1, 5, 10)], [(39, 5, 11)], [1], 1, weighted=True)
    cells = grid.locate(np.linspace((1, 5, 10), (39, 5, 11), 9999))
    assert np.allclose(ray.weights / ray.weights.sum(), np.bincount(cells)[ray.cells] / 9999, atol=1e-3)


def test_the_grid_follows_from_the_holes():
    rng = np.random.default_rng(3)
    depths = [300] + [30] * 19
    holes = logs(
        *((*rng.uniform(0, 1000, 2), rng.uniform(5, 9), [(2, "sand"), (2, "clay")] * (d // 4)) for d in depths)
    )
    grid = holes.grid()
    assert grid.cell[2] == 1
    assert -24 < grid.interfaces().min() < -19  # the one deep hole does not set the bottom
    collars = holes.surface()
    assert np.abs(grid.top.ravel()[grid.plan().locate(collars.coordinates)] - collars.values).max() < 0.7


@pytest.mark.parametrize("by", ["layer", "elevation"])
def test_proportions_follow_a_trend_and_not_the_noise(by):
    rng, truth = np.random.default_rng(4), np.linspace(0.9, 0.1, 40)
    beds = [[(1, "sand" if rng.random() < share else "clay") for share in truth] for _ in range(25)]
    holes = logs(*((*rng.uniform(0, 100, 2), 40, own) for own in beds))
    grid = gr.Grid(10, 10, 40, cell=(10, 10, 1)).between(top=40, layering="top")
    shares = holes.proportions(grid, by)["sand"]
    shares = shares if by == "layer" else shares.values[:, 0, 0]
    counted = np.mean([[name == "sand" for _, name in own] for own in beds], axis=0)
    assert np.std(shares - truth) < 0.6 * np.std(counted - truth)
    run = gr.simulate(two_facies(), grid, proportions=holes.proportions(grid, by), realizations=20, seed=1)
    assert np.abs(run.probability("sand").values.mean(axis=(1, 2)) - shares).mean() < 0.06
