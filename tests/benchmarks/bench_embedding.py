"""Unconditional circulant embedding beside gaussianfft: one realization from nothing, on one thread each.

The measurement has a process of its own, since the threads of MKL are fixed when it loads.
"""

import os
import subprocess
import sys
import time

import numpy as np
import pytest

import georealize as gr
from support.data import ROOT
from support.timing import best_time, report

# cells, ranges of a spherical model
CASES = {
    "1024x1024": ((1024, 1024), (50, 50)),
    "200x200x50": ((200, 200, 50), (50, 50, 10)),
    "200x200x50, isotropic": ((200, 200, 50), (20, 20, 20)),
}


def both(case):
    import gaussianfft

    cells, ranges = CASES[case]
    method, variogram = gr.CirculantEmbedding(gr.Covariance("spherical", 1, ranges)), gaussianfft.variogram
    works = (
        lambda: gr.simulate(method, gr.Grid(*cells), threads=1)[0].values,
        lambda: gaussianfft.simulate(variogram("spherical", *ranges), *(x for n in cells for x in (n, 1.0))),
    )
    for work in works:
        field = work()
        assert field.size == np.prod(cells)
        assert 0.8 < field.std() < 1.2
    # They take turns, so that a slow spell of the machine falls on both.
    return np.min([[best_time(work, 1, time.process_time) for work in works] for _ in range(7)], axis=0)


@pytest.mark.parametrize("case", CASES)
def test_against_gaussianfft(case):
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    paths = os.pathsep.join(filter(None, (str(ROOT / "tests"), os.environ.get("PYTHONPATH"))))
    environment = {**os.environ, **threads, "PYTHONPATH": paths}
    done = subprocess.run([sys.executable, __file__, case], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    own, peer = map(float, done.stdout.split()[-2:])
    report(f"Circulant embedding, spherical, {case}", own, peer, "gaussianfft", 6)


if __name__ == "__main__":
    print(*both(sys.argv[1]))
