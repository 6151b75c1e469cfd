"""The uncertainty of a fitted model: what the fit records, and what the realizations make of it."""

from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.gaussian.covariance.fit_record import Fit, Uncertainty
from georealize.core.gaussian.covariance.model import Nested
from support.gaussian import dense_kriging, drawn_field, made_holes, stack

MODEL = gr.Covariance("exponential", 0.8, 6) + gr.Nugget(0.2)
GRID = gr.Grid(12, 12, cell=5)
PLACES = GRID.centres(np.random.default_rng(1).choice(60, 25, replace=False))
POINTS = gr.Points(PLACES, 7 + drawn_field(MODEL, PLACES, 1))


@pytest.fixture(scope="module")
def fitted():
    return gr.fit_covariance(POINTS, "exponential", anisotropic=False)


def test_realizations_vary_as_ordinary_kriging_with_a_student_law(fitted):
    known = fitted.fit.uncertainty
    assert (known.samples, known.numbers) == (25, 4)  # a mean, a range, a sill and a nugget
    free = np.setdiff1d(np.arange(GRID.size), GRID.locate(PLACES))
    among, cross, ones = fitted.matrix(PLACES), fitted.matrix(PLACES, GRID.centres(free)), np.ones((len(free), 1))
    mean, variance = dense_kriging(among, cross, fitted.total_sill, ones[:25], ones, POINTS.values)
    run = stack(gr.simulate(gr.CirculantEmbedding(fitted), GRID, POINTS, realizations=800, seed=1)).reshape(800, -1)
    assert (run[:, GRID.locate(PLACES)] == POINTS.values).all()
    scores = (run[:, free] - mean) / np.sqrt(variance)
    assert np.mean(scores**2) == pytest.approx(29 / 23, rel=0.04)
    whole = np.array([[*cross.mean(axis=1), 1]]).T  # the variance of the map's mean needs that of the fitted mean
    system = np.block([[among, ones[:25]], [ones[:25].T, 0]])
    expected = fitted.matrix(GRID.centres(free)).mean() - (whole.T @ np.linalg.solve(system, whole)).item()
    assert run[:, free].mean(axis=1).var() == pytest.approx(expected * 29 / 23, rel=0.15)


def test_an_edited_model_and_a_run_without_data_show_the_model_itself(fitted):
    def drawn(model, points):
        return stack(gr.simulate(gr.CirculantEmbedding(model, mean=fitted.mean), GRID, points, seed=1))

    plain = Nested(fitted.parts)
    assert np.array_equal(drawn(fitted, None), drawn(plain, None))
    assert np.array_equal(drawn(fitted.scaled(1), POINTS), drawn(plain, POINTS))
    assert not np.allclose(drawn(fitted, POINTS), drawn(plain, POINTS))


def test_model_files_and_run_folders_keep_it(fitted, tmp_path):
    path = tmp_path / "model.txt"
    fitted.save(path)
    text = path.read_text()
    assert ("format 3" in text, gr.Covariance.load(path)) == (True, fitted)
    path.write_text(text.replace("exponential sill", "spherical sill"))
    assert gr.Covariance.load(path).fit.uncertainty is None
    for wrong, cause in (("uncertainty 0 4 #", "independent samples"), ("uncertainty 25 4 1 1 #", "2 errors")):
        path.write_text(text.replace("uncertainty", wrong))
        with pytest.raises(gr.InputError, match=cause):
            gr.Covariance.load(path)
    replace(fitted, fit=replace(fitted.fit, uncertainty=None)).save(path)
    assert "format 2" in path.read_text()
    run = gr.simulate(gr.CirculantEmbedding(fitted), GRID, POINTS, seed=1, output=tmp_path / "run")
    assert np.array_equal(stack(gr.simulate(**gr.open_ensemble(run.folder).inputs())), stack(run))


def test_the_means_of_several_variables_err_together():
    """Far from the data, the mean of a map is the drawn mean."""
    fit = Fit(means=(0.0, 0.0), uncertainty=Uncertainty(1e6, 0, (2.0, 3.0)))
    model = gr.Coregionalization("ab", [(gr.Covariance("cubic", 1, 2), [[1, -0.8], [-0.8, 1]])], fit)
    run = gr.simulate(gr.CirculantEmbedding(model), GRID, {"a": gr.Points([(1, 1)], [0])}, realizations=300, seed=1)
    means = [stack(run.variable(name)).mean(axis=(1, 2)) for name in "ab"]
    assert np.cov(means) == pytest.approx(np.array([[4, -4.8], [-4.8, 9]]), rel=0.2)


def test_what_belongs_to_one_hole_is_told_from_the_beds():
    holes = made_holes(4, count=20, samples=20, own=0.4)
    narrow, wide = sorted(gr.fit_covariance(holes, anisotropic=False).structures, key=lambda part: part.scale[0])
    assert narrow.practical_range < 40 < 100 < wide.practical_range
    assert narrow.scale[2] > 2 * wide.scale[2]
