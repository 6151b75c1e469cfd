"""Large periods are transformed in pieces. They must give what numpy gives in one."""

import sys

import numpy as np
import pytest

import georealize as gr
from georealize.core import fourier
from georealize.core.gaussian.fields import embedding
from georealize.core.gaussian.fields.normals import fill_normal
from georealize.core.progress import Task


@pytest.mark.parametrize("kind", [np.random.PCG64, np.random.Philox])
def test_the_normal_numbers_are_those_of_numpy(kind):
    ours, theirs = (np.random.Generator(kind(7)) for _ in range(2))
    values = np.empty((3, 400_000))
    for row in values:
        fill_normal(ours, row)
    assert (np.abs(values) > 3.7).sum() > 100  # the tail has a rule of its own
    np.testing.assert_allclose(values, theirs.standard_normal(values.shape), atol=1e-11)
    assert ours.random() == theirs.random()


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


@pytest.fixture(params=["pyfftw", "scipy"])
def small_pieces(request, monkeypatch):
    monkeypatch.setattr(embedding, "WHOLE", 0)
    monkeypatch.setattr(fourier, "_PIECE", 500)
    if request.param == "scipy":
        monkeypatch.setitem(sys.modules, "pyfftw.interfaces", None)
    fourier._backend.cache_clear()
    yield
    fourier._backend.cache_clear()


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
def test_pieces_give_the_field_of_the_whole(model, grid, small_pieces):
    made = embedding.Embedding(model, grid, Task())
    shape, axes = made.shape, range(grid.ndim)
    lags = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
    steps = np.stack(lags[::-1], axis=-1).reshape(-1, grid.ndim) * grid.cell * (1, -1, -1)[: grid.ndim]
    gains = np.fft.rfftn(model.matrix(steps, np.zeros((1, grid.ndim))).reshape(shape)).real
    np.testing.assert_allclose(made.gains**2, gains, atol=1e-10)
    noise = np.random.default_rng(1).standard_normal(shape)
    whole = np.fft.irfftn(np.fft.rfftn(noise) * np.sqrt(np.maximum(gains, 0)), shape, axes)
    np.testing.assert_allclose(
        made.draw(np.random.default_rng(1), Task()), whole[tuple(map(slice, grid.shape))], atol=1e-8
    )
