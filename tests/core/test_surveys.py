import math

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.blocks.misfit import misfits
from georealize.core.data.blocks.rays import crosshole_survey
from georealize.core.data.blocks.slowness import to_slowness
from georealize.core.data.images.training import Training
from georealize.core.formats.tables.travel_times import read_travel_times
from georealize.core.grids.variable import Legend
from georealize.core.methods.multipoint.blocks.reach import reachable_means
from support.data import data_file

PAPER = [(0.025, 6.875), (0.025, 0.125)], [(3.975, 6.875), (3.975, 0.125)]
SIX = (1, 2, 3, 4, 5, 6)


@pytest.fixture
def table(tmp_path):
    def write(*rows):
        (tmp_path / "times.csv").write_text("\n".join(["sx,sz,rx,rz,t,dt", *rows]) + "\n")
        return tmp_path / "times.csv"

    return write


def test_the_survey_of_the_paper_has_694_rays():
    rays, grid = crosshole_survey(*PAPER, 0.25, 50), gr.Grid(80, 140, cell=0.05)
    blocks = rays.through(gr.Raster(np.full(grid.shape, 12.0), grid), 0.8).blocks(grid)
    assert (len(rays), blocks.sizes.min(), blocks.sizes.max()) == (694, 80, 1 + 79 + 90)
    assert np.allclose(blocks.targets, 12)
    assert np.allclose(blocks.tolerances * rays.lengths, 0.8)


@pytest.mark.parametrize(("angle", "expected"), [(0, 5), (44.9, 23), (45, 25), (90, 25)])
def test_the_largest_angle_is_included_also_far_from_the_origin(angle, expected):
    x = 5_000_000.1
    assert len(crosshole_survey([(x, 0.4), (x, 0)], [(x + 0.4, 0.4), (x + 0.4, 0)], 0.1, angle)) == expected


def test_antennas_follow_a_bent_borehole():
    rays = crosshole_survey([(0, 0), (0, -5), (3, -9)], [(20, 0), (20, 0)], 2.5, 90)
    assert np.allclose(rays.sources, [(0, 0), (0, -2.5), (0, -5), (1.5, -7), (3, -9)])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((*PAPER, 0), "Widen the spacing"),
        ((*PAPER, 1e-9), "Widen the spacing"),
        ((*PAPER, 0.005), "more than the limit"),
        ((PAPER[0], PAPER[0]), "Move them apart"),
        ((PAPER[0], [(1, 50), (1, 40)]), "flattest ray"),
        ((0, 4), "two or more"),
        ((*PAPER, 0.25, 120), "from 0 to 90"),
    ],
)
def test_an_impossible_survey_is_refused(arguments, message):
    with pytest.raises(gr.InputError, match=message):
        crosshole_survey(*arguments)


def test_weighted_times_are_those_of_two_layers():
    slowness = gr.Raster(np.repeat([[10.0], [20.0], [20.0]], 4, axis=1))
    rays = crosshole_survey([(0, 3), (0, 3)], [(4, 0), (4, 0)], 1, 90)
    assert rays.through(slowness, 1, weighted=True).times == pytest.approx(5 / 3 * 10 + 10 / 3 * 20)
    with pytest.raises(gr.InputError, match="no travel times"):
        rays.blocks(slowness.grid)
    with pytest.raises(gr.InputError, match="leave the raster"):
        crosshole_survey(*PAPER).through(slowness, 1)


def test_coverage_counts_rays_and_keeps_their_length():
    level = crosshole_survey([(0, 2.5), (0, 1.5)], [(4, 2.5), (4, 1.5)], 1, 0)
    assert level.coverage(gr.Grid(4, 3)).values.tolist() == [[1] * 4, [1] * 4, [0] * 4]
    rays = crosshole_survey(*PAPER, 1)
    assert rays.coverage(gr.Grid(16, 28, cell=0.25), weighted=True).values.sum() == pytest.approx(rays.lengths.sum())


def test_times_become_slownesses_at_elevations(table):
    rays = read_travel_times(table("0,1,4,4,50,0.5"), ["sx", "sz", "rx", "rz", "t", "dt"], surface=30)
    assert (rays.sources.tolist(), rays.receivers.tolist()) == ([[0, 29]], [[4, 26]])
    assert (rays.slownesses.tolist(), rays.tolerances.tolist()) == ([10], [0.1])
    rays = read_travel_times(table("0,1,4,4,50,0.5"), SIX[:5], vertical="elevation", error=1)
    assert (rays.receivers.tolist(), rays.tolerances.tolist()) == ([[4, 4]], [0.2])


