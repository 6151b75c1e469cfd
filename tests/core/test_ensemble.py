import json

import numpy as np
import pytest
import rasterio
from scipy.stats import entropy

import georealize as gr
from georealize.core.progress import TimeLeft
from support.block_cases import stack

GRID = gr.Grid(21, 13, cell=2, origin=(400_000, 5_000_000), crs=32632, mask=np.indices((13, 21))[1] > 1)
INSIDE = np.where(GRID.mask, 1, np.nan)


def same(raster, expected):
    np.testing.assert_allclose(raster.values, expected * INSIDE, atol=1e-12)


def test_summaries_of_a_continuous_run_equal_numpy(braided):
    seen = []
    ensemble = gr.simulate(gr.DirectSampling(braided), GRID, realizations=7, seed=1, progress=seen.append)
    values = stack(ensemble)
    same(ensemble.mean(), values.mean(axis=0))
    same(ensemble.std(), values.std(axis=0))
    same(ensemble.quantile(0.9), np.quantile(values, 0.9, axis=0))
    same(ensemble.exceedance(-2), (values > -2).mean(axis=0))
    assert seen == sorted(seen)
    assert seen[-1] == 1
    with pytest.raises(gr.InputError, match="continuous"):
        ensemble.probability(1)


def test_summaries_of_facies_equal_numpy(section):
    image = gr.Raster(section.values, None, True, "section", section.legend)
    ensemble = gr.simulate(gr.DirectSampling(image), GRID, realizations=9, seed=1)
    shares = np.array([(stack(ensemble) == code).mean(axis=0) for code in range(5)])
    same(ensemble.probability(2), shares[2])
    same(ensemble.probability("sand"), shares[1])
    same(ensemble.most_likely(), shares.argmax(axis=0))
    same(ensemble.entropy(), entropy(shares + ~GRID.mask, base=2))


def test_the_run_folder_holds_the_whole_run(braided, tmp_path):
    blocks = gr.Blocks.from_masks([GRID.mask], [-2.5], 0.2)
    wells = gr.Points([(400_021, 5_000_001)], [-1.23456789012])
    ensemble = gr.simulate(gr.DirectSampling(braided), GRID, wells, blocks, realizations=2, output=tmp_path / "é run")
    reopened = gr.open_ensemble(tmp_path / "é run")
    again = gr.simulate(gr.DirectSampling(braided), GRID, wells, blocks, realizations=2, seed=reopened.seed)
    np.testing.assert_array_equal(stack(reopened), stack(again))
    np.testing.assert_array_equal(reopened.block_report(), again.block_report())
    assert reopened.grid == GRID
    assert json.loads((ensemble.folder / "run.json").read_text())["format"] == 1
    with rasterio.open(ensemble.folder / "realization_00001.tif") as file:
        assert (file.crs.to_epsg(), tuple(file.bounds)) == (32632, GRID.bounds)
        assert next(file.sample([(400_021, 5_000_001)])) == -1.23456789012
    assert gr.read_table(ensemble.folder / "blocks.csv").numbers("target").tolist() == [-2.5]
    same(gr.read_raster(ensemble.folder / "std.tif"), stack(again).std(axis=0))


def test_time_left_is_told_after_the_first_second():
    left = TimeLeft(iter([0, 0.5, 1.0, 100]).__next__)
    assert [left.text(fraction) for fraction in (0, 0.005, 0.01, 0.2)] == ["", "", "1 min 39 s left", "6 min 40 s left"]
