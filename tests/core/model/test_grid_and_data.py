import numpy as np
import pytest
from matplotlib.path import Path

import georealize as gr
from georealize.core.data.conditioning import Conditioning, hard_data
from georealize.core.grids.variable import Variable

GRID = gr.Grid(6, 4, cell=(10, 5), origin=(400_000, 5_000_000), crs="EPSG:32632")
FACIES = Variable("rock", (0.0, 1.0, 14.2))


def placed(points=None, known=None, variable=FACIES, grid=GRID):
    notes = []
    data = Conditioning(points=points, known=known).on(grid, notes.append)
    return hard_data(grid, data, variable, notes.append), notes


def at(*offsets):
    return np.add(offsets, GRID.origin)


def test_arrays_start_in_the_north_and_on_top():
    grid = gr.Grid(4, 3, 2, cell=(1, 2, 5), origin=(10, 20, -10))
    assert grid.shape == (2, 3, 4)
    assert grid.centres()[0].tolist() == [10.5, 25, -2.5]
    assert grid.locate(grid.centres()).tolist() == list(range(24))
    assert grid.locate(np.array([(10, 20, -10), (14, 26, 0), (14.01, 26, 0)])).tolist() == [20, 3, -1]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: gr.Grid(0, 5), "nx"),
        (lambda: gr.Grid(5, 5, cell=(1, -1)), "positive"),
        (lambda: gr.Grid(5, 5, 5, cell=(1, 1)), "3 finite numbers"),
        (lambda: gr.Grid(10**6, 10**6), "larger cell size"),
        (lambda: gr.Grid(5, 5, crs="EPSG:1"), "unknown"),
        (lambda: gr.Grid(5, 4, mask=np.ones((5, 4))), "mask has shape"),
        (lambda: gr.Raster(np.zeros((4, 5)), gr.Grid(4, 5)), "shape"),
        (lambda: gr.Raster(np.arange(900).reshape(30, 30) / 7, None, True, "dem"), "'dem' is marked categorical"),
        (lambda: gr.Points([(0, np.nan)], [1]), "coordinate is missing"),
        (lambda: gr.Points([(0, 0), (1, 1)], [1]), "2 points but 1 value"),
        (lambda: gr.Blocks.from_masks([np.ones((2, 2))], [np.nan], 1), "target is missing"),
        (lambda: gr.Blocks.from_masks([np.ones((2, 2))], [1, 2], 1), "1 block but 2 targets"),
        (lambda: gr.Blocks.from_polygons(GRID, [[(0, 0), (1, 0), (1, 1)]], [1], 1, name="zones"), "'zones'.*overlaps"),
        (lambda: gr.Blocks.from_raster(GRID, gr.Raster(np.ones((2, 2))), 1), "does not overlap"),
        (lambda: placed(gr.Points([(0, 0)], [1], name="wells")), "'wells'.*do not overlap the grid.*CRS"),
        (lambda: placed(gr.Points(at((1, 1)), [7], name="wells")), "'wells': facies 7 .* not in 'rock'.*Recode"),
        (lambda: placed(gr.Points(at((1, 1)), [0]), gr.Raster(np.ones((4, 6)))), "disagree with the known raster"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(gr.InputError, match=words):
        make()


def test_dropped_and_merged_points_are_counted_once():
    points = gr.Points(at((1, 1), (2, 2), (60, 20), (99, 0), (30, 7)), [1, 2, 5, 5, np.nan], name="wells")
    values, notes = placed(points, variable=Variable())
    assert (values[3, 0], values[0, 5], np.isfinite(values).sum()) == (1.5, 5, 2)
    for words in (
        "dropped 1 point without a value (5)",
        "dropped 1 point outside the grid (4)",
        "merged 2 points (1, 2)",
    ):
        assert sum(words in note for note in notes) == 1
    assert len(notes) == 3


def test_a_code_survives_single_precision():
    assert placed(gr.Points(at((1, 1)), [np.float32(14.2)]))[0][3, 0] == 14.2


def test_points_and_rasters_in_another_crs_are_reprojected():
    # The central meridian of UTM zone 32 is 9° E, and 45° N lies at y = 4,982,950.4 m on it.
    grid = gr.Grid(5, 5, cell=10, origin=(499_975, 4_982_925), crs=32632)
    assert placed(gr.Points([(9, 45)], [1], "EPSG:4326"), grid=grid)[0][2, 2] == 1
    halves = gr.Raster([[0, 1]], gr.Grid(2, 1, cell=1, origin=(8.00005, 44.5), crs=4326))
    assert placed(known=halves, grid=grid)[0][0].tolist() == [0, 0, 0, 1, 1]


def random_polygon(generator):
    angles = np.sort(generator.uniform(0, 2 * np.pi, 9))
    return generator.uniform(5, 25, 2) + generator.uniform(4, 14, (9, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )


@pytest.mark.parametrize("seed", range(5))
def test_polygons_cover_their_cell_centres_or_their_areas(seed):
    grid, ring = gr.Grid(15, 20, cell=(2, 1.5)), random_polygon(np.random.default_rng(seed))
    assert (
        gr.Blocks.from_polygons(grid, [ring], [0], 1).cells.tolist()
        == np.flatnonzero(Path(ring).contains_points(grid.centres())).tolist()
    )
    fine = Path(ring).contains_points(gr.Grid(600, 800, cell=(2 / 40, 1.5 / 40)).centres())
    areas = fine.reshape(20, 40, 15, 40).mean(axis=(1, 3)).ravel()
    blocks, found = gr.Blocks.from_polygons(grid, [ring[:: 1 - seed % 2 * 2]], [0], 1, weighted=True), np.zeros(300)
    found[blocks.cells] = blocks.weights
    assert found / found.sum() * areas.sum() == pytest.approx(areas, abs=0.02)


def test_holes_slivers_and_shared_edges():
    def box(a, b, c, d):
        return [(a, b), (c, b), (c, d), (a, d)]

    ring = {"type": "Polygon", "coordinates": [box(0, 0, 6, 6), box(2, 2, 4, 4)]}
    shapes = [ring, box(7.1, 7.1, 7.2, 7.2), box(8, 8, 14, 14), box(20, 20, 22, 22)]
    blocks = gr.Blocks.from_polygons(gr.Grid(10, 10), shapes, [1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4])
    assert (blocks.sizes.tolist(), blocks.tolerances.tolist()) == ([32, 1, 4], [0.1, 0.2, 0.3])
    assert [note[-4:] for note in blocks.notes] == ["(4).", "(3).", "(2)."]
    assert gr.Blocks.from_polygons(gr.Grid(10, 10), [ring], [1], 1, weighted=True).sizes.tolist() == [32]
    tiles = [box(x, y, x + 2.5, y + 2.5) for x in (0, 2.5) for y in (0, 2.5)]
    assert sorted(gr.Blocks.from_polygons(gr.Grid(5, 5), tiles, [0] * 4, 1).cells) == list(range(25))


@pytest.mark.parametrize("grid", [gr.Grid(9, 7, cell=(1, 2)), gr.Grid(9, 7, 5, cell=(1, 2, 3))])
def test_rays_weigh_cells_by_their_length(grid):
    generator = np.random.default_rng(0)
    ends = generator.uniform(0, 1, (2, 6, grid.ndim)) * np.multiply(grid.cell, grid.shape[::-1])
    slowness, along = generator.random(grid.shape), np.linspace(0, 1, 100_001)[:, None]
    crossed = [grid.locate(a + along * (b - a)) for a, b in zip(*ends)]
    weighted = gr.Blocks.from_rays(grid, *ends, np.zeros(6), 1, weighted=True)
    assert weighted.means(slowness) == pytest.approx([slowness.ravel()[cells].mean() for cells in crossed], abs=1e-4)
    plain = gr.Blocks.from_rays(grid, *ends, np.zeros(6), 1)
    assert [cells.tolist() for cells in plain.members()] == [np.unique(cells).tolist() for cells in crossed]


def test_a_coarse_raster_gives_one_block_for_each_informed_cell():
    fine = np.arange(24.0).reshape(4, 6)
    means = fine.reshape(2, 2, 2, 3).mean(axis=(1, 3))
    means[0, 1] = np.nan
    blocks = gr.Blocks.from_raster(GRID, gr.Raster(means, gr.Grid(2, 2, cell=(30, 10), origin=GRID.origin)), 0.5)
    assert blocks.means(fine).tolist() == blocks.targets.tolist() == [4, 16, 19]
    assert blocks.notes == ()


def test_blocks_are_cut_to_the_mask_and_tied_to_their_grid():
    blocks = gr.Blocks.from_masks(np.indices((4, 6))[1] // 3 == [[[0]], [[1]]], [1, 2], 0.1)
    cut = blocks.on(gr.Grid(6, 4, mask=np.indices((4, 6))[1] < 2))
    assert (cut.sizes.tolist(), len(cut.notes)) == ([8], 2)
    assert len(blocks + blocks) == 4
    with pytest.raises(gr.InputError, match="another grid"):
        blocks.on(gr.Grid(4, 6))


def test_named_points_match_by_name_and_are_refused_as_numbers(channels):
    wells, grid = gr.Points([(5, 5), (95, 95)], ["sand", "clay"]), gr.Grid(10, 10, cell=10)
    values = gr.simulate(gr.DirectSampling(channels), grid, wells)[0].values
    assert (values[9, 0], values[0, 9]) == (1, 0)
    model = gr.Covariance("spherical", 1, 30)
    for run in (lambda: gr.simulate(gr.TurningBands(model), grid, wells), lambda: gr.krige(model, grid, wells)):
        with pytest.raises(gr.InputError, match="hold text"):
            run()
