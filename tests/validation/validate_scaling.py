"""The examples of Ortiz, Lyster and Deutsch, and annealing on Strebelle's channels."""

import numpy as np
import pytest
from scipy.ndimage import label

import georealize as gr
from support.data import data_file
from support.patterns import distance, isolated, mean_run, squares, stripes

count = gr.PatternHistogram.from_raster


@pytest.fixture(scope="module")
def strebelle():
    return gr.read_raster(data_file("training/strebelle.tiff"), True)


def draw(patterns, grid, realizations, **options):
    ensemble = gr.simulate(gr.Annealing(patterns), grid, realizations=realizations, seed=1, **options)
    return np.array([raster.values for raster in ensemble])


def test_scaling_the_squares():
    scaled = count(squares(10, 0.2, seed=1), (2, 2), 1).scaled({1: 0.4})
    more, larger = (count(squares(side, 0.4, seed=2), (2, 2), 1) for side in (10, 20))
    kinds = {"edges": (4, 6, 11, 13), "outer corners": (2, 3, 5, 9), "inner corners": (8, 12, 14, 15)}
    for kind, indices in kinds.items():
        low, found, high = (sum(map(item.frequency, indices)) for item in (larger, scaled, more))
        print(f"\n{kind}: larger squares {low:.5f}, scaled {found:.5f}, more squares {high:.5f}", end="")
        assert low < found < high


@pytest.mark.parametrize("size", [2, 3, 4])
def test_scaling_the_stripes(size):
    for share in (0.25, 0.3, 0.5):
        stack = draw(count(stripes(), (size, size), 1).scaled({1: share}), gr.Grid(64, 64), 5)
        miss, length, thickness = np.abs(stack.mean(axis=(1, 2)) - share).max(), mean_run(stack, 2), mean_run(stack, 1)
        print(f"\n{size}×{size} at {share}: off by {miss:.4f}; {length:.0f} long, {thickness:.2f} thick", end="")
        assert miss < 0.01
        assert length > 15
        assert size == 2 or abs(thickness - 2) < 0.2


def crossing(values):
    """The share of the sand in bodies that run from the west edge to the east edge."""
    bodies = label(values)[0]
    return np.isin(bodies, np.intersect1d(bodies[:, 0], bodies[:, -1]))[values > 0].mean()


@pytest.mark.parametrize("share", [0.2, 0.4])
def test_scaling_the_channels(strebelle, share):
    scaled = count(strebelle).scaled({1: share})
    stack = draw(scaled, strebelle.grid, 5)
    miss, through = np.abs(stack.mean(axis=(1, 2)) - share).max(), np.mean([crossing(values) for values in stack])
    apart = np.mean([distance(count(gr.Raster(values, categorical=True), levels=1), scaled) for values in stack])
    specks = np.mean([isolated(values).sum() for values in stack])
    print(
        f"\nsand {share}: off by {miss:.4f}; histograms {apart:.3f} apart; {specks:.1f} isolated cells; "
        f"{through:.0%} of the sand crosses the grid (image {crossing(strebelle.values):.0%})"
    )
    assert miss < 0.01
    assert apart < 0.05
    assert specks < 0.0002 * strebelle.grid.size
    assert through > 0.5


def test_scaling_locally(strebelle):
    trend = gr.Raster(np.tile(np.linspace(0.45, 0.15, 250)[:, None], 250))
    stack = draw(count(strebelle), strebelle.grid, 10, proportions={1: trend})
    found, wanted = (values.reshape(5, -1).mean(axis=1) for values in (stack.mean(axis=0), trend.values))
    print(f"\nfifths from the north: {found.round(3)} for {wanted.round(3)}")
    assert found == pytest.approx(wanted, abs=0.05)


def test_strips_leave_no_bands_and_let_regions_differ(section, monkeypatch):
    """The waves in the shares of the rows are as high as without strips, also the longest."""
    method = gr.Annealing(gr.PatternHistogram.from_raster(gr.Raster(section.values, categorical=True)), 15)

    def waves():
        run = gr.simulate(method, gr.Grid(400, 512), realizations=40, seed=1)
        return np.abs(np.fft.rfft([(item.values == 0).mean(axis=1) for item in run]))[:, 1:65].mean(axis=0)

    in_strips = waves()
    monkeypatch.setattr("georealize.core.methods.annealing.annealer.FEWEST_CELLS", np.inf)
    ratios = in_strips / waves()
    print(f"\nWaves in strips over those without: at most {ratios.max():.2f}, and the longest {ratios[:4].mean():.2f}")
    assert ratios.max() < 1.45
    assert ratios[:4].mean() > 0.75
