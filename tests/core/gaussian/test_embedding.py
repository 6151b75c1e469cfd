"""Large periods are transformed in pieces. They must give what numpy gives in one."""

import numpy as np
import pytest
from scipy import stats

import georealize as gr
from georealize.core import fourier
from georealize.core.gaussian.fields import embedding
from georealize.core.gaussian.fields.normals import normals
from georealize.core.progress import Task


def test_the_normal_numbers_are_normal_and_independent():
    values = np.concatenate([normals(7, first, 250_001) for first in range(0, 1_000_004, 250_001)]).astype(float)
    assert stats.kstest(values, "norm").pvalue > 0.01
    assert (np.abs(values) > 3.7).sum() == pytest.approx(2 * stats.norm.sf(3.7) * len(values), rel=0.25)
    for own in (values, values**2 - 1):  # those 8 apart share a radius
        for lag in (1, 2, 8, 16, 250_001):
            assert abs(np.corrcoef(own[lag:], own[:-lag])[0, 1]) < 0.004


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (gr.Covariance("exponential", 1, (300, 200), angles=30), gr.Grid(14, 10)),
        (gr.Covariance("k_bessel", 0.9, 20, 1.5) + gr.Nugget(0.1), gr.Grid(14, 10)),
        (gr.Covariance("exponential", 1, (40, 40, 9)), gr.Grid(6, 5, 4)),
    ],
)
def test_a_range_far_beyond_the_grid_is_embedded_exactly(model, grid, monkeypatch):
    monkeypatch.setattr(embedding, "MOST_CELLS", 20_000)  # so that growing gives up soon
    made = embedding.Embedding(model, grid, Task())
    wrapped = np.fft.irfftn(made.gains**2, made.shape, range(grid.ndim))
    index = np.indices(grid.shape).reshape(grid.ndim, -1)
    implied = wrapped[tuple(index[:, :, None] - index[:, None, :])]
    assert np.abs(implied - model.matrix(grid.centres())).max() < 1e-8
    assert embedding.spectrum(model, grid, made.shape, Task()).min() < -1e-4


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(embedding, "WHOLE", 16)
    monkeypatch.setattr(fourier, "_PIECE", 500)


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (gr.Covariance("spherical", 1, (16, 5), angles=30) + gr.Nugget(0.2), gr.Grid(61, 37, cell=(1, 2))),
        (gr.Covariance("spherical", 1, 10), gr.Grid(11, 11)),
        (gr.Covariance("spherical", 1, 9), gr.Grid(700, 1)),
        (gr.Covariance("spherical", 1, 9), gr.Grid(1, 700)),
        (gr.Covariance("exponential", 1, (1, 0.5), angles=70), gr.Grid(50, 45)),
        (gr.Covariance("exponential", 1, (9, 4), angles=70), gr.Grid(30, 25)),
        (gr.Covariance("cubic", 2, (8, 5, 2), angles=(20, 30, 10)), gr.Grid(20, 15, 12, cell=(2, 1, 0.5))),
        (gr.Covariance("spherical", 1, (6, 4, 5), angles=(20, 30, 0)) + gr.Nugget(0.5), gr.Grid(14, 17, 4)),
    ],
)
def test_pieces_give_the_spectrum_and_the_convolution_of_the_whole(model, grid, small_pieces):
    made = embedding.Embedding(model, grid, Task())
    shape, axes = made.shape, range(grid.ndim)
    lags = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    steps = np.stack(lags[::-1], axis=-1).reshape(-1, grid.ndim) * grid.cell * (1, -1, -1)[: grid.ndim]
    gains = np.fft.rfftn(model.matrix(steps, np.zeros((1, grid.ndim))).reshape(shape)).real
    np.testing.assert_allclose(made.gains**2, gains, atol=1e-10)
    values, sums = np.random.default_rng(1).standard_normal(grid.shape), np.ones(grid.shape)
    whole = np.fft.irfftn(np.fft.rfftn(values, shape, axes) * gains, shape, axes)
    fourier.add_filtered(values.__getitem__, shape, gains, sums, Task(threads=2))
    np.testing.assert_allclose(sums, 1 + whole[tuple(map(slice, grid.shape))], atol=1e-8)


@pytest.mark.parametrize(
    ("model", "grid"),
    [
        (gr.Covariance("spherical", 1, (5, 2), angles=30) + gr.Nugget(0.2), gr.Grid(9, 7)),  # an odd period
        (gr.Covariance("spherical", 1e-80, (5, 2), angles=30), gr.Grid(7, 9)),
        (gr.Covariance("spherical", 1, 9), gr.Grid(30, 1)),
        (gr.Covariance("spherical", 1, 9), gr.Grid(1, 30)),
        (gr.Covariance("cubic", 2, (3, 2, 1), angles=(20, 30, 10)), gr.Grid(4, 5, 3, cell=(2, 1, 0.7))),
    ],
)
def test_waves_have_the_covariance_of_the_model(model, grid, small_pieces, monkeypatch):
    """A field is linear in its normal numbers, so one field for each of them gives the exact covariance."""
    monkeypatch.setattr(fourier, "_PIECE", 60)
    made, fields = embedding.Embedding(model, grid, Task()), []
    for one in np.eye(2 * made.gains.size, dtype=np.float32):
        monkeypatch.setattr(embedding, "normals", lambda _, first, count, one=one: one[first : first + count].copy())
        fields.append(made.draw(np.random.default_rng(1), Task()).ravel())
    implied = np.transpose(fields) @ fields
    assert np.abs(implied - model.matrix(grid.centres())).max() < 1e-6 * model.total_sill