def test_repeats_in_either_direction_are_merged_by_their_errors(table):
    rows = "0,1,4,1,40,1", "0,2,4,2,30,0.5", "4,1,0,1,41,2", "0,2,4,2,34,0.5", "0,3,4,3,35,0.7"
    with pytest.warns(gr.InputWarning, match="merged 4 rows into 2 repeated rays.*times of 1 scatter"):
        rays = read_travel_times(table(*rows), SIX)
    assert rays.times == pytest.approx([(40 + 41 / 4) / 1.25, 32, 35])
    assert rays.errors == pytest.approx([math.sqrt(2 / 1.25), 2, 0.7])
    assert (rays.repeats.tolist(), rays.labels.tolist()) == ([2, 2, 1], ["line 2", "line 3", "line 6"])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["0,1,4,1,40,1", "0,2,4,2,,1"], r"dropped 1 row \(line 3\) without a time"),
        (["0,-1,4,-1,40,1"], "may be elevations"),
        (["0,1,4,1,40,1", "0,2,4,2,41,1", "0,3,4,3,400,1"], r"velocity in 1 row \(line 4\)"),
    ],
)
def test_doubtful_rows_are_reported(table, rows, message):
    with pytest.warns(gr.InputWarning, match=message):
        read_travel_times(table(*rows), SIX)


@pytest.mark.parametrize(
    ("row", "columns", "options", "message"),
    [
        ("0,1,0,1,40,1", SIX, {}, "in one place"),
        ("0,,4,1,40,1", SIX, {}, "position is missing"),
        ("0,1,4,1,0,1", SIX, {}, "time is not a number above 0"),
        ("0,1,4,1,40,", SIX, {}, "error is missing"),
        ("0,1,4,1,40,1", SIX[:5], {}, "need an error"),
        ("0,1,4,1,40,1", SIX, {"error": 2}, "not both"),
        ("0,1,4,1,40,1", SIX, {"vertical": "elevation", "surface": 3}, "depths only"),
        ("0,1,4,1,40,1", (1, 2, 3, 4, 5, 5), {}, "chosen twice"),
        ("0,1,4,1,40,1", (1, 2, 3), {}, "five or six columns"),
    ],
)
def test_bad_travel_times_are_refused(table, row, columns, options, message):
    with pytest.raises(gr.InputError, match=message):
        read_travel_times(table(row), columns, **options)


def test_the_arrenaes_times():
    path = data_file("arrenaes/AM13_data.eas")
    with pytest.warns(gr.InputWarning, match="91 repeated rays"):
        rays = read_travel_times(path, SIX)
    measured = {}
    for sx, sz, rx, rz, time, _ in np.loadtxt(path, skiprows=8):
        measured.setdefault((sx, -sz, rx, -rz), []).append(time)
    assert (len(rays), rays.repeats.sum()) == (611, 702)
    assert np.array_equal(np.hstack([rays.sources, rays.receivers]), list(measured))
    assert np.allclose(rays.times, [np.mean(times) for times in measured.values()])


def test_slownesses_keep_colours_labels_and_gaps():
    legend = Legend(((1.0, "#110000", "sand"), (2.0, "#220000", "silt"), (7.0, "#330000", "")))
    facies = gr.Raster([[1, 2, np.nan, 7]], categorical=True, legend=legend)
    slowness = to_slowness(facies, {"sand": 0.05, 2: 0.1, 7: 0.07})
    assert np.array_equal(slowness.values, [[20, 10, np.nan, 14.2857]], equal_nan=True)
    assert slowness.legend.entries == (
        (10, "#220000", "silt"),
        (14.2857, "#330000", "facies 7"),
        (20, "#110000", "sand"),
    )
    with pytest.warns(gr.InputWarning, match="sand, silt have the same velocity"):
        assert to_slowness(facies, {1: 0.1, 2: 0.1, 7: 0.05}).legend.entries[0][2] == "sand + silt"
    with pytest.warns(gr.InputWarning, match="no facies 9"):
        to_slowness(facies, {1: 1, 2: 2, 7: 3, 9: 4})
    for velocities, message in (
        ({1: 0.1, 7: 0.2}, "no velocity is given for facies silt"),
        ({1: 0, 2: 1, 7: 1}, "above 0"),
        ({1: 1, "sand": 2}, "two velocities"),
    ):
        with pytest.raises(gr.InputError, match=message):
            to_slowness(facies, velocities)


@pytest.mark.parametrize("kind", ["arithmetic", "harmonic"])
def test_the_reach_is_that_of_every_placement(kind):
    values, mask = np.random.default_rng(1).uniform(1, 9, (20, 30)), np.tri(4, 5, dtype=bool)
    placed = np.lib.stride_tricks.sliding_window_view(values, (4, 4))[..., mask[:, :4]]
    means = placed.mean(axis=-1) if kind == "arithmetic" else 1 / (1 / placed).mean(axis=-1)
    reach = reachable_means(Training.of(gr.Raster(values)), 0, gr.Blocks.from_masks([mask], 1, 0).with_mean(kind))
    assert reach[1:6] == pytest.approx(np.quantile(means, (0, 0.05, 0.5, 0.95, 1)), rel=1e-4)


