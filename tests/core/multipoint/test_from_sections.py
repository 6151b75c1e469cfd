"""Three-dimensional realizations from two-dimensional sections."""

from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from support.block_cases import stack
from support.sections import beds, boreholes, contrast, cut, facies_beds, variogram

GRID, SMALL = gr.Grid(40, 48, 20), gr.Grid(16, 16, 8)
kinds = pytest.mark.parametrize("categorical", [True, False])


def solid(categorical):
    return facies_beds() if categorical else np.exp(0.5 * beds())


def draw(sections, grid=GRID, method=gr.DirectSampling, realizations=1, **data):
    return stack(gr.simulate(method(sections), grid, realizations=realizations, seed=1, threads=1, **data))


@pytest.fixture(scope="module")
def sections():
    return cut(facies_beds(), True)


@pytest.mark.parametrize(("categorical", "method"), [(True, gr.DirectSampling), (False, gr.QuickSampling)])
def test_the_hidden_solid_comes_back_along_each_axis(categorical, method):
    truth = solid(categorical)
    given = cut(truth, categorical)
    fields = draw(given, method=method, realizations=2)
    for axis in (-3, -2, -1):
        for lag in (1, 4):
            assert variogram(fields, axis, lag, categorical) == pytest.approx(
                variogram(truth, axis, lag, categorical), rel=0.3
            )
    assert np.isin(fields, [given.xz.values, given.yz.values]).all()
    assert fields.mean() == pytest.approx(np.mean([given.xz.values, given.yz.values]), rel=0.02)
    assert abs(np.corrcoef(fields.reshape(2, -1))[0, 1]) < 0.2


def test_beds_dip_as_they_are_drawn():
    """Down to the east, and down to the north."""
    rows, columns = np.indices((48, 96))
    section = gr.Raster((rows - columns // 2) % 12 < 5, categorical=True)
    field = draw(gr.Sections(section, section), gr.Grid(32, 32, 24))[0]
    assert np.mean(field[2:, :, 4:] != field[:-2, :, :-4]) < 0.1 < 0.4 < np.mean(field[2:, :, :-4] != field[:-2, :, 4:])
    assert np.mean(field[2:, :-4] != field[:-2, 4:]) < 0.1 < 0.4 < np.mean(field[2:, 4:] != field[:-2, :-4])


def test_a_map_gives_the_direction_in_plan():
    """Vertical sections cannot tell north-east from north-west."""
    rows, columns = np.indices((160, 160))
    sheared = facies_beds()[:, rows, (columns + rows) % 160]

    def north_east_over_north_west(sections):
        field = draw(sections)[0]
        return np.mean(field[:, 2:, :-2] != field[:, :-2, 2:]) / np.mean(field[:, 2:, 2:] != field[:, :-2, :-2])

    assert north_east_over_north_west(cut(sheared, True, layer=5)) < 0.6
    assert north_east_over_north_west(cut(sheared, True)) > 0.75


@kinds
def test_boreholes_are_kept_and_do_not_stand_out(categorical):
    truth = solid(categorical)[:20, :48, :40]
    drilled, points = boreholes(truth, 16)
    fields = draw(cut(solid(categorical), categorical), points=points, realizations=8)
    assert (fields[:, drilled] == truth[drilled]).all()
    assert contrast(fields, drilled, categorical) < 1.5 * contrast(truth, drilled, categorical)
    beyond = np.roll(drilled, 4, 1) & ~drilled
    assert np.corrcoef(fields.mean(axis=0)[beyond], truth[beyond])[0, 1] > 0.55


def test_known_cells_are_continued(sections):
    truth = facies_beds()[:20, :48, :40]
    field = draw(sections, known=gr.Raster(np.where(np.arange(40) < 20, truth, np.nan), GRID, True))[0]
    assert (field[..., :20] == truth[..., :20]).all()
    assert np.mean(field[..., 20] != field[..., 19]) < 1.5 * variogram(truth, -1, 1, True)


def test_proportions_overall_and_without_a_facies(sections):
    field = draw(sections, proportions={1: 0.25, 2: 0.75, 5: 0})
    assert np.mean(field == 1) == pytest.approx(0.25, abs=0.01)
    assert not (field == 5).any()
    assert variogram(field, -2, 1, True) < 0.1


def test_proportions_by_layer_under_a_mask(sections):
    shares, mask = np.linspace(0.1, 0.7, 20), np.indices(GRID.shape).sum(axis=0) > 30
    field = draw(sections, replace(GRID, mask=mask), proportions={1: shares, 5: 0.15})[0]
    assert np.array_equal(np.isnan(field), ~mask)
    assert (field == 1).sum(axis=(1, 2)) / mask.sum(axis=(1, 2)) == pytest.approx(shares, abs=0.03)
    assert variogram(field[:, 31:], -2, 1, True) < 1.4 * variogram(facies_beds(), -2, 1, True)


def test_proportions_from_a_raster(sections):
    shares = np.tile(np.linspace(0.1, 0.7, 40), (48, 1))
    field = draw(sections, proportions={1: gr.Raster(shares, GRID.plan()), 5: 0.15})[0]
    assert (field == 1).mean(axis=(0, 1)).reshape(4, 10).mean(axis=1) == pytest.approx(
        shares[0].reshape(4, 10).mean(axis=1), abs=0.03
    )


def test_hard_data_against_the_targets(sections):
    known = gr.Raster(np.where(np.indices(SMALL.shape)[0] < 4, 5, np.nan), SMALL, True)
    with pytest.raises(gr.InputError, match="hard data alone hold more 5"):
        draw(sections, SMALL, known=known, proportions={1: 0.5, 2: 0.4})


def test_lists_of_sections_with_gaps_and_of_other_sizes():
    values = facies_beds()
    eroded = np.where(np.arange(64)[:, None] < np.linspace(0, 30, 160), np.nan, values[:, 3])
    xz = [gr.Raster(item, categorical=True) for item in (eroded, values[:9, 50, :12])]
    slab = gr.Raster(values[:, :, 7:8], categorical=True)
    given = gr.Sections(xz, slab)
    assert np.array_equal(given.yz.values, values[:, ::-1, 7])
    field = draw(given)
    assert np.unique(field).tolist() == [1, 2, 5]
    assert variogram(field, -1, 1, True) == pytest.approx(variogram(values, -1, 1, True), rel=0.3)


@kinds
@pytest.mark.parametrize("shape", [(1, 1, 2), (30, 1, 3), (1, 30, 2)])
def test_thin_grids_and_plain_sections(shape, categorical):
    assert not np.isnan(draw(cut(solid(categorical), categorical), gr.Grid(*shape))).any()
    plain = gr.Raster(np.full((8, 8), 3.0), categorical=categorical)
    assert (draw(gr.Sections(plain, plain), gr.Grid(*shape)) == 3).all()


def test_a_stored_run_gives_the_same_on_other_threads(sections, tmp_path):
    given = gr.Sections([sections.xz, sections.yz], sections.yz)
    gr.simulate(gr.QuickSampling(given), SMALL, realizations=2, seed=4, threads=1, output=tmp_path / "run")
    stored = gr.open_ensemble(tmp_path / "run")
    assert len(stored.inputs()["method"].image.xz) == 2
    assert np.array_equal(stack(gr.simulate(**stored.inputs(), threads=2)), stack(stored))
    other = gr.QuickSampling(gr.Sections(sections.xz, [sections.yz, sections.yz]))
    with pytest.raises(gr.InputError, match="image"):  # the same rasters in other planes are another run
        gr.simulate(other, SMALL, realizations=2, seed=4, output=tmp_path / "run")


@pytest.mark.parametrize(
    ("method", "name", "value"),
    [
        *((gr.DirectSampling, *pair) for pair in [("neighbors", 16), ("threshold", 0.3), ("scan_fraction", 0.01)]),
        *((gr.QuickSampling, *pair) for pair in [("k", 3), ("alpha", 0.5), ("refine", 1), ("levels", 1)]),
    ],
)
def test_each_parameter_acts(sections, method, name, value):
    changed = draw(sections, SMALL, lambda given: method(given, **{name: value}))
    assert not np.array_equal(changed, draw(sections, SMALL, method))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("rotation", 30),
        ("scaling", (1, 2, 1)),
        ("sources", True),
        ("activation", 0.5),
        ("refine", 0),
        ("neighbors", 80),
        ("kernel", np.ones((3, 3))),
    ],
)
def test_what_cannot_work_is_refused_by_name(sections, name, value):
    with pytest.raises(gr.InputError, match=f"from sections.*{name}"):
        gr.QuickSampling(sections, **{name: value})


