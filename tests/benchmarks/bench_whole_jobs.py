"""From a file on disk to summaries on disk, with 100 realizations on all cores, by the clock on the wall.

GeoRealize also writes every realization, and the peers only their summaries. A slow peer's time is extrapolated.
"""

import subprocess
import sys
from itertools import count

import numpy as np
import pytest

import georealize as gr
from georealize.core.workers import available_cores
from support.data import ROOT, data_file
from support.g2s import run_g2s
from support.targets import at_least, at_most, judge
from support.timing import best_times
from support.whole_jobs import CELLS, LINES

REALIZATIONS = 100


def walker(path, **options):
    points, model = gr.read_points(path, "V"), gr.Covariance("spherical", 0.8, 40) + gr.Nugget(0.2)
    method = gr.TurningBands(model, LINES, transform=gr.NormalScores.from_points(points))
    return gr.simulate(method, gr.Grid(*CELLS, origin=0.5), points, seed=1, **options)


def strebelle(path, **options):
    image = gr.read_raster(path, True)
    return gr.simulate(gr.DirectSampling(image), image.grid, seed=1, **options)


def ours(job, path, folder):
    """The seconds of the job, the share of them that a run without files and summaries saves, and the run."""
    folders = (folder / f"run{number}" for number in count())
    job(path, output=next(folders))
    whole, bare = best_times(
        lambda: job(path, realizations=REALIZATIONS, output=next(folders)), lambda: job(path, realizations=REALIZATIONS)
    )
    print(f"\n{job.__name__}: {whole:.2f} s, of which {1 - bare / whole:.0%} are for writing and summarizing")
    return (
        whole,
        at_most("The share of writing and summarizing", 1 - bare / whole, 1 / 3),
        gr.open_ensemble(folder / "run1"),
    )


def theirs(job, path, folder, realizations=REALIZATIONS):
    python = ROOT / ".venv/boitata/bin/python" if job.startswith("boitata") else sys.executable
    command = [python, "-P", ROOT / "tests/support/whole_jobs.py", job, path, folder, str(realizations)]
    return float(subprocess.check_output(command).split()[-1])


def lead(peer, seconds, own):
    print(f"{peer}: {seconds:.1f} s; {seconds / own:.0f}×")
    return at_least(f"The lead over {peer}", seconds / own, 10)


def test_walker_lake(tmp_path):
    path = data_file("points/walker_sample.csv")
    own, share, run = ours(walker, path, tmp_path)
    few, more = (theirs("gstlearn_walker", path, tmp_path, realizations) for realizations in (1, 4))
    gstlearn, boitata = few + (more - few) / 3 * (REALIZATIONS - 1), theirs("boitata_walker", path, tmp_path)
    assert np.corrcoef(np.load(tmp_path / "summaries.npy")[0], run.mean().values[::-1].ravel())[0, 1] > 0.95
    judge(share, lead("boitata", boitata, own), lead("gstlearn", gstlearn, own))


@pytest.mark.parametrize("peer", ["boitata", "G2S"])
def test_strebelle(peer, tmp_path):
    path = data_file("gslib/ti_strebelle.sgems")
    own, share, run = ours(strebelle, path, tmp_path)
    if peer == "G2S":  # one realization on one thread, as if the others shared the cores without loss
        seconds = run_g2s("ds", gr.read_raster(path, True), run.grid.shape, n=24, th=0.05, f=0.25)[0]
        seconds *= REALIZATIONS / available_cores()
    else:
        seconds = theirs("boitata_strebelle", path, tmp_path)
        assert np.load(tmp_path / "summaries.npy")[0].mean() == pytest.approx(run.mean().values.mean(), abs=0.05)
    judge(share, lead(peer, seconds, own))
