"""Bodies, fences and block diagrams, against sums over cells and against rays."""

import threading

import numpy as np
import pytest
from matplotlib.colors import to_rgb

import georealize as gr
from georealize.core.errors import Cancelled
from georealize.core.grids.bodies import skin
from georealize.core.plotting.block_diagram import BlockDiagram
from georealize.core.plotting.depth_buffer import nearest_faces
from georealize.core.plotting.scene import scene_of
from georealize.core.progress import Task
from support.solids import ALONG, enclosed, made_holes, sloping, vector_areas

LAYERINGS = ["level", "top", "bottom", "proportional"]


def pinched(layering, seed=2):
    """Rough surfaces that cross, so that neighbouring columns match nowhere and some are empty."""
    rng, grid = np.random.default_rng(seed), gr.Grid(7, 6, 9, cell=(10, 15, 2), origin=(500, 900, 0))
    top, bottom = (gr.Raster(rng.uniform(*ends, (6, 7)), grid.plan()) for ends in ((4, 18), (0, 7)))
    grid = grid.between(top, bottom, layering)
    return gr.Raster(np.where(grid.active, rng.integers(1, 3, grid.shape), np.nan), grid, True)


@pytest.mark.parametrize("depths", [None, (1.3, 6.1)])
@pytest.mark.parametrize("layering", LAYERINGS)
def test_a_body_is_closed_and_holds_the_volume_of_its_cells(layering, depths):
    raster = pinched(layering)
    planes = raster.grid.interfaces()
    upper, lower = (np.inf, -np.inf) if depths is None else (planes[0] - depths[0], planes[0] - depths[1])
    heights = (np.minimum(planes[:-1], upper) - np.maximum(planes[1:], lower)).clip(0)
    scene = scene_of(raster, [1, 2], depths=depths)
    for code, body in zip((1, 2), scene.bodies):
        volume = 150 * heights[raster.values == code].sum()
        assert [*enclosed(body.corners), scene.volumes[body.name]] == pytest.approx([volume] * 4, rel=1e-12)
        assert vector_areas(body.corners).sum(axis=0) == pytest.approx([0, 0, 0], abs=1e-7)


@pytest.mark.parametrize("layering", LAYERINGS)
def test_each_face_has_its_facies_behind_it_and_nothing_before_it(layering):
    raster, rng = pinched(layering), np.random.default_rng(1)
    grid, values = raster.grid, np.nan_to_num(raster.values * (rng.random(raster.values.shape) < 0.8)).astype(int)
    corners, classes = skin(grid, values.reshape(grid.nz, -1), grid.columns.interfaces())
    places = corners[:, 0] + sum(rng.random((len(corners), 1)) * (corners[:, at] - corners[:, 0]) for at in (1, 3))
    for side, expected in ((-1, classes), (1, 0)):
        probes = places + side * 1e-4 * np.sign(vector_areas(corners))
        columns = grid.plan().locate(probes[:, :2])
        planes = grid.interfaces().reshape(grid.nz + 1, -1)[:, columns]
        inside = (planes[1:] < probes[:, 2]) & (probes[:, 2] < planes[:-1]) & (columns >= 0)
        assert ((inside * values.reshape(grid.nz, -1)[:, columns]).sum(axis=0) == expected).all()


def test_a_box_of_many_cells_has_six_faces():
    values = np.zeros((20, 30, 40))
    values[3:9, 5:25, 7:] = 1
    [body] = scene_of(gr.Raster(values), above=0.5).bodies
    assert (len(body.corners), enclosed(body.corners)) == (6, pytest.approx([6 * 20 * 33] * 3))


