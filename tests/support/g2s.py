"""Runs the standalone qs of G2S, whose path is in GEOREALIZE_G2S_QS. It finds its files in /tmp/G2S/data."""

import os
import struct
import subprocess
import time
import uuid
from pathlib import Path

import numpy as np
import pytest

STORE = Path("/tmp/G2S/data")


def _write(values, categorical):
    name = uuid.uuid4().hex
    header = struct.pack(f"<{values.ndim + 4}I", values.ndim, *values.shape[::-1], 1, int(categorical), 0)
    body = header + values.astype("<f4").tobytes()
    (STORE / f"{name}.bgrid").write_bytes(struct.pack("<Q", len(body) + 8) + body)
    return name


def time_qs(image, neighbors, k):
    """Seconds for one realization of the image's size, on one thread."""
    program = os.environ.get("GEOREALIZE_G2S_QS")
    if not program:
        pytest.skip("set GEOREALIZE_G2S_QS to the path of G2S's qs executable")
    STORE.mkdir(parents=True, exist_ok=True)
    names = [_write(values, image.categorical) for values in (image.values, np.full(image.grid.shape, np.nan))]
    options = {"-ti": names[0], "-di": names[1], "-n": neighbors, "-k": k, "-j": 1, "-s": 1, "-r": "stderr"}
    try:
        began = time.perf_counter()
        subprocess.run(
            [program, *(str(word) for pair in options.items() for word in pair)], check=True, capture_output=True
        )
        return time.perf_counter() - began
    finally:
        for name in names:
            (STORE / f"{name}.bgrid").unlink()
