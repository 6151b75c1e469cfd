import numpy as np

import georealize as gr
from georealize.core.progress import Task
from georealize.core.runs.execution.simulator import Simulator
from georealize.core.runs.job import Job
from support.images import image
from support.sections import boreholes, cut
from support.timing import best_times, report


def test_a_million_cells_from_sections():
    """Each further realization, with 2,000 cells of boreholes and without."""
    solid = image("fluvsim").values
    truth, method = solid[:50, :100, :200], gr.DirectSampling(cut(solid, True, 125, 125))
    drilled, points = boreholes(truth, 40)
    free, held = (Simulator(Job(method, gr.Grid(200, 100, 50), data, seed=1), Task()) for data in (None, points))
    assert np.array_equal(held.draw(0, Task())[0][drilled], truth[drilled])
    with_data, without = best_times(lambda: held.draw(1, Task()), lambda: free.draw(1, Task()), rounds=2)
    report("From sections, a million cells with boreholes", with_data, without, "without data", 1 / 3)