def test_misses_on_both_sides_do_not_cancel():
    means, intervals = (
        np.array([[5, 2, 3, 7], [-1, 2, -3, 7]], float),
        np.array([[1, 3], [1, 3], [1, 3], [7, 7]], float),
    )
    assert misfits(means, intervals) == pytest.approx([3, 0, -math.sqrt(13), 0])


def test_the_two_arrenaes_planes():
    path = data_file("arrenaes/AM1234_data.eas")
    with pytest.warns(gr.InputWarning, match="repeated rays"):
        rays = read_travel_times(path, range(1, 9))
    rows = np.loadtxt(path, skiprows=10)
    assert rays.repeats.sum() == len(rows) == 1404
    pairs = {frozenset(map(tuple, pair)) for pair in rows[:, :6].reshape(-1, 2, 3) * (1, 1, -1)}
    assert {frozenset(map(tuple, pair)) for pair in zip(rays.sources, rays.receivers)} == pairs
    with pytest.raises(gr.InputError, match="Give it layers"):
        rays.blocks(gr.Grid(20, 20))


SENSORS = "4 # sensors\n#x\ty\n0\t-1\n0\t-2\n5\t-1\n5\t-2\n2 # data\n#s\tg\tt\n1\t3\t0.01\n2\t3\t0.011\n"
SAVED = "4\n# x y z\n0 0 -1\n0 0 -2\n5 0 -1\n5 0 -2\n"
SAVED += "3\n# g s err t valid \n3 1 1e-3 1e-2 1\n4 1 0 0 0\n3 2 1e-3 0.011 1\n0\n"


@pytest.mark.filterwarnings("ignore:.*dropped 1 row marked invalid")
@pytest.mark.parametrize(
    ("text", "error"),
    [
        (SENSORS, 0.001),
        ("# a remark\r\n" + SENSORS.replace("\n", "\r\n\r\n"), 0.001),
        (SAVED, None),
    ],
)
def test_pygimli_files(tmp_path, text, error):
    (tmp_path / "times.dat").write_bytes(text.encode())
    rays = read_travel_times(tmp_path / "times.dat", error=error)
    assert (rays.sources.tolist(), rays.receivers.tolist()) == ([[0, -1], [0, -2]], [[5, -1], [5, -1]])
    assert [*rays.times, *rays.errors] == pytest.approx([0.01, 0.011, 0.001, 0.001])


@pytest.mark.parametrize(
    ("names", "row", "error"),
    [("t/ms", "10", 0.5), ("t/ns", "10", 0.5), ("t/ms err/us", "10 500", None), ("t/ms err/%", "10 5", None)],
)
def test_pygimli_times_and_errors_are_in_the_unit_that_the_times_name(tmp_path, names, row, error):
    (tmp_path / "a.sgt").write_text(f"2\n#x y\n0 -1\n2 -1\n1\n#s g {names}\n1 2 {row}\n")
    rays = read_travel_times(tmp_path / "a.sgt", error=error)
    assert (*rays.times, *rays.errors) == pytest.approx((10, 0.5))


def test_a_pygimli_shot_at_its_own_geophone_is_dropped(tmp_path):
    (tmp_path / "a.sgt").write_text("2\n#x y\n0 0\n2 0\n2\n#s g t\n1 1 0\n1 2 0.004\n")
    with pytest.warns(gr.InputWarning, match=r"dropped 1 row from a sensor to itself \(7\)"):
        assert read_travel_times(tmp_path / "a.sgt", error=1e-4).times.tolist() == [0.004]


def test_radar_times_in_seconds_and_sensors_in_3d(tmp_path):
    (tmp_path / "a.sgt").write_text("2\n#x y z\n0 1 -1\n3 5 -1\n1\n#s g t err/%\n1 2 4e-8 2\n")
    with pytest.warns(gr.InputWarning, match="turned into ns"):
        rays = read_travel_times(tmp_path / "a.sgt")
    assert (*rays.receivers[0], *rays.slownesses, *rays.errors) == pytest.approx((3, 5, -1, 8, 0.8))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (SENSORS, {"error": None}, "need an error"),
        (SENSORS, {"columns": SIX}, "pyGIMLi.*Leave the columns out"),
        (SENSORS.replace("1\t3", "0\t3"), {}, "from 1 to 4. Correct line 9"),
        (SENSORS.replace("2 # data", "3"), {}, "announces 3 times, but has 2"),
        (SENSORS.replace("2 # data", "1"), {}, "goes on in line 10"),
        (SENSORS.replace("4 # sensors", "5"), {}, "line 7 has 1 value"),
        (SENSORS.replace("#s\tg\tt", "#a b rhoa"), {}, "no column s, g, t"),
    ],
)
def test_bad_pygimli_files_are_refused(tmp_path, text, options, message):
    (tmp_path / "times.sgt").write_text(text)
    with pytest.raises(gr.InputError, match=message):
        read_travel_times(tmp_path / "times.sgt", **{"error": 0.001, **options})
