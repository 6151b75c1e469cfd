"""Runs the standalone qs and ds of G2S. The path of qs is in GEOREALIZE_G2S_QS, and ds lies beside it."""

import gzip
import os
import struct
import subprocess
import uuid
from pathlib import Path

import numpy as np
import pytest

STORE = Path("/tmp/G2S/data")  # where G2S looks for its files


def _write(values, categorical):
    name = uuid.uuid4().hex
    header = struct.pack(f"<{values.ndim + 4}I", values.ndim, *values.shape[::-1], 1, int(categorical), 0)
    body = header + values.astype("<f4").tobytes()
    (STORE / f"{name}.bgrid").write_bytes(struct.pack("<Q", len(body) + 8) + body)
    return name


def run_g2s(program, image, shape, **options):
    """The CPU seconds for one realization on one thread, and that realization."""
    if not os.environ.get("GEOREALIZE_G2S_QS"):
        pytest.skip("set GEOREALIZE_G2S_QS to the path of G2S's qs executable")
    STORE.mkdir(parents=True, exist_ok=True)
    earlier = set(STORE.iterdir())
    names = [_write(values, image.categorical) for values in (image.values, np.full(shape, np.nan))]
    options = {"ti": names[0], "di": names[1], "j": 1, "s": 1, "r": "stderr", **options}
    words = [word for key, value in options.items() for word in (f"-{key}", str(value))]
    try:
        began = sum(os.times()[2:4])
        subprocess.run(
            [Path(os.environ["GEOREALIZE_G2S_QS"]).with_name(program), *words], check=True, capture_output=True
        )
        seconds = sum(os.times()[2:4]) - began
        results = set(STORE.glob("im_1_*")) - earlier
        assert results, f"G2S does not replace the links of an earlier run. Empty {STORE}."
        result = results.pop()
        values = np.frombuffer(gzip.decompress(result.read_bytes())[-4 * np.prod(shape) :], "<f4")
        return seconds, values.reshape(shape).astype(float)
    finally:
        for path in set(STORE.iterdir()) - earlier:
            path.unlink()
