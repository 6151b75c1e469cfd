"""One large realization on two threads against one, with its preparation. The gains need two idle cores."""

import pytest

import georealize as gr
from support.images import image
from support.threads import report_threads


def one_realization(method, grid, **data):
    return lambda threads: gr.simulate(method, grid, seed=1, threads=threads, **data)


@pytest.mark.parametrize(("method", "name"), [(gr.DirectSampling, "strebelle"), (gr.QuickSampling, "stone")])
def test_training_image(method, name):
    report_threads(f"{method.__name__}, {name}, 1000²", one_realization(method(image(name)), gr.Grid(1000, 1000)))
