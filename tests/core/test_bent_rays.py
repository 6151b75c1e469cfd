import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure

import georealize as gr
from georealize.core.data.blocks.misfit import fit_notes
from georealize.core.data.conditioning import Conditioning
from georealize.core.diagnostics.checks.run import check_ensemble
from georealize.core.inversion import gauss_newton
from georealize.core.progress import Task
from support.block_cases import stack
from support.first_arrivals import graph_times, picked, rms, survey

GRID = gr.Grid(20, 30, cell=0.2)
SURVEY = gr.crosshole_survey([(0, 5.8), (0, 0.2)], [(4, 5.8), (4, 0.2)], 0.5, 50)
MODEL = gr.Covariance("spherical", 3.0, (4, 1.5), angles=90)
NOISE = 0.5


@cache
def image():
    return gr.simulate(gr.CirculantEmbedding(MODEL, 12), gr.Grid(160, 160, cell=0.2), seed=5)[0]


@cache
def truth():
    return gr.simulate(gr.CirculantEmbedding(MODEL, 12), GRID, seed=6)[0]


def noisy(times):
    noise = np.random.default_rng(1).normal(0, NOISE, len(SURVEY))
    return replace(SURVEY, times=times + noise, errors=np.full(len(SURVEY), NOISE))


@cache
def arrivals():
    return noisy(graph_times(truth(), SURVEY.sources, SURVEY.receivers))


def sigmas(ensemble, rays):
    return (ensemble.block_means()[:, : len(rays)] * rays.lengths - rays.times) / rays.errors


METHODS = {
    "bands": lambda: gr.TurningBands(MODEL),
    "embedding": lambda: gr.CirculantEmbedding(MODEL),
    "direct": lambda: gr.DirectSampling(image()),
    "quick": lambda: gr.QuickSampling(image(), 20),
}


@pytest.mark.parametrize("name", METHODS)
def test_first_arrivals_are_fitted_to_their_errors_with_points_and_a_polygon(name):
    rays, wells = arrivals(), gr.Points([(2.1, 3.1)], [truth().values[14, 10]])
    square = gr.Blocks.from_polygons(GRID, [[(1, 0), (3, 0), (3, 1), (1, 1)]], [truth().values[25:, 5:15].mean()], 0.2)
    run = gr.simulate(METHODS[name](), GRID, wells, rays.blocks(GRID, bent=True) + square, realizations=3, seed=1)
    assert 0.8 < rms(graph_times(run[0], rays.sources, rays.receivers) - rays.times) / NOISE < 1.5
    assert 0.8 < rms(sigmas(run, rays)) < 1.4
    assert (stack(run)[:, 14, 10] == wells.values).all()
    assert run.block_report()["inside"][-1] == 1
    assert rms(run.mean().values - truth().values) < 0.8 * truth().values.std()
    assert np.allclose(run.velocity().values, (1 / stack(run)).mean(axis=0))


@pytest.mark.parametrize("name", ["embedding", "direct"])
def test_a_third_of_straight_rays_miss_by_a_deviation_and_bending_is_told(name):
    rays = noisy(SURVEY.through(truth(), 0, weighted=True).times)
    with pytest.warns(gr.InputWarning, match="straight rays are too crude") as caught:
        run = gr.simulate(METHODS[name](), GRID, blocks=rays.blocks(GRID, weighted=True), realizations=4, seed=1)
    assert len(caught) == 1
    assert (np.abs(sigmas(run, rays)) > 1).mean() == pytest.approx(0.32, abs=0.1)


@pytest.mark.parametrize("options", [{"rotation": 10}, {"refine": 0}])
def test_an_error_is_a_standard_deviation_where_patches_cannot_serve(options):
    rays = noisy(SURVEY.through(truth(), 0, weighted=True).times)
    with pytest.warns(gr.InputWarning):
        run = gr.simulate(
            gr.DirectSampling(image(), **options), GRID, None, rays.blocks(GRID, True), realizations=4, seed=1
        )
    assert rms(sigmas(run, rays)) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("name", ["embedding", "direct"])
def test_a_tolerance_is_five_deviations_beside_rays(name):
    square = gr.Blocks.from_polygons(GRID, [[(1, 0), (3, 0), (3, 1), (1, 1)]], [12], 0.2)
    sampler = METHODS[name]().prepare(GRID, [Conditioning(blocks=arrivals().blocks(GRID, bent=True) + square)], Task())
    assert sampler.measurements.errors == pytest.approx(np.append(NOISE / SURVEY.lengths, 0.04))


