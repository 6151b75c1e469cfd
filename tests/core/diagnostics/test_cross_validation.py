"""Cross-validation against formulas, dense kriging, and truths whose model is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import georealize as gr
from georealize.core.diagnostics.cross_validation import scores
from georealize.core.diagnostics.cross_validation.folds import split
from georealize.core.diagnostics.cross_validation.ranking import Trial, distinction, ranked

MODEL = gr.Covariance("exponential", 0.9, 15) + gr.Nugget(0.1)
GRID = gr.Grid(60, 60)


def exact_field(model, places, seed):
    return np.linalg.cholesky(model.matrix(places, places)) @ np.random.default_rng(seed).standard_normal(len(places))


@pytest.fixture(scope="module")
def samples():
    places = GRID.centres(np.random.default_rng(1).choice(GRID.size, 300, replace=False))
    return gr.Points(places, exact_field(MODEL, places, 2))


def normal_crps(mean, deviation, value):
    z = (value - mean) / deviation
    return deviation * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))


def kriged(points, folds):
    """The means and deviations of simple kriging from the other folds, by a dense solve."""
    matrix, found = MODEL.matrix(points.coordinates, points.coordinates), np.empty((2, len(points)))
    for fold in np.unique(folds):
        out = folds == fold
        weights = np.linalg.solve(matrix[~out][:, ~out], matrix[~out][:, out])
        found[:, out] = points.values[~out] @ weights, np.sqrt(1 - (weights * matrix[~out][:, out]).sum(axis=0))
    return found


@pytest.mark.parametrize("size", [2, 50])
def test_the_scores_do_not_depend_on_the_number_of_realizations(size):
    rng, value = np.random.default_rng(0), np.full(40_000, 0.7)
    draws = rng.standard_normal((size, len(value)))
    assert scores.crps(draws, value, value).mean() == pytest.approx(normal_crps(0, 1, 0.7), abs=0.008)
    truth = rng.standard_normal(len(value))
    assert scores.held(scores.ranks(draws, truth, truth), 0.1, 0.9).mean() == pytest.approx(0.8, abs=0.006)
    shares = np.array([0.6, 0.3, 0.1])
    counts, seen = rng.multinomial(size, shares, len(value)), rng.choice(3, len(value), p=shares)
    assert scores.brier(counts / size, seen, size).mean() == pytest.approx(1 - shares @ shares, abs=0.01)
    assert scores.held(scores.facies_ranks(counts, seen), 0, 0.8).mean() == pytest.approx(0.8, abs=0.006)


def test_the_confidence_of_few_honest_realizations_equals_their_accuracy():
    rng, shares = np.random.default_rng(0), [0.45, 0.35, 0.2]
    counts, seen = rng.multinomial(10, shares, 40_000), rng.choice(3, 40_000, p=shares)
    assert scores.confidence(counts).mean() == pytest.approx(np.mean(counts.argmax(axis=1) == seen), abs=0.01)


def test_ties_and_bounds_leave_an_honest_coverage_at_its_level():
    rng = np.random.default_rng(0)
    draws, truth = rng.standard_normal((20, 40_000)), rng.standard_normal(40_000)
    tied = scores.ranks(np.maximum(draws, 1), np.maximum(truth, 1), np.maximum(truth, 1))
    bounded = scores.ranks(draws, np.where(truth < 0, -np.inf, truth), np.maximum(truth, 0))
    assert [scores.held(item, 0.1, 0.9).mean() for item in (tied, bounded)] == pytest.approx([0.8, 0.8], abs=0.006)


def test_the_baseline_is_the_integral_outside_the_bounds():
    values, axis = np.random.default_rng(0).integers(0, 9, 30) * 1.0, np.arange(-5, 15, 0.001) + 0.0005
    lower, upper = np.array([[-3, 4, 12, -np.inf, 2, 5], [-3, 4, 12, 3, 6, np.inf]])
    below = (values[:, None] <= axis).mean(axis=0)
    wanted = [(below[axis < low] ** 2).sum() + ((1 - below[axis > high]) ** 2).sum() for low, high in zip(lower, upper)]
    assert scores.histogram_crps(values, lower, upper) == pytest.approx(np.array(wanted) / 1000)


@pytest.mark.parametrize(
    "method", [gr.TurningBands(MODEL), gr.TurningBands(MODEL, snap=True), gr.CirculantEmbedding(MODEL)]
)
def test_gaussian_methods_score_as_dense_kriging_does(method, samples):
    found = gr.cross_validate(method, GRID, samples, folds=3, realizations=100, seed=1, threads=1)
    means, deviations = kriged(samples, found.folds)
    assert np.bincount(found.folds).tolist() == [100] * 3
    assert np.sqrt(np.mean(((found.estimates - means) / deviations) ** 2)) == pytest.approx(0.1, abs=0.02)
    assert found.score == pytest.approx(normal_crps(means, deviations, samples.values).mean(), rel=0.02)
    assert found.coverage == pytest.approx(np.mean(np.abs(samples.values - means) < 1.2816 * deviations), abs=0.025)
    assert found.baseline == pytest.approx(samples.values.std() / np.sqrt(np.pi), rel=0.03)
    assert (found.usefulness(), found.honesty()) == ("better", "honest")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (gr.Covariance("exponential", 0.2, 15), "too sure"),
        (gr.Covariance("exponential", 5, 15), "too cautious"),
        (gr.Covariance("spherical", 1, 0.5), "no better"),
        (gr.Covariance("spherical", 30, 0.5), "worse"),
    ],
)
def test_a_wrong_model_is_told_in_words(model, words, samples):
    method = gr.TurningBands(model, lines=100, mean=float(samples.values.mean()))
    assert words in gr.cross_validate(method, GRID, samples, realizations=20, seed=1).verdict


def test_a_seed_gives_the_same_result_on_any_threads_and_the_same_folds_to_any_method(samples):
    one, two = (gr.cross_validate(gr.TurningBands(MODEL), GRID, samples, 3, 4, 5, threads=n) for n in (1, 2))
    other = gr.cross_validate(gr.CirculantEmbedding(MODEL), GRID, samples, 3, 4, 5)
    assert one.estimates.tolist() == two.estimates.tolist()
    assert (one.folds.tolist(), one.baseline) == (other.folds.tolist(), other.baseline)


def test_a_function_fits_each_fold_without_its_hidden_points(samples):
    seen = []

    def fit(points):
        seen.append(set(points.labels))
        return gr.TurningBands(MODEL)

    found = gr.cross_validate(fit, GRID, samples, 3, 2, 1)
    assert seen[1:] == [set(samples.labels[found.folds != fold]) for fold in range(3)]
    assert "fitted again" in found.facts["Model"]


def test_an_automatic_model_and_its_scores_never_see_the_hidden_values(samples):
    def estimates(values):
        points = replace(samples, values=values).select(np.arange(80))
        transform = gr.NormalScores.from_points(points)
        method = gr.TurningBands(gr.fit_covariance(points, transform=transform), transform=transform)
        found = gr.cross_validate(method, GRID, points, np.arange(80) < 20, 4, 1)
        assert "fitted again" in found.facts["Model"]
        return found.estimates.tolist()

    assert estimates(samples.values) == estimates(np.where(np.arange(300) < 20, 9 + samples.values, samples.values))
    assert "What you gave" in gr.cross_validate(gr.TurningBands(MODEL), GRID, samples, 2, 2).facts["Model"]


@pytest.mark.filterwarnings("ignore:.*fitted to the points")
def test_a_truncation_map_from_the_points_never_sees_the_hidden_facies(samples):
    def probabilities(hidden):
        names = np.where(np.arange(300) < 40, hidden, np.where(samples.values < 0, "clay", "sand"))
        points = gr.Points(samples.coordinates, names).select(np.arange(100))
        found = gr.cross_validate(gr.Plurigaussian(points, lines=100), GRID, points, np.arange(100) < 40, 3, 1)
        return found.predictions.spread.tolist()

    assert probabilities("clay") == probabilities("sand")


def test_a_covariate_that_explains_the_values_lowers_the_score(samples):
    covariate = gr.Raster(np.random.default_rng(0).standard_normal(GRID.shape), GRID)
    values = samples.values + 3 * covariate.values.ravel()[GRID.locate(samples.coordinates)]
    method = gr.TurningBands(MODEL, lines=200)
    found = gr.cross_validate(method, GRID, replace(samples, values=values), 3, 30, 1, covariates={"c": covariate})
    assert found.score == pytest.approx(normal_crps(*kriged(samples, found.folds), samples.values).mean(), rel=0.05)


def test_noisy_values_and_detection_limits_keep_an_honest_model_honest(samples):
    noisy = samples.values + np.random.default_rng(5).standard_normal(300)
    limit = np.quantile(samples.values, 0.4)
    censored = replace(samples, values=np.where(samples.values < limit, np.nan, samples.values), upper=limit)
    for points in (replace(samples, values=noisy, errors=1), censored):
        found = gr.cross_validate(gr.TurningBands(MODEL, lines=200), GRID, points, 3, 20, 1)
        assert (len(found.points), found.usefulness()) == (300, "better")
        assert found.coverage == pytest.approx(0.8, abs=0.05)


def test_two_points_prove_nothing(samples):
    found = gr.cross_validate(gr.TurningBands(MODEL.scaled(100)), GRID, samples.select(np.arange(2)), seed=1)
    assert (found.usefulness(), found.honesty()) == ("no better", "unclear")
    assert "Only 2 independent" in found.verdict


def test_other_variables_are_hidden_in_the_same_places_and_nowhere_else(samples):
    data, seen = {"first": samples.select(np.arange(40)), "second": samples.select(np.arange(20, 70))}, []
    image = gr.Raster(np.random.default_rng(0).uniform(-5, 5, (20, 20)))

    def fit(kept):
        seen.append({name: set(points.labels) for name, points in kept.items()})
        return gr.QuickSampling({"first": image, "second": image}, neighbors=4)

    found = gr.cross_validate(fit, GRID, data, 2, 2, 1, variable="second")
    assert found.points.labels.tolist() == list(range(21, 71))
    for fold, kept in enumerate(seen[1:]):
        assert kept == {name: seen[0][name] - set(found.points.labels[found.folds == fold]) for name in data}


def holes(count=24, length=8):
    collars = np.repeat(np.random.default_rng(3).uniform(0, 60, (count, 2)), length, axis=0)
    return np.column_stack([collars, np.tile(np.arange(length) + 0.5, count)]), np.repeat(np.arange(count), length)


@pytest.mark.parametrize("named", [True, False])
def test_whole_boreholes_are_hidden_by_default(named):
    places, hole = holes()
    places[:, 0] += named * 0.1 * places[:, 2] * (places[:, 0] < 50)  # inclined, so that only their names tell
    points = gr.Points(places, exact_field(MODEL, places, 1), groups=[f"B{n}" for n in hole] if named else None)
    arguments = gr.TurningBands(MODEL, lines=200), gr.Grid(60, 60, 8), points, 4, 20, 1
    found, single = gr.cross_validate(*arguments), gr.cross_validate(*arguments, hide="points")
    assert (np.ptp(found.folds.reshape(24, 8), axis=1) == 0).all()
    assert np.bincount(found.folds).tolist() == [48] * 4
    assert single.score < 0.8 * found.score


def test_a_folded_layer_is_predicted_along_its_bedding():
    places, hole = holes()
    model, plan = gr.Covariance("spherical", 1, (400, 400, 2)), gr.Grid(60, 60)
    top = gr.Raster(8 + 0.5 * plan.centres()[:, 0].reshape(60, 60), plan)
    values = exact_field(model, places, 1)
    places[:, 2] += top.values.ravel()[plan.locate(places)] - 8
    points, grid = gr.Points(places, values, groups=hole), gr.Grid(60, 60, 8).between(top, layering="top")
    assert gr.cross_validate(gr.TurningBands(model, lines=200), grid, points, 3, 10, 1).skill > 0.6


@pytest.mark.parametrize("size", [None, 20.0])
def test_hidden_areas_lie_farther_from_the_data_than_hidden_points(size, samples):
    places, tested = samples.coordinates, np.ones(300, bool)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    areas, points = split(places, None, tested, 5, "areas", size, 1), split(places, None, tested, 5, "points", None, 1)
    far, near = (np.where(f[:, None] != f, distances, np.inf).min(axis=1).mean() for f in (areas.folds, points.folds))
    assert far > 2 * near
    assert len(set(areas.units)) == (15 if size is None else 9)
    assert size is None or max(np.ptp(places[areas.units == unit], axis=0).max() for unit in set(areas.units)) < size


def test_repeated_samples_are_hidden_together():
    places = np.tile(np.random.default_rng(0).uniform(0, 60, (30, 2)), (2, 1))
    folds = split(places, None, np.ones(60, bool), 5, "automatic", None, 1).folds
    assert folds[:30].tolist() == folds[30:].tolist()


def test_a_given_test_set_is_scored_alone_and_lost_points_are_told(samples):
    values, places = samples.values.copy(), samples.coordinates.copy()
    values[0], places[1] = np.nan, (70, 70)
    with pytest.warns(gr.InputWarning) as told:
        found = gr.cross_validate(gr.TurningBands(MODEL), GRID, gr.Points(places, values), np.arange(300) < 40, 4, 1)
    assert found.points.labels.tolist() == list(range(3, 41))
    assert [str(item.message) for item in told] == list(found.notes)
    assert ["without a value (1)" in found.notes[0], "outside the grid" in found.notes[1]] == [True, True]


def test_without_points_the_blocks_are_hidden():
    grid = gr.Grid(24, 24)
    truth = exact_field(MODEL, grid.centres(), 4).reshape(8, 3, 8, 3)
    blocks = gr.Blocks.from_raster(grid, gr.Raster(truth.mean(axis=(1, 3)), gr.Grid(8, 8, cell=3)), 0)
    found = gr.cross_validate(gr.CirculantEmbedding(MODEL), grid, blocks=blocks, realizations=30, seed=1)
    assert found.points.values.tolist() == blocks.targets.tolist()
    assert 0.2 < found.skill < 0.8
    assert found.coverage == pytest.approx(0.8, abs=0.12)


@pytest.mark.filterwarnings("ignore::georealize.InputWarning")
def test_hidden_first_arrivals_are_predicted_along_bent_rays_and_with_their_noise():
    grid, model = gr.Grid(16, 24, cell=0.25), gr.Covariance("spherical", 4, (6, 1.5), angles=90)
    truth = gr.Raster(12 + exact_field(model, grid.centres(), 1).reshape(grid.shape), grid)
    survey = gr.crosshole_survey([(0.125, 5.875), (0.125, 0.125)], [(3.875, 5.875), (3.875, 0.125)], 0.5)
    exact = survey.through(truth, 0.4, bent=True).blocks(grid, bent=True)
    noise = exact.tolerances * np.random.default_rng(1).standard_normal(len(exact))
    blocks = replace(exact, targets=exact.targets + noise)
    found = gr.cross_validate(gr.CirculantEmbedding(model, mean=12), grid, None, 2, 8, 1, blocks=blocks)
    assert abs(found.errors.mean()) < 0.25 * np.mean(replace(exact, bent=None).means(truth) - exact.targets)
    assert found.coverage == pytest.approx(0.8, abs=0.1)


def test_without_points_or_blocks_areas_of_known_cells_are_hidden():
    grid = gr.Grid(24, 24)
    values = exact_field(MODEL, grid.centres(), 4).reshape(24, 24)
    values[:, 20:] = np.nan
    found = gr.cross_validate(gr.CirculantEmbedding(MODEL), grid, known=gr.Raster(values), realizations=40, seed=1)
    assert (found.hidden, len(found.points)) == ("areas", 480)
    assert found.score == pytest.approx(
        normal_crps(*kriged(found.points, found.folds), found.points.values).mean(), 0.04
    )


def facies_cases(channels):
    rule = gr.TruncationMap.rectangular({"clay": 0.5, "silt": 0.2, "sand": 0.3}, "clay, (silt, sand)")
    grid = gr.Grid(40, 40, cell=channels.grid.cell)
    model = gr.Covariance("spherical", scale=20 * grid.cell[0])
    return grid, {
        "plurigaussian": lambda: gr.Plurigaussian(rule, (model, model), scans=30),
        "direct": lambda: gr.DirectSampling(channels),
        "quick": lambda: gr.QuickSampling(channels),
        "annealing": lambda: gr.Annealing(gr.PatternHistogram.from_raster(channels), sweeps=40),
    }


@pytest.mark.parametrize("name", ["plurigaussian", "direct", "quick", "annealing"])
def test_facies_methods_predict_their_own_ground_and_not_a_shuffled_one(name, channels):
    grid, methods = facies_cases(channels)
    method, rng = methods[name](), np.random.default_rng(1)
    cells = rng.choice(grid.size, 160, replace=False)
    points = gr.Points(grid.centres(cells), gr.simulate(method, grid, seed=3)[0].values.ravel()[cells])
    found = gr.cross_validate(method, grid, points, 3, 10, 1)
    shares = np.unique(points.values, return_counts=True)[1] / 160
    assert found.baseline == pytest.approx(1 - shares @ shares, abs=0.03)
    assert found.skill > 0.15
    assert found.confidence == pytest.approx(found.accuracy, abs=0.12)
    assert gr.cross_validate(method, grid, replace(points, values=rng.permutation(points.values)), 3, 4, 1).skill < 0


def test_a_ranking_keeps_tests_apart_and_sees_which_differences_are_chance(samples):
    def trial(model, seed=1, lines=200):
        found = gr.cross_validate(gr.TurningBands(model, lines), GRID, samples, 3, 20, seed)
        return Trial.of(found, found.verdict)

    poor = gr.Covariance("spherical", 1, 2)
    trials = [trial(MODEL, seed=2), trial(poor), trial(MODEL), trial(MODEL, lines=201)]
    latest, earlier = ranked(trials)
    assert (sorted(latest[:2]), latest[2], earlier) == ([2, 3], 1, [0])
    assert [other.ties_with(trials[2]) for other in trials[1:]] == [False, True, True]
    assert distinction(trials[1], trials[1:3]) == f"Model: {poor}"
    assert distinction(trials[3], trials[2:]) == "Lines: 201"


@pytest.mark.parametrize("facies", [False, True])
def test_the_report_holds_the_verdict_and_three_plots(facies, samples, channels, tmp_path):
    method, points = gr.TurningBands(MODEL), replace(samples, name="<wells>")
    if facies:
        method = facies_cases(channels)[1]["plurigaussian"]()
        method = replace(method, models=(MODEL, MODEL), scans=60)
        points = gr.Points(samples.coordinates, np.where(samples.values < 0, "clay", "sand"), name="<wells>")
    found = gr.cross_validate(method, GRID, points, 2, 5, 1)
    found.save(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8").replace("&#x27;", "'")
    assert page.count("<img") == 3
    assert all(text in page for text in (*found.sentences(), f"{found.score:.4g}", "&lt;wells&gt;"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"points": None}, "there are none"),
        ({"folds": 1}, "Folds"),
        ({"folds": [0, 1]}, "2 entries for 300 data"),
        ({"folds": np.zeros(300)}, "treats all alike"),
        ({"folds": np.arange(300) % 2, "hide": "areas"}, "no say"),
        ({"realizations": 1}, "Realizations in each fold"),
        ({"hide": "boreholes"}, "name no holes"),
        ({"hide": "points", "area_size": 5}, "Hide areas"),
        ({"area_size": 500}, "one area"),
        ({"variable": "zinc"}, "no variable 'zinc'"),
        ({"proportions": {0: 1}}, "cannot honour proportions"),
        ({"grid": gr.Grid(5, 5, origin=900)}, "no point lies in a simulated cell"),
        ({"method": lambda points: {"grid": GRID}}, "must return a method"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, words, samples):
    with pytest.raises(gr.InputError, match=words):
        gr.cross_validate(**{"method": gr.TurningBands(MODEL), "grid": GRID, "points": samples, **arguments})
