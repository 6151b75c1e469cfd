"""An order of beds is kept on request. The first Herten section, which is hidden here, served no tuning."""

import numpy as np

import georealize as gr
from support.block_cases import SLOWNESS, contacts, stack
from support.first_arrivals import by_rows, herten_window
from support.images import likeness


def test_the_order_of_the_herten_beds():
    images, codes = herten_window(0)[0], SLOWNESS[:, None, None]
    truths = [herten_window(column)[1].values for column in (10, 100, 220)]
    together, scores = gr.Raster(np.hstack([image.values for image in images]), categorical=True), {}
    baseline = np.array([by_rows(images, truth) for truth in truths])
    print(f"\nThe shares by row: {baseline.round(3)}", end="")
    for trend in (False, True):
        with np.testing.suppress_warnings() as quiet:
            noted = quiet.record(gr.InputWarning, ".*has a trend from top to bottom")
            run = gr.simulate(gr.DirectSampling(images, trend=trend), gr.Grid(80, 140), realizations=100, seed=1)
        assert len(noted) == (not trend)
        fields = stack(run)
        shares = np.array([(fields == code).mean(axis=0) for code in SLOWNESS])
        scores[trend] = np.array([((shares - (truth == codes)) ** 2).sum(axis=0).mean() for truth in truths])
        found = ", ".join(f"{key} {value:.2f}" for key, value in likeness(together, fields).items())
        print(f"\ntrend={trend}: Brier {scores[trend].round(3)}, contacts {contacts(fields):.3f}, {found}", end="")
    assert scores[True].mean() <= 1.05 * baseline.mean()
    assert (scores[True] < 0.8 * scores[False]).all()