@pytest.mark.parametrize("options", [{}, {"rotation": 10}])
def test_a_run_with_measured_times_keeps_its_choices_and_its_review(options):
    method, blocks = gr.DirectSampling(image(), threshold=0.9, **options), arrivals().blocks(GRID, True)
    assert "level" in method.prepare(GRID, [Conditioning(blocks=blocks)], Task()).choices
    with pytest.warns(gr.InputWarning) as caught:
        gr.simulate(method, GRID, blocks=blocks, seed=1)
    assert any("accepts nearly any place" in str(item.message) for item in caught)


def test_straight_rays_serve_where_the_contrast_is_low():
    faint = gr.Raster(12 + (truth().values - 12) / 10, GRID)
    rays = noisy(graph_times(faint, SURVEY.sources, SURVEY.receivers))
    assert gr.simulate(gr.CirculantEmbedding(MODEL.scaled(0.01)), GRID, blocks=rays.blocks(GRID, True)).notes == ()


@pytest.mark.parametrize("name", ["embedding", "direct"])
def test_a_mispicked_time_is_named_and_spoils_nothing(name):
    rays = replace(arrivals(), times=np.where(np.arange(len(SURVEY)) == 60, 110, arrivals().times))
    with pytest.warns(gr.InputWarning, match=rf"cannot fit 1 ray of {len(rays)} \({rays.labels[60]}\)"):
        run = gr.simulate(METHODS[name](), GRID, blocks=rays.blocks(GRID, bent=True), realizations=2, seed=1)
    assert rms(np.delete(sigmas(run, rays), 60, axis=1)) < 1.4


@pytest.mark.parametrize("options", [{}, {"rotation": 10}])
def test_a_ray_just_beyond_the_image_does_not_stop_the_run(options):
    facies = gr.Raster(np.where(image().values > 12, 12.2, 12.0), image().grid, categorical=True)
    times = 12.1 * SURVEY.lengths
    times[0] = 12.2 * SURVEY.lengths[0] + 1.5 * NOISE
    blocks = replace(SURVEY, times=times, errors=np.full(len(SURVEY), NOISE)).blocks(GRID, weighted=True)
    method = gr.DirectSampling(facies, **options)
    if options:
        with pytest.warns(gr.InputWarning, match="with a rotation, measurements are only kept within"):
            run = gr.simulate(method, GRID, blocks=blocks, seed=1)
    else:
        run = gr.simulate(method, GRID, blocks=blocks, seed=1)
    assert run.block_report()["inside"].mean() > 0.98


def test_a_ray_just_beyond_the_normal_scores_does_not_stop_the_run():
    transform = gr.NormalScores([11.9, 12.1], [-2, 2], 11.85, 12.15)
    times = np.append(12.2, np.full(len(SURVEY) - 1, 12)) * SURVEY.lengths
    blocks = replace(SURVEY, times=times, errors=np.full(len(SURVEY), NOISE)).blocks(GRID, weighted=True)
    run = gr.simulate(gr.CirculantEmbedding(MODEL.scaled(1 / 3), transform=transform), GRID, blocks=blocks, seed=1)
    assert (run.block_report()["inside"] == 1).all()


def test_normal_scores_and_a_mask():
    mask = np.ones(GRID.shape, bool)
    mask[0] = False
    grid, rays = replace(GRID, mask=mask), arrivals().select(np.maximum(SURVEY.sources, SURVEY.receivers)[:, 1] < 5.5)
    levels = np.linspace(-3, 3, 13)
    method = gr.CirculantEmbedding(MODEL.scaled(1 / 3), transform=gr.NormalScores(12 * np.exp(0.14 * levels), levels))
    run = gr.simulate(method, grid, blocks=rays.blocks(grid, bent=True), realizations=2, seed=1)
    assert 0.8 < rms(sigmas(run, rays)) < 1.4
    assert (np.isnan(run[0].values) == ~mask).all()


