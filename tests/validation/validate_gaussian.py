"""Section 5 of Emery and Lantuéjoul (2006), section 5 of Straubhaar et al. (2016), and the Arrenæs rays."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import chi2, norm

import georealize as gr
from georealize.core.data.conditioning import Conditioning
from georealize.core.gaussian.fields.bands import BandFields
from georealize.core.progress import Task
from support.gaussian import arrenaes, averaging_matrix, moment_scores, posterior, stack
from support.statistics import variogram

MODEL, SIDE, COUNT = gr.Covariance("spherical", 0.9, 50) + gr.Nugget(0.1), 1024, 100
LAGS = np.array([1, 2, 5, 10, 20, 30, 40, 50, 70, 100])
LEVELS = np.array([0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999])
PARTS = [(side, side) for side in (512, 256, 128, 64, 16)] + [(height, SIDE) for height in (512, 256, 128, 16)]


def realizations(method):
    sampler = method.prepare(gr.Grid(SIDE, SIDE), [Conditioning()], Task())
    return (sampler.draw(seed, Task())[0] for seed in np.random.SeedSequence(1).spawn(COUNT))


@pytest.fixture(scope="module")
def statistics():
    """Of the paper's 100 realizations, by name: (realization, ...)."""
    rows = []
    for field in realizations(gr.TurningBands(MODEL, 1000)):
        steps = [field[:, lag:] - field[:, :-lag] for lag in LAGS]
        above = field > 0
        rows.append(
            {
                "quantiles": np.quantile(field, LEVELS),
                "variogram": [np.mean(step**2) / 2 for step in steps],
                "madogram": [np.mean(np.abs(step)) / 2 for step in steps],
                "indicator variogram": [np.mean(above[:, lag:] != above[:, :-lag]) / 2 for lag in LAGS],
                "dispersion": [field.reshape(SIDE // a, a, SIDE // b, b).mean(axis=(1, 3)).var() for a, b in PARTS],
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def compare(name, samples, expected):
    """The mean over the realizations must lie within four of its standard errors."""
    gaps = samples.mean(axis=0) - expected
    scores = gaps / (samples.std(axis=0, ddof=1) / np.sqrt(len(samples)))
    print(f"\n{name}: largest gap {np.abs(gaps).max():.2g}, {np.abs(scores).max():.1f} standard errors at most")
    assert np.abs(scores).max() < 4


def lag_plane(height, width):
    """The lags within a rectangle of cells, and the share of its pairs that each has."""
    dy, dx = np.mgrid[max(1 - height, -200) : min(height, 201), max(1 - width, -200) : min(width, 201)]
    return np.stack([dx, dy], axis=-1), (height - np.abs(dy)) * (width - np.abs(dx)) / (height * width) ** 2


def test_gaussian_quantiles(statistics):
    compare("Q-Q", statistics["quantiles"], norm.ppf(LEVELS))


def test_gaussian_bivariate_laws(statistics):
    gamma = MODEL.variogram(np.outer(LAGS, (1, 0)))
    compare("Variogram", statistics["variogram"], gamma)
    compare("Madogram", statistics["madogram"], np.sqrt(gamma / np.pi))
    compare("Indicator variogram", statistics["indicator variogram"], np.arcsin(np.sqrt(gamma / 2)) / np.pi)


def test_gaussian_dispersion_variance(statistics):
    def variance(height, width):
        lags, shares = lag_plane(height, width)
        return (MODEL.covariance(lags) * shares).sum()

    exact = np.array([variance(*part) - variance(SIDE, SIDE) for part in PARTS])
    compare("Dispersion variance", statistics["dispersion"], exact)
    asymptote = 1413.7 / SIDE**2 * 3  # Eq. 38 for four squares
    print(f"Four squares: {statistics['dispersion'][:, 0].mean():.5f}; Eq. 38 gives {asymptote:.5f}")
    assert exact[0] == pytest.approx(asymptote, rel=0.07)


def in_chi_square_band(name, variograms):
    """For each lag, whether the variance of the regional variograms agrees with Eq. 39."""
    expected = []
    for lag in LAGS:
        lags, shares = lag_plane(SIDE, SIDE - lag)
        bend = sum(MODEL.variogram(np.add(lags, (step, 0))) for step in (lag, -lag)) - 2 * MODEL.variogram(lags)
        expected.append((bend**2 * shares).sum() / 2)
    ratios = np.var(variograms, axis=0, ddof=1) / expected
    low, high = chi2.interval(0.995, COUNT - 1) / np.float64(COUNT - 1)  # 95 % for the ten lags together
    print(f"\n{name}: variance over Eq. 39 at lags {LAGS}: {ratios.round(2)}; band {low:.2f} to {high:.2f}")
    return (low < ratios) & (ratios < high)


def test_gaussian_fluctuations_of_the_variogram(statistics):
    """A line's few jumps cross the whole grid, so short lags fluctuate more than a Gaussian field's.

    The paper notes that this excess vanishes as lines are added; the next test shows it.
    """
    assert in_chi_square_band("1,000 lines", statistics["variogram"])[LAGS >= 10].all()


@pytest.mark.parametrize("method", [gr.TurningBands(MODEL, 10_000), gr.CirculantEmbedding(MODEL)])
def test_gaussian_fluctuations_at_all_lags(method):
    name = "10,000 lines" if isinstance(method, gr.TurningBands) else method.title
    assert in_chi_square_band(name, [variogram(field, LAGS, 1) for field in realizations(method)]).all()


@pytest.mark.parametrize("method", [gr.CirculantEmbedding, gr.TurningBands])
def test_gaussian_block_case(method):
    """500 realizations of 100 × 100 cells on 25 block means, against cokriging from Eqs. 21-23."""
    model, grid = gr.Covariance("spherical", 1, 10), gr.Grid(100, 100)
    truth = gr.simulate(method(model), grid, seed=1)[0].values.reshape(5, 20, 5, 20).mean(axis=(1, 3))
    blocks = gr.Blocks.from_raster(grid, gr.Raster(truth, gr.Grid(5, 5, cell=20)), 0)
    ensemble = gr.simulate(method(model), grid, blocks=blocks, realizations=500, seed=2)
    centres = grid.centres()
    cross = np.array([model.matrix(centres[cells], centres).mean(axis=0) for cells in blocks.members()])
    weights = np.linalg.solve(averaging_matrix(blocks) @ cross.T, cross)
    fields = stack(ensemble).reshape(500, -1)
    scores = moment_scores(fields, blocks.targets @ weights, 1 - (weights * cross).sum(axis=0))
    miss = np.abs(ensemble.block_means() - blocks.targets).max()
    spreads = np.std(scores, axis=1)
    print(f"\n{method.title}: blocks within {miss:.0e}; variance {fields.var():.3f}; spread of z {spreads.round(2)}")
    assert miss < 1e-12
    assert np.abs(scores).max() < 5
    assert spreads == pytest.approx([1, 1], abs=0.1)


def test_gaussian_arrenaes():
    """The RMS residual of the measured times is that of the exact posterior, found from the whole matrix."""
    grid, rays, lengths = arrenaes()
    model = gr.Covariance("spherical", 0.7, (6, 2), angles=90)
    method = gr.CirculantEmbedding(model, mean=7.0, tolerance_sigmas=1)

    def residuals(blocks):
        ensemble = gr.simulate(method, grid, blocks=blocks, realizations=100, seed=1)
        return (((ensemble.block_means() - blocks.targets) * lengths) ** 2).mean(axis=1)

    averaging = averaging_matrix(rays)
    mean, spread = posterior(model.matrix(grid.centres()), averaging, rays.targets - 7, rays.tolerances**2)
    squares = (averaging @ mean + 7 - rays.targets) ** 2 + ((averaging @ spread) * averaging).sum(axis=1)
    measured, exact = residuals(rays), np.mean(squares * lengths**2)
    times = rays.means(gr.simulate(method, grid, seed=2)[0]) + np.random.default_rng(1).normal(0, rays.tolerances)
    made = np.sqrt(residuals(replace(rays, targets=times)).mean())
    print(f"\nArrenæs, RMS in ns: {np.sqrt(measured.mean()):.3f}; exact {np.sqrt(exact):.3f}; made-up noise {made:.3f}")
    compare("Arrenæs", measured[:, None], exact)
    assert made == pytest.approx(0.8, abs=3 * 0.8 / np.sqrt(2 * len(rays)))


@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("power", 0.05),
        ("power", 1.01),
        ("power", 1.99),
        ("power", 2.1),
        ("power", 5),
        ("mixed_power", 2),
        ("spline", 6),
        ("stable", 0.05),
        ("stable", 1.01),
        ("gamma", 0.05),
        ("cauchy", 0.05),
        ("k_bessel", 0.05),
        ("k_bessel", 20),
        ("j_bessel", 20),
    ],
)
def test_gaussian_shapes_at_their_limits(kind, shape):
    model = gr.Covariance(kind, 1, 30, shape)
    weights = np.diff(np.eye(max(model.order, 0) + 2), max(model.order, 0) + 1)[:, 0]
    rows = [np.outer(np.arange(len(weights)) * lag, (0.6, 0.8)) for lag in (5, 30, 300)]
    bands = BandFields(model, np.vstack(rows), lines=200)
    increments = np.array([bands.values(seed, Task())[0].reshape(3, -1) @ weights for seed in range(4000)])
    compare(f"{kind} {shape}", increments**2 / [weights @ model.matrix(row) @ weights for row in rows], 1)
