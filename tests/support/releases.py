"""A script that runs in an earlier release from the git history, or in today's code, and answers with seconds."""

import io
import os
import subprocess
import sys
import tarfile

from support.data import ROOT

COMMITS = {"0.1.0": "f80066e", "0.2.0": "63c9294"}


def started(script, folder, release=None):
    """With nothing compiled. The script gets the folder that holds the package."""
    folder = folder / (release or "today")
    folder.mkdir()
    if release:
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", "--prefix=georealize/", COMMITS[release]])
        with tarfile.open(fileobj=io.BytesIO(archive)) as opened:
            opened.extractall(folder)
    else:
        (folder / "georealize").symlink_to(ROOT)
    places = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels"), "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-W", "ignore", "-c", script, str(folder)]
    return subprocess.Popen(command, env={**os.environ, **places}, cwd=folder, **pipes)


def seconds(process, *request):
    if request:
        print(*request, file=process.stdin, flush=True)
    return float(process.stdout.readline())
