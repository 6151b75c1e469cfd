"""A new user's first Direct Sampling run, with nothing compiled, against release 0.1.0 from the git history."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np

from support.targets import at_most, judge
from support.timing import AVX512, report

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "f80066e"  # 0.1.0
SCRIPT = """
import sys, time
began = time.process_time()
import georealize as gr

assert gr.__file__.startswith(sys.argv[1])
images = {name: gr.example_image(name) for name in ("channels", "braided")}

def run(name, size, **settings):
    image = images[name]
    gr.simulate(gr.DirectSampling(image, **settings), gr.Grid(size, size, cell=image.grid.cell), seed=1, threads=1)

run("channels", 100)
print(time.process_time() - began, flush=True)

# The same work for both releases: one level, and no setting left to a default that has changed.
levels = {} if gr.__version__ == "0.1.0" else {"levels": 1}
for line in sys.stdin:
    began = time.process_time()
    run(line.split()[0], int(line.split()[1]), neighbors=30, threshold=0.02, scan_fraction=0.5, **levels)
    print(time.process_time() - began, flush=True)
"""


def started(folder):
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-W", "ignore", "-c", SCRIPT, str(folder)]
    return subprocess.Popen(command, env={**environment, "OPENBLAS_NUM_THREADS": "1"}, cwd=folder, **pipes)


def seconds(process, *request):
    if request:
        print(*request, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def test_first_run(tmp_path):
    old, new, archive = tmp_path / "old", tmp_path / "new", tmp_path / "release.tar"
    subprocess.run(["git", "-C", ROOT, "archive", "--prefix=georealize/", "-o", archive, RELEASE], check=True)
    with tarfile.open(archive) as opened:
        opened.extractall(old)
    new.mkdir()
    (new / "georealize").symlink_to(ROOT)
    with started(new) as ours:
        first, one_level = seconds(ours), seconds(ours, "channels", 100)
        with started(old) as theirs:
            released = seconds(theirs)
            report("Direct Sampling, first run", first, released, "release 0.1.0")
            report("Direct Sampling, first run on one level", one_level, released, "release 0.1.0")
            ratios = []
            for name, size in (("channels", 300), ("braided", 100)):
                # The releases take turns. A tiny grid gives the cost of preparing and of checking the result.
                rounds = [
                    [[seconds(each, name, side) for each in (ours, theirs)] for side in (size, 4)] for _ in range(9)
                ]
                whole, fixed = np.min(rounds, axis=0)
                report(f"Direct Sampling once compiled, {name}, the whole run", *whole, "release 0.1.0")
                report(f"Direct Sampling once compiled, {name}, the cells alone", *(whole - fixed), "release 0.1.0")
                ratios.append(np.divide(*(whole - fixed)))
    assert first <= released / 3
    judge(at_most("facies", ratios[0], 1.05), at_most("values", ratios[1], 1.05, None if AVX512 else 1.65))