@pytest.mark.parametrize("name", ["embedding", "direct"])
def test_rays_in_two_planes(name):
    grid, model = gr.Grid(8, 8, 12, cell=0.5), gr.Covariance("spherical", 3, (4, 4, 1.5))
    big = gr.simulate(gr.CirculantEmbedding(model, 12), gr.Grid(30, 30, 30, cell=0.5), seed=1)[0]
    flat = SURVEY.select(slice(None, None, 2))
    sources, receivers = (np.column_stack([ends[:, 0], ends]) for ends in (flat.sources, flat.receivers))
    sources[::2, 1], receivers[::2, 1] = 4, 0
    rays = replace(flat, sources=sources, receivers=receivers)
    rays = rays.through(gr.Raster(big.values[:12, :8, :8], grid), NOISE, bent=True)
    method = gr.DirectSampling(big) if name == "direct" else gr.CirculantEmbedding(model)
    assert rms(sigmas(gr.simulate(method, grid, blocks=rays.blocks(grid, bent=True), seed=1), rays)) < 1.3


def test_the_model_comes_from_the_times():
    layered = gr.simulate(
        gr.TurningBands(gr.Covariance("exponential", 0.3, (5, 0.5), angles=90), mean=12), GRID, seed=1
    )
    across, down = gr.fit_covariance(SURVEY.through(layered[0], 0.1, bent=True)).scale
    assert across > 3 * down
    model = gr.fit_covariance(arrivals())
    assert 1 / 3 < model.total_sill / MODEL.total_sill < 3  # one section holds only a few ranges
    run = gr.simulate(gr.TurningBands(model), GRID, blocks=arrivals().blocks(GRID, bent=True), realizations=2, seed=1)
    assert run.mean().values.mean() == pytest.approx(truth().values.mean(), rel=0.03)
    with pytest.raises(gr.InputError, match="at least 10 travel times"):
        gr.fit_covariance(SURVEY)


def test_one_stalled_realization_is_told(monkeypatch):
    method, blocks, notes = (
        gr.CirculantEmbedding(gr.Covariance("gaussian", 2, 1), 12),
        arrivals().blocks(GRID, bent=True),
        [],
    )
    sampler = method.prepare(GRID, [Conditioning(blocks=blocks)], Task())
    monkeypatch.setattr(gauss_newton, "_WIDENINGS", ())
    monkeypatch.setattr(gauss_newton, "_STEPS", 1)
    sampler.draw(np.random.SeedSequence(1), Task(note=notes.append))
    assert len(notes) == 1
    assert "their fit has stalled" in notes[0]


def test_a_slowness_near_0_is_told():
    grid = replace(GRID, ny=32)
    far = gr.Points([(2.1, 6.3)], [0.5])
    nugget = gr.Covariance("exponential", 1, 0.05)
    blocks = noisy(12 * SURVEY.lengths).select(np.maximum(SURVEY.sources, SURVEY.receivers)[:, 1] < 4)
    with pytest.warns(gr.InputWarning, match="over 4 times as fast"), pytest.warns(gr.InputWarning, match="impossible"):
        gr.simulate(gr.CirculantEmbedding(nugget, 12), grid, far, blocks.blocks(grid, bent=True), seed=1)


def test_mispicked_times_do_not_change_the_fitted_model():
    times = arrivals().times.copy()
    times[[5, 60, 90]] *= 1.4, 10, 0.6
    clean, spoilt = gr.fit_covariance(arrivals()), gr.fit_covariance(replace(arrivals(), times=times))
    assert (spoilt.total_sill, *spoilt.scale) == pytest.approx((clean.total_sill, *clean.scale), rel=0.3)


