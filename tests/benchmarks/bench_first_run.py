"""A new user's first Direct Sampling run, with nothing compiled, against release 0.1.0 from the git history."""

import os
import subprocess
import sys
import tarfile
from pathlib import Path

from support.timing import report

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "f80066e"  # 0.1.0
SCRIPT = """
import sys, time
began = time.perf_counter()
import georealize as gr

assert gr.__file__.startswith(sys.argv[1])
image = gr.example_image("channels")
gr.simulate(gr.DirectSampling(image), gr.Grid(100, 100, cell=image.grid.cell), seed=1, threads=1)
print(time.perf_counter() - began)

# The same work for both releases: one level, and no setting left to a default that has changed.
for image in (image, gr.example_image("braided")):
    levels = {} if gr.__version__ == "0.1.0" else {"levels": 1}
    method = gr.DirectSampling(image, neighbors=30, threshold=0.02, scan_fraction=0.5, **levels)
    times = []
    for size in (10, *[150] * 5):
        began = time.process_time()
        gr.simulate(method, gr.Grid(size, size, cell=image.grid.cell), seed=1, threads=1)
        times.append(time.process_time() - began)
    print(min(times[1:]))
"""


def seconds(folder):
    """The first run, and later ones on facies and on values."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    command = [sys.executable, "-c", SCRIPT, str(folder)]
    return map(float, subprocess.check_output(command, env=environment, cwd=folder, text=True).split())


def test_first_run(tmp_path):
    old, new, archive = tmp_path / "old", tmp_path / "new", tmp_path / "release.tar"
    subprocess.run(["git", "-C", ROOT, "archive", "--prefix=georealize/", "-o", archive, RELEASE], check=True)
    with tarfile.open(archive) as opened:
        opened.extractall(old)
    new.mkdir()
    (new / "georealize").symlink_to(ROOT)
    first, *later = zip(seconds(new), seconds(old))
    report("Direct Sampling, first run", *first, "release 0.1.0")
    for case, (ours, theirs) in zip(("facies", "values"), later):
        report(f"Direct Sampling once compiled, {case}", ours, theirs, "release 0.1.0")
    assert first[0] <= first[1] / 3
    assert all(ours <= 1.05 * theirs for ours, theirs in later)
