"""What makes one large realization quick: shared work, and shorter ways to the same numbers."""

import numpy as np
import pytest

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.gaussian.transforms.lookup import Lookup
from georealize.core.methods.gaussian.problem import Problem
from georealize.core.methods.plurigaussian.latent.sizes import short_structures
from georealize.core.progress import Task

GRID = gr.Grid(400, 340)
MODEL = gr.Covariance("spherical", 0.5, 30) + gr.Covariance("gaussian", 0.3, 9) + gr.Nugget(0.2)
SHORT = gr.Covariance("spherical", 0.6, (6, 3), angles=30)
RULE = gr.TruncationMap.rectangular({0: 0.5, 1: 0.2, 2: 0.3}, "0, (1, 2)")


def samples(count, values=None):
    rng = np.random.default_rng(0)
    places = rng.uniform(0, 340, (count, 2))
    return gr.Points(places, rng.standard_normal(count) if values is None else np.resize(values, count))


@pytest.mark.parametrize(
    ("method", "points"),
    [
        (gr.TurningBands(MODEL, 150, transform=gr.NormalScores.from_points(samples(30))), samples(30)),
        (gr.TurningBands(MODEL, 20, neighbors=6), samples(100)),
        (gr.CirculantEmbedding(MODEL), samples(100)),
        (gr.Plurigaussian(RULE, SHORT + gr.Nugget(0.4), scans=5), samples(20, [0, 1, 2])),
    ],
    ids=["unique", "moving", "embedding", "facies"],
)
def test_threads_do_not_change_a_realization(method, points):
    one, three = (gr.simulate(method, GRID, points, seed=1, threads=threads)[0].values for threads in (1, 3))
    np.testing.assert_array_equal(one, three)
    assert one.std() > 0.5


def test_the_lookup_gives_the_bits_of_the_transform():
    rng = np.random.default_rng(0)
    scores = np.sort(np.r_[rng.standard_normal(200), 0.3 + 1e-9 * np.arange(30)])  # many rows in one bin
    transform = gr.NormalScores(np.sort(rng.lognormal(size=230).round(1)), scores)
    values = np.r_[2 * rng.standard_normal(20_000), scores, np.nextafter(scores, -9), np.nan, np.inf, -np.inf]
    expected = transform.backward(values)
    Lookup(transform).backward(values)
    np.testing.assert_allclose(values, expected, rtol=1e-15)


@pytest.mark.parametrize("mean", [0.0, None])
def test_few_bounded_data_settle_as_they_do_among_all(mean):
    points = samples(120)
    under = (points.coordinates[:, 0] < 120) & (points.values < 0)
    values, upper = np.where(under, np.nan, points.values), np.where(under, -0.5, np.inf)
    data = [Conditioning(gr.Points(points.coordinates, values, upper=upper))]
    quick, plain = (Problem(gr.TurningBands(MODEL, mean=mean), GRID, data, False, Task()) for _ in range(2))
    first = plain.law.values.copy()
    quick.truncated(quick.kriging(100, quick.data.errors))
    plain.law.solve(plain.terms)
    assert 10 < under.sum() <= 30
    assert np.abs(plain.law.values - first).max() > 0.1
    np.testing.assert_allclose(quick.law.values, plain.law.values, atol=1e-9)
    np.testing.assert_allclose(quick.law.stand_in_errors, plain.law.stand_in_errors, atol=1e-9)


def test_a_latent_field_with_an_embedded_structure_has_its_variogram():
    model = SHORT + gr.Covariance("spherical", 0.3, 25) + gr.Nugget(0.1)
    assert short_structures(model, GRID, None)[0] == [SHORT]
    assert not short_structures(model, GRID, 100)[0]
    sampler = gr.Plurigaussian(RULE, model).prepare(GRID, [Conditioning()], Task())
    fields = np.reshape(sampler.fields(np.random.SeedSequence(1), Task()), (2, *GRID.shape))
    for east, north in ((1, 0), (0, 1), (2, 3), (-2, 3), (12, 0), (30, 0)):
        steps = (np.roll(fields, (north, -east), (1, 2)) - fields)[:, 5:, 5:-30]
        assert (steps**2).mean() / 2 == pytest.approx(model.variogram((east, north)), rel=0.03)


def test_a_point_overrules_the_known_cell_under_it():
    grid, known = gr.Grid(6, 1), np.array([[1, 0.5, np.nan, -1, np.nan, np.nan]])
    points = gr.Points([(3.5, 0.5), (0.5, 0.5), (5.5, 0.5)], [-0.5, 1, 0.2])
    with pytest.warns(gr.InputWarning, match="disagree with the known raster in 1 cell"):
        run = gr.simulate(gr.TurningBands(MODEL, 20), grid, points, known=gr.Raster(known, grid), seed=1)
    assert run[0].values[0, [0, 1, 3, 5]].tolist() == [1, 0.5, -0.5, 0.2]
