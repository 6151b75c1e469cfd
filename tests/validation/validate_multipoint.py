"""Direct Sampling and QuickSampling against the plain loop, the FFT and the block-data paper's cases."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import ks_2samp

import georealize as gr
from georealize.core.methods.multipoint.published import matcher
from support import block_cases as cases
from support.data import ROOT, data_file
from support.plain_loop import plain_direct_sampling
from support.statistics import connectivity, isolated_cells, variogram, worst, z_scores
from support.targets import at_most, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
METHODS = [gr.DirectSampling, gr.QuickSampling]


def training(name):
    return gr.read_raster(data_file(f"training/{name}.tiff"), name == "strebelle")


@pytest.mark.parametrize(("name", "parameters"), [("strebelle", (48, 0.02, 0.5)), ("stone", (24, 0.05, 0.25))])
def test_the_scan_against_the_plain_loop(name, parameters):
    image = training(name)
    with ThreadPoolExecutor(2) as pool:
        plain = list(
            pool.map(
                lambda seed: plain_direct_sampling(image.values, image.categorical, (100, 100), *parameters, seed),
                range(30),
            )
        )
    ours = gr.simulate(gr.DirectSampling(image, *parameters, 0), gr.Grid(100, 100), realizations=90, seed=1)
    score, statistic = worst(z_scores(ours, plain, image.values.mean()))
    print(
        f"\n{name}: of 15 statistics, the farthest from the plain loop's is {statistic}, by {score:.1f} standard errors"
    )
    assert score < 3.3


@pytest.mark.parametrize("name", ["strebelle", "stone"])
def test_the_scan_against_the_fft(name, monkeypatch):
    image, grid = training(name), gr.Grid(48, 48)
    method = gr.QuickSampling(image, 80, 1.2, refine=0)
    same_seed, other_seed = (cases.stack(gr.simulate(method, grid, realizations=20, seed=seed)) for seed in (1, 2))
    monkeypatch.setattr(matcher, "fft_is_cheaper", lambda *_: True)
    by_fft = cases.stack(gr.simulate(method, grid, realizations=20, seed=1))
    assert np.array_equal(by_fft, same_seed)
    score, statistic = worst(z_scores(by_fft, other_seed, image.values.mean()))
    print(f"\n{name}: equal bits with the same seed; with another, {statistic} differs most, by {score:.1f} errors")
    assert score < 3.3
    assert ks_2samp(by_fft[:, ::24, ::24].ravel(), other_seed[:, ::24, ::24].ravel()).pvalue > 0.01


@pytest.mark.parametrize("refine", [0, None])
@pytest.mark.parametrize(
    ("case", "tolerance"), [(cases.downscaling, 0.5), (cases.downscaling, 0.1), (cases.discs, 0.5), (cases.discs, 0.02)]
)
def test_the_braided_cases(braided, case, tolerance, refine):
    blocks = case(tolerance)
    ensemble = gr.simulate(
        gr.DirectSampling(braided, refine=refine), cases.SITE, blocks=blocks, realizations=20, seed=1
    )
    inside, errors = ensemble.block_report()["inside"].mean(), ensemble.block_means() - blocks.targets
    border = cases.border_ratio(cases.stack(ensemble))
    print(
        f"\n{case.__name__} ±{tolerance}, refine={refine}: {inside:.1%} inside, "
        f"mean error {errors.mean():+.3f}, border step {border:.2f}"
    )
    if refine is None:
        assert inside == 1
        assert abs(errors.mean()) < 0.15 * tolerance
        assert (case, tolerance) != (cases.downscaling, 0.1) or abs(border - 1) <= 0.15


@pytest.mark.parametrize(
    ("method", "refine"), [(gr.DirectSampling, 0), (gr.DirectSampling, None), (gr.QuickSampling, None)]
)
def test_the_herten_case(method, refine):
    images, grid, truth, rays = cases.herten()
    ensemble = gr.simulate(method(images, 36, refine=refine), grid, blocks=rays, realizations=20, seed=1)
    stack, inside = cases.stack(ensemble), ensemble.block_report()["inside"].mean()
    contacts, right = cases.contacts(stack), (stack == truth).mean()
    print(
        f"\n{method.title}, refine={refine}: {inside:.1%} inside, "
        f"contacts {contacts:.3f} (truth {cases.contacts(truth):.3f}),"
    )
    print(f"{right:.1%} of cells right, {(stack[1:] != stack[:-1]).mean():.1%} differ between realizations")
    if refine is None:
        assert inside >= 0.99
        assert contacts == pytest.approx(cases.contacts(truth), rel=0.1)
        assert right >= 0.75


def test_the_multi_gaussian_case_and_its_figures():
    """Figs. 3-5 of the paper, into build/multi-gaussian.png."""
    columns = [("cokriging", 0.5, None)] + [
        (f"{name}, ±{t}", t, refine) for name, refine in (("published", 0), ("refined", None)) for t in (0.5, 1, 2)
    ]
    figure, lags = Figure(figsize=(15, 8.4), layout="constrained"), np.arange(1, 21)
    for (title, tolerance, refine), axes in zip(columns, figure.subplots(4, len(columns), sharey="row").T):
        image, grid, blocks = cases.gaussian_case(tolerance)
        if title == "cokriging":
            stack = cases.cokriged_fields(blocks, 100, 3)
            exact, inside = stack.var(), 1.0
        else:
            ensemble = gr.simulate(
                gr.DirectSampling(image, 12, 0.01, 0.1, refine), grid, None, blocks, None, None, 12, 1
            )
            stack, report = cases.stack(ensemble), np.sort(ensemble.block_report(), order="target")
            inside = report["inside"].mean()
            axes[3].plot(report["target"], np.transpose([report["lower"], report["upper"]] - report["target"]), "k--")
        print(
            f"\n{title}: {inside:.1%} inside, variance {stack.var():.3f}, {stack.var() / exact:.0%} of cokriging's",
            end="",
        )
        for panel, values in zip(axes, (stack[0], stack.mean(axis=0))):
            panel.imshow(values, vmin=-3, vmax=3, cmap="RdYlBu_r")
            panel.set(xticks=[], yticks=[])
        axes[0].set_title(title)
        axes[2].plot(lags, np.transpose([variogram(values, lags, 1) for values in stack[:12]]), color="0.7")
        axes[2].plot(lags, 1 - cases.spherical(lags), "r")
        axes[3].plot(
            blocks.targets, np.transpose([blocks.means(values) - blocks.targets for values in stack[:12]]), "r.", ms=2
        )
        if title == "cokriging":
            for panel, label in zip(axes, ("realization", "mean", "variograms", "block error against target")):
                panel.set_ylabel(label)
        elif refine is None:
            assert inside == 1
            assert stack.var() >= 0.9 * exact
    (ROOT / "build").mkdir(exist_ok=True)
    figure.savefig(ROOT / "build" / "multi-gaussian.png", dpi=70)


def test_the_arrenaes_times():
    rays = gr.read_travel_times(data_file("arrenaes/AM13_data.eas"), (1, 2, 3, 4, 5, 6))
    grid, model = (
        gr.Grid(20, 48, cell=0.25, origin=(0, -12.5)),
        gr.Covariance("spherical", 0.7, (6, 2), angles=(90, 0, 0)),
    )
    gaussian, blocks = gr.CirculantEmbedding(model, mean=7.0, tolerance_sigmas=1), rays.blocks(grid, weighted=True)
    image = gr.simulate(gaussian, gr.Grid(300, 300, cell=0.25), seed=1)[0]
    for method in (gaussian, gr.DirectSampling(image)):
        ensemble = gr.simulate(method, grid, blocks=blocks, realizations=20, seed=1)
        residual = np.sqrt(np.mean((ensemble.block_means() * rays.lengths - rays.times) ** 2))
        print(f"\n{method.title}: RMS {residual:.2f} ns, {ensemble.block_report()['inside'].mean():.1%} inside")
        assert residual <= 1.2 * 0.8


@pytest.mark.parametrize("method", METHODS)
def test_proportions(method):
    image, specks = training("strebelle"), []
    for share in (None, 0.2, 0.4):
        stack = cases.stack(
            gr.simulate(method(image), image.grid, proportions=share and {1: share}, realizations=6, seed=1)
        )
        joined = np.mean([connectivity(values > 0, [20, 50], 1) for values in stack], axis=0)
        error = np.abs(stack.mean(axis=(1, 2)) - (share or image.values.mean())).max()
        print(
            f"\n{method.title}, {share}: off by {error:.3f}, "
            f"connectivity {joined.round(2)}, {isolated_cells(stack):.0f} isolated",
            end="",
        )
        if share is None:
            free = isolated_cells(stack)
        else:
            assert error <= 0.02
            assert joined[0] > 0.9
            specks.append(at_most(f"isolated at {share}", isolated_cells(stack), free))
    trend = np.broadcast_to(np.linspace(0.45, 0.12, 250)[:, None], (250, 250))
    mean = gr.simulate(method(image), image.grid, proportions={1: gr.Raster(trend)}, realizations=10, seed=1).mean()
    error = np.abs((mean.values - trend).reshape(5, -1).mean(axis=1)).max()
    print(f"\n{method.title}, trend: within {error:.3f} in each fifth")
    assert error <= 0.05
    judge(*specks)
