"""Bent rays against hidden truths. Made-up times come from shortest paths, and never from the product's solver."""

from functools import cache

import numpy as np
import pytest

import georealize as gr
from support.block_cases import SLOWNESS, contacts, stack
from support.data import data_file
from support.first_arrivals import by_rows, graph_times, herten_window, picked, rms, survey
from support.targets import at_most, judge

pytestmark = pytest.mark.filterwarnings("ignore::georealize.InputWarning")
NOISE = 0.4


def facies_scores(ensemble, truth):
    """The Brier score, the mean probability of the likeliest facies, and the share of cells where that is right."""
    shares = (stack(ensemble)[:, None] == SLOWNESS[:, None, None]).mean(axis=0)
    brier = ((shares - (truth.values == SLOWNESS[:, None, None])) ** 2).sum(axis=0).mean()
    return brier, shares.max(axis=0).mean(), (SLOWNESS[shares.argmax(axis=0)] == truth.values).mean()


@cache
def herten_times(column):
    return picked(survey(), herten_window(column)[1], NOISE, column)


@pytest.mark.parametrize(
    ("method", "column"), [*((gr.DirectSampling, column) for column in (10, 100, 220)), (gr.QuickSampling, 100)]
)
def test_bent_herten(method, column):
    (images, truth), rays = herten_window(column), herten_times(column)
    run = gr.simulate(method(images), truth.grid, blocks=rays.blocks(truth.grid, bent=True), realizations=12, seed=1)
    blind = facies_scores(gr.simulate(method(images), truth.grid, realizations=12, seed=1), truth)[0]
    shares = (np.array([image.values for image in images]).ravel() == SLOWNESS[:, None]).mean(axis=1)
    even = ((shares[:, None] - (truth.values.ravel() == SLOWNESS[:, None])) ** 2).sum(axis=0).mean()
    (brier, confidence, right), found = facies_scores(run, truth), contacts(stack(run))
    residual = rms(run.block_means() * rays.lengths - rays.times)
    checked = rms(graph_times(run[0], rays.sources, rays.receivers) - rays.times)
    print(
        f"\n{method.title}, columns from {column}: Brier {brier:.3f} ({brier / blind:.2f} of {blind:.3f}; "
        f"the image's shares alone {even:.3f}, and by row {by_rows(images, truth.values):.3f}), "
        f"confidence {confidence:.1%}, right {right:.1%}, residual {residual:.2f} ns ({checked:.2f} by shortest paths "
        f"in the first), contacts {found:.3f} (truth {contacts(truth.values):.3f}), notes {run.notes}"
    )
    assert brier <= 0.75 * blind
    assert any("has a trend" in note for note in run.notes)
    assert confidence == pytest.approx(right, abs=0.12)
    assert max(residual, checked) < 0.8
    others = [note for note in run.notes if "slow lens" not in note and "has a trend" not in note]
    judge(
        at_most("the error of the contacts", abs(found / contacts(truth.values) - 1), 0.2, {10: 0.33}.get(column)),
        at_most("the score over the rows' shares", brier / by_rows(images, truth.values), 0.9, {220: 0.97}.get(column)),
        at_most("the number of false warnings", len(others), 0, {220: 1}.get(column)),
    )


def test_bent_times_in_a_straight_run_are_warned_of():
    (images, truth), rays = herten_window(100), herten_times(100)
    blocks = rays.blocks(truth.grid, weighted=True)
    run = gr.simulate(gr.DirectSampling(images), truth.grid, blocks=blocks, realizations=12, seed=1)
    print(
        "\nStraight rays: Brier {:.3f}, confidence {:.1%}, right {:.1%}".format(*facies_scores(run, truth)), run.notes
    )
    assert any("straight rays are too crude" in note for note in run.notes)


@pytest.mark.parametrize("fitted", [False, True])
def test_bent_gaussian_field(fitted):
    """The standard deviation is 15 % of the mean. The 2nd and 18th of 19 realizations are the P10 and the P90."""
    grid, model = gr.Grid(40, 70, cell=0.1), gr.Covariance("spherical", 1.8**2, (4, 1.5), angles=90)
    residuals, held, errors = [], [], []
    for seed, truth in enumerate(gr.simulate(gr.TurningBands(model, mean=12), grid, realizations=6, seed=99)):
        rays = picked(survey(), truth, NOISE, seed)
        method = gr.TurningBands(gr.fit_covariance(rays)) if fitted else gr.CirculantEmbedding(model, mean=12)
        run = gr.simulate(method, grid, blocks=rays.blocks(grid, bent=True), realizations=19, seed=seed)
        ranked = np.sort(stack(run), axis=0)
        residuals.append(rms(run.block_means() * rays.lengths - rays.times) / NOISE)
        held.append(((ranked[1] <= truth.values) & (truth.values <= ranked[-2])).mean())
        errors.append(rms(run.mean().values - truth.values))
        print(f"\n{method.model}: residual {residuals[-1]:.2f} of the noise, {held[-1]:.1%} held", end="")
    print(
        f"\nIn all: residual {rms(residuals):.2f}, {np.mean(held):.1%} held, error of the mean {rms(errors):.2f} ns/m"
    )
    assert 0.8 <= rms(residuals) <= 1.2
    assert np.mean(held) == pytest.approx(0.8, abs=0.08)


def test_bent_arrenaes_in_3d():
    """The model comes from the times that are kept. A hidden source is hidden as a receiver too."""
    rays = gr.read_travel_times(data_file("arrenaes/AM1234_data.eas"), range(1, 9))
    sources = np.random.default_rng(1).permutation(np.unique(rays.sources, axis=0))
    gone = sources[: len(sources) // 5]
    hidden = sum((ends[:, None] == gone).all(axis=2).any(axis=1) for ends in (rays.sources, rays.receivers)) > 0
    kept, asked = rays.select(~hidden), rays.select(hidden)
    grid, model = gr.Grid(17, 17, 50, cell=0.25, origin=(-0.35, -0.35, -12.75)), gr.fit_covariance(kept)
    run = gr.simulate(gr.TurningBands(model), grid, blocks=kept.blocks(grid, bent=True), realizations=8, seed=1)
    times = np.array([asked.through(realization, 0, bent=True).times for realization in run])
    mean, each = rms((times.mean(axis=0) - asked.times) / asked.errors), rms((times - asked.times) / asked.errors)
    even = rms((asked.lengths * kept.slownesses.mean() - asked.times) / asked.errors)
    print(
        f"\n{model}; {len(asked)} of {len(rays)} rays hidden. In stated errors: the mean prediction {mean:.2f}, single "
        f"realizations {each:.2f}, even ground {even:.2f}, kept rays "
        f"{rms((run.block_means() * kept.lengths - kept.times) / kept.errors):.2f}"
    )
    assert max(mean, each) <= 1.2