def test_bad_input_is_named(sections):
    xz, blocks = sections.xz, gr.Blocks.from_masks([SMALL.active], [2.0], 0.1)
    striped = replace(xz, values=np.where(np.arange(160) % 2, xz.values, np.nan))
    for text, call in {
        "yz section is missing": lambda: gr.Sections(xz),
        "yz must be a Raster": lambda: gr.Sections(xz, xz.values),
        "one variable": lambda: gr.Sections({"a": xz, "b": xz}, xz),
        "Mark them alike": lambda: gr.Sections(xz, gr.Raster(xz.values)),
        "160 × 5 cells": lambda: gr.Sections(xz, gr.Raster(xz.values[:5], categorical=True)),
        "a section is 2-D": lambda: gr.Sections(xz, gr.Raster(facies_beds(), categorical=True)),
        "yz section has so many gaps": lambda: draw(gr.Sections(xz, striped), SMALL),
        "grid has one layer": lambda: draw(sections, gr.Grid(9, 9)),
        "cannot honour blocks": lambda: draw(sections, SMALL, blocks=blocks),
        "suggested.*sections": lambda: gr.suggest_parameters(gr.DirectSampling(sections)),
    }.items():
        with pytest.raises(gr.InputError, match=text):
            call()


def test_doubtful_sections_get_a_note(sections):
    fewer = replace(sections.yz, values=np.minimum(sections.yz.values, 2))
    with pytest.warns(gr.InputWarning, match="No yz section holds the facies 5"):
        draw(gr.Sections(sections.xz, fewer), SMALL)
    sized = replace(sections.xz, grid=gr.Grid(160, 64, cell=(10, 0.5)))
    with pytest.warns(gr.InputWarning, match="yz section has cells of 10 × 0.5, and the grid of 20 × 0.5") as notes:
        draw(gr.Sections(sized, sized), replace(SMALL, cell=(10, 20, 0.5)))
    assert len(notes) == 1


def test_a_run_can_be_checked(sections):
    run = gr.simulate(gr.DirectSampling(sections), SMALL, realizations=2, seed=1, threads=1)
    with pytest.warns(gr.InputWarning, match="from sections"):
        assert gr.check_ensemble(run).differences