@pytest.mark.parametrize("layering", ["level", "proportional"])
def test_a_fence_shows_the_cells_along_its_line_and_has_no_gap(layering):
    raster, line = sloping(layering), np.array([(-100, 30), (430, 333), (430, 20), (900, 20.0)])
    scene, area = scene_of(raster, lines=line), 0
    for piece in scene.fences:
        assert (
            raster.values.ravel()[raster.grid.locate(piece.corners.mean(axis=1))]
            == raster.variable.code_of(piece.label)
        ).all()
        area += np.linalg.norm(vector_areas(piece.corners), axis=1).sum()
    steps = (np.arange(20_000) + 0.5)[:, None] / 20_000
    tops = [(start + steps * (end - start))[:, 0] for start, end in zip(line, line[1:])]
    heights = [np.where(x < 0, 0, 20.25 + x // 50 / 2).mean() for x in tops]
    assert area == pytest.approx(heights @ np.linalg.norm(np.diff(line, axis=0), axis=1), rel=1e-4)


def test_a_stored_probability_is_not_above_itself():
    raster = gr.Raster(np.float32([0.3, 0.4, 0.7, 1]).reshape(4, 1, 1), kind="probability")
    scene = scene_of(raster, above=0.3, lines=[(0, 0.5), (1, 0.5)])
    assert scene.volumes == {"above 0.3": 3}
    assert [piece.label for piece in scene.fences] == ["0.3 to 0.4", "0.4 to 0.5", "0.7 to 0.8", "0.9 to 1"]


def test_logs_end_with_the_model_and_those_left_out_are_named():
    notes = []
    scene = scene_of(sloping(), holes=made_holes([100, 5000]), depths=(0, 6), task=Task(note=notes.append))
    ends = {piece.label: piece.corners[0, :, 2].tolist() for piece in scene.logs}
    assert (ends["clay"], ends["sand"]) == ([21, 17], pytest.approx([17, 14.25]))
    assert notes == ["The view leaves out 1 hole beyond the model (H01)."]


def test_the_nearest_face_is_the_one_that_a_ray_meets_first():
    rng = np.random.default_rng(1)
    start, first, second = rng.uniform(0, 40, (60, 3)), *rng.normal(0, 12, (2, 60, 3))
    seen, _ = nearest_faces(
        np.stack([start, start + first, start + first + second, start + second], 1), (30, 40), Task()
    )
    pixels = np.indices((30, 40))[::-1].reshape(2, -1) + 0.5
    u, v = np.linalg.solve(np.stack([first, second], 2)[:, :2], pixels - start[:, :2, None]).transpose(1, 0, 2)
    near = np.where(
        (abs(u - 0.5) < 0.5) & (abs(v - 0.5) < 0.5), start[:, 2:] + u * first[:, 2:] + v * second[:, 2:], -np.inf
    )
    assert np.array_equal(seen.ravel(), np.where(np.isinf(near).all(axis=0), -1, near.argmax(axis=0)))


@pytest.mark.parametrize(("azimuth", "left", "right"), [(170, "clay", "sand"), (350, "sand", "clay")])
def test_a_block_diagram_is_not_mirrored_and_names_its_scales(azimuth, left, right):
    grid = gr.Grid(2, 1, 2, cell=(500, 100, 10), crs="EPSG:32632")
    raster = gr.Raster(np.tile([1, 2], (2, 1, 1)), grid, True, legend={1: "clay", 2: "sand"})
    figure = raster.plot_block(["clay", "sand"], azimuth=azimuth)
    image, colours = figure.axes[0].images[0].get_array(), dict(zip(("clay", "sand"), raster.variable.colours()))
    for name, share in ((left, 0.25), (right, 0.75)):
        shown, own = image[len(image) // 2, int(share * image.shape[1]), :3], np.array(to_rgb(colours[name]))
        assert np.allclose(shown / shown.sum(), own / own.sum(), atol=0.01)
    assert {"Easting (m)", "Elevation (m)", "1000"} <= {text.get_text() for text in figure.axes[0].texts}


def test_the_long_parts_can_be_cancelled():
    stop = threading.Event()
    stop.set()
    for work in (lambda task: scene_of(sloping(), task=task), lambda task: BlockDiagram(scene_of(sloping()), task)):
        with pytest.raises(Cancelled):
            work(Task(stop))


@pytest.mark.parametrize(
    ("raster", "given", "message"),
    [
        (sloping(), {"facies": "granite"}, "has no facies 'granite'"),
        (sloping(), {"above": 1}, "take no limit"),
        (sloping(), {"depths": (90, 99)}, "No cell has a value"),
        (sloping(), {"lines": [ALONG, [(0, 900), (9, 900)]]}, "B–B′ does not cross"),
        (gr.Raster(np.ones((2, 2, 2))), {"above": 1}, "No cell is above 1"),
        (gr.Raster(np.ones((2, 2, 2))), {"facies": 1}, "is continuous"),
        (gr.Raster(np.ones((2, 2))), {}, "single layer"),
        (gr.Raster(np.ones((2, 2, 2)), gr.Grid(2, 2, 2, crs=4326)), {}, "projected CRS"),
    ],
)
def test_bad_input_is_refused(raster, given, message):
    with pytest.raises(gr.InputError, match=message):
        raster.plot_block(**given)
