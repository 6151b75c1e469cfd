from dataclasses import replace

import numpy as np
import pytest

import georealize as gr
from georealize.core.progress import Task

GRID = gr.Grid(12, 10)
VALUES = 2 + 0.3 * np.sin(np.indices(GRID.shape).sum(axis=0) / 3).ravel()
SQUARES = gr.Blocks.from_polygons(
    GRID, [[(0, 0), (5.5, 0), (5.5, 4)], [(3, 2), (9, 2), (9, 9)]], [2, 2], 1, weighted=True
)
SURVEY = gr.crosshole_survey([(0, 9), (0, 1)], [(12, 9), (12, 1)], 4)
RAYS = replace(SURVEY, times=2 * SURVEY.lengths, errors=np.ones(len(SURVEY))).blocks(GRID, bent=True)


@pytest.mark.parametrize(
    ("blocks", "error"),
    [*((SQUARES.with_mean(power), 1e-3) for power in (1, 0, -1, 0.3)), (RAYS, 0.05), (SQUARES + RAYS + SQUARES, 0.05)],
)
def test_derivatives_foretell_a_small_change(blocks, error):
    change = 1e-3 * (2 + np.cos(np.indices(GRID.shape)[0] / 4)).ravel()
    means, slopes = blocks.forward.linearize(VALUES, Task())
    assert means == pytest.approx(blocks.forward.predict(VALUES, Task()))
    assert slopes @ change == pytest.approx(blocks.forward.predict(VALUES + change, Task()) - means, rel=error)


def test_joined_blocks_keep_their_order():
    field = VALUES.reshape(GRID.shape)
    parts = [item.means(field) for item in (SQUARES, RAYS, SQUARES)]
    assert (SQUARES + RAYS + SQUARES).means(field) == pytest.approx(np.concatenate(parts))