@pytest.mark.parametrize("name", ["embedding", "direct"])
def test_a_stopped_run_resumes_with_the_same_bits(name, tmp_path):
    given = {"blocks": arrivals().blocks(GRID, bent=True), "realizations": 3, "seed": 1, "threads": 1}

    def stop(fraction):
        if (tmp_path / "realization_00001.tif").exists():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gr.simulate(METHODS[name](), GRID, **given, output=tmp_path, progress=stop)
    (tmp_path / "realization_00003.tif").unlink(missing_ok=True)
    with pytest.warns(gr.InputWarning, match="Run it again"):
        inputs = gr.open_ensemble(tmp_path).inputs()
    gr.simulate(**inputs, output=tmp_path)
    resumed, whole = gr.open_ensemble(tmp_path), gr.simulate(METHODS[name](), GRID, **given)
    assert np.array_equal(stack(resumed), stack(whole))
    computed = [arrivals().through(item, 0, bent=True).times for item in whole]
    assert resumed.block_report()["computed_time"] == pytest.approx(np.mean(computed, axis=0))
    with pytest.raises(gr.InputError, match="differs"):
        gr.simulate(METHODS[name](), GRID, **{**given, "blocks": arrivals().blocks(GRID, True)}, output=tmp_path)


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (lambda: gr.DirectSampling(image(), rotation=20), "do not go with a rotation"),
        (lambda: gr.DirectSampling(gr.Raster(image().values / 100)), "must hold slownesses"),
        (lambda: gr.TurningBands(gr.Covariance("linear", 1, 1)), "need a model with a sill"),
        (lambda: gr.TurningBands(MODEL.scaled(1e-4), mean=0.08), "Check the units"),
        (lambda: gr.TurningBands(MODEL, trend=1), "covariates or a trend"),
    ],
)
def test_what_cannot_bend_is_refused(method, message):
    with pytest.raises(gr.InputError, match=message):
        gr.simulate(method(), GRID, blocks=arrivals().blocks(GRID, bent=True))


def test_bent_rays_must_lie_in_the_grid():
    with pytest.raises(gr.InputError, match="wholly inside the grid"):
        arrivals().blocks(replace(GRID, ny=25), bent=True)


def test_the_check_report_plots_the_times_and_marks_a_mispick():
    rays = replace(arrivals(), times=np.where(np.arange(len(SURVEY)) == 60, 110, arrivals().times))
    square = gr.Blocks.from_polygons(GRID, [[(1, 0), (3, 0), (3, 1), (1, 1)]], [truth().values[25:, 5:15].mean()], 0.2)
    with pytest.warns(gr.InputWarning, match="cannot fit 1 ray"):
        run = gr.simulate(METHODS["embedding"](), GRID, blocks=rays.blocks(GRID, bent=True) + square, seed=1)
    axes = Figure().subplots()
    next(panel for panel in check_ensemble(run).panels if panel.title() == "Travel times").draw([axes])
    _, sound, missed = (line.get_xydata() for line in axes.lines)
    expected = np.column_stack([rays.times, rays.through(run[0], 0, bent=True).times])
    assert sound == pytest.approx(np.delete(expected, 60, axis=0))
    assert missed == pytest.approx(expected[[60]])


def test_a_sound_ray_is_not_named_where_all_are_fitted_loosely():
    blocks = arrivals().blocks(GRID, bent=True)
    for spread, named in ((1, True), (1.5, False)):
        misses = np.append(4.6, np.resize([spread, -spread], len(blocks) - 1)) * blocks.tolerances
        assert len(fit_notes(blocks, blocks.targets + misses, misses**2)) == named


ORDERED = pytest.mark.filterwarnings("ignore:.*has a trend from:georealize.InputWarning")


def beds(columns, phase):
    """A cover over a thin fast bed, then a thick fast one, and a base that times cannot tell from the cover."""
    depth = np.arange(30)[:, None] + 1.5 * np.sin(np.arange(columns) / 9 + phase)
    return np.array([14.1, 11, 14.1, 12, 14])[np.digitize(depth, [6, 8, 13, 20])]


@ORDERED
@pytest.mark.parametrize(("trend", "count"), [(False, 6), (True, 2)])
def test_facies_of_one_slowness_are_told_apart_by_their_place_among_the_beds(trend, count):
    hidden = gr.Raster(beds(20, 2), GRID)
    rays = noisy(graph_times(hidden, SURVEY.sources, SURVEY.receivers))
    method = gr.DirectSampling(gr.Raster(beds(300, 0), categorical=True), trend=trend)
    run = gr.simulate(method, GRID, blocks=rays.blocks(GRID, bent=True), realizations=count, seed=1)
    assert (stack(run) == hidden.values).mean() > 0.9


def test_patches_that_reach_into_gaps_of_the_image_leave_none_in_the_realization():
    values = image().values.copy()
    values[::13], values[:, ::17] = np.nan, np.nan
    rays = arrivals()
    run = gr.simulate(gr.DirectSampling(gr.Raster(values)), GRID, blocks=rays.blocks(GRID, bent=True), seed=1)
    assert np.isin(run[0].values, values[~np.isnan(values)]).all()
    assert 0.8 < rms(sigmas(run, rays)) < 1.4


