"""Filled gaps vary as much as they err. Only the first three images served tuning."""

import numpy as np
import pytest
import rasterio

import georealize as gr
from support.block_cases import stack
from support.data import data_file
from support.images import held_in_gaps, image, smooth_field

ROWS, COLUMNS = np.indices((200, 200))
GAPS = {
    "stripes": (ROWS + COLUMNS // 8) % 24 < 5,
    "small holes": (ROWS % 50 - 25) ** 2 + (COLUMNS % 50 - 25) ** 2 < 10**2,
    "large holes": (ROWS % 100 - 50) ** 2 + (COLUMNS % 100 - 50) ** 2 < 24**2,
}


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_filled_gaps():
    truths = {name: image(name).values for name in ("stone", "walker", "lognormal", "rain", "dunes", "pods")}
    truths |= {"braided": gr.example_image("braided").values, "smooth": np.exp(smooth_field((200, 200), 4, 5))}
    with rasterio.open(data_file("training/ti_3_variables.tiff")) as file:
        truths["rough band"] = file.read(1).astype(float)
    means = []
    for name, whole in truths.items():
        truth, held = whole[:200, :200], []
        for gaps in GAPS.values():
            holed = gr.Raster(np.where(gaps, np.nan, truth))
            run = gr.simulate(gr.QuickSampling(holed), holed.grid, known=holed, realizations=9, seed=2, threads=1)
            held.append(held_in_gaps(stack(run)[:, gaps], truth[gaps]))
        print(f"\n{name}: " + ", ".join(f"{kind} {share:.1%}" for kind, share in zip(GAPS, held)), end="")
        means.append(np.mean(held))
    print(f"\nOn average {np.mean(means):.1%}, and at least {min(means):.1%}")
    assert 0.75 <= np.mean(means) <= 0.85
    assert min(means) >= 0.7