def test_a_few_rays_are_fitted_and_leave_the_ground_far_from_them_as_it_would_be():
    wide, rays = replace(GRID, nx=120), arrivals().select(np.arange(0, len(SURVEY), 10))
    run = gr.simulate(gr.DirectSampling(image()), wide, blocks=rays.blocks(wide, bent=True), realizations=8, seed=1)
    far, values = stack(run)[:, :, 50:], image().values
    assert far.std() == pytest.approx(values.std(), rel=0.1)
    assert rms(np.diff(far)) == pytest.approx(rms(np.diff(values)), rel=0.1)
    assert rms(sigmas(run, rays)) < 1.25


@ORDERED
def test_a_facies_image_no_larger_than_the_survey_is_warned_of():
    rays = noisy(graph_times(gr.Raster(beds(20, 2), GRID), SURVEY.sources, SURVEY.receivers))
    method = gr.DirectSampling(gr.Raster(beds(30, 0), categorical=True))
    with pytest.warns(gr.InputWarning, match="900 cells, and the measurements reach 600.*too sure"):
        gr.simulate(method, GRID, blocks=rays.blocks(GRID, bent=True), seed=1)


def test_noise_alone_seldom_gets_a_ray_of_a_large_survey_blamed():
    rays = survey()
    rays = replace(rays, times=12 * rays.lengths, errors=np.full(len(rays), NOISE))
    blocks, rng = rays.blocks(gr.Grid(20, 35, cell=0.2)), np.random.default_rng(1)
    misses = rng.normal(size=(1000, len(blocks))) * blocks.tolerances
    assert np.mean([bool(fit_notes(blocks, blocks.targets + miss, miss**2)) for miss in misses]) <= 0.01
    misses[0, 7] = 6 * blocks.tolerances[7]
    assert "cannot fit 1 ray" in fit_notes(blocks, blocks.targets + misses[0], misses[0] ** 2)[0]


def notes_of(method, rays, grid=GRID):
    with pytest.warns(gr.InputWarning):
        return " ".join(gr.simulate(method, grid, blocks=rays.blocks(grid, bent=True), realizations=2, seed=1).notes)


def test_a_wrong_time_zero_is_told():
    told = notes_of(METHODS["embedding"](), replace(arrivals(), times=arrivals().times + 6))
    assert float(re.search(r"seem to be (\S+) ± \S+ too late", told)[1]) == pytest.approx(6, abs=1.5)


def test_waves_through_the_air_are_told():
    with_air = gr.Raster(np.vstack([np.full((3, 20), 3.33), truth().values]), gr.Grid(20, 33, cell=0.2))
    rays = noisy(graph_times(with_air, SURVEY.sources, SURVEY.receivers))
    assert "through the air" in notes_of(METHODS["embedding"](), rays)


def test_a_line_on_the_surface_is_told_how_deep_it_sees():
    grid = gr.Grid(40, 20, cell=0.2)
    pairs = np.array([((a, 4), (b, 4)) for a in range(0, 8, 2) for b in np.arange(a + 0.5, 8.1, 0.5)], float)
    ground = gr.Raster(np.repeat([[12.0]] * 4 + [[9.0]] * 16, 40, axis=1), grid)
    ones = np.ones(len(pairs))
    rays = type(SURVEY)(pairs[:, 0], pairs[:, 1], ones, ones, ones, np.arange(len(pairs)).astype(str))
    told = notes_of(METHODS["embedding"](), picked(rays, ground, 0.5, 1), grid)
    assert 1.5 < float(re.search(r"below an elevation of (\S+)\. ", told)[1]) <= 3.4


def test_a_lost_slow_lens_is_told():
    def lens(field, x, y, slowness):
        (rows, columns), (along, across) = np.indices(field.shape), (8, 2) if slowness < 12 else (4, 1.5)
        field[((columns - x) / along) ** 2 + ((rows - y) / across) ** 2 <= 1] = slowness

    image, ground = np.full((120, 120), 12.0), np.full(GRID.shape, 12.0)
    for number, place in enumerate(np.random.default_rng(0).uniform(0, 120, (70, 2))):
        lens(image, *place, 8 if number % 3 else 17)
    lens(ground, 10, 12, 8)
    lens(ground, 10, 16, 17)
    rays = picked(SURVEY, gr.Raster(ground, GRID), NOISE, 1)
    assert "go round a small slow lens" in notes_of(gr.DirectSampling(gr.Raster(image, categorical=True)), rays)
