"""A table of made-up borehole logs: a clay cover, a sandy aquifer with lenses, and a clay floor."""

from __future__ import annotations

from itertools import groupby
from pathlib import Path

import numpy as np

from ...core.formats.tables.writing import write_csv
from ...core.gaussian.covariance.model import Covariance

_HOLES, _STEP, _DEPTH = 30, 0.5, 30
_CODES = ("GRAVEL", "SAND", "FINE SAND", "SILTY CLAY", "CLAY")
CLASSES = "sand: GRAVEL, SAND, FINE SAND; clay: SILTY CLAY, CLAY"


def log_table(folder: Path) -> str:
    rng = np.random.default_rng(3)
    sites, depths = rng.uniform(0, (1500, 1000), (_HOLES, 2)), np.arange(0, _DEPTH, _STEP) + _STEP / 2
    ground = 42 + 0.004 * sites[:, 0] + np.sin(sites[:, 1] / 200)
    across = np.linalg.cholesky(Covariance("spherical", scale=700).matrix(sites))
    down = np.linalg.cholesky(Covariance("spherical", scale=5).matrix(np.column_stack([depths, 0 * depths])))
    trend = np.interp(depths, (0, 5, 22, _DEPTH), (1.2, -0.6, -0.6, 1.8))
    codes = np.digitize(across @ rng.normal(size=(_HOLES, len(depths))) @ down.T + trend, (-1.6, -0.4, 0.3, 0.9))
    rows = []
    for number, ((x, y), z, log) in enumerate(zip(sites + np.array((430_000, 5_200_000)), ground, codes), 1):
        top = 0.0
        for code, run in groupby(log[: rng.integers(len(depths) // 2, len(depths) + 20)]):
            bottom = top + _STEP * len(list(run))
            rows.append([f"B{number:02d}", round(x), round(y), round(z, 1), top, bottom, _CODES[code]])
            top = bottom
    path = folder / "logs.csv"
    write_csv(path, ["hole", "x", "y", "surface", "top", "bottom", "lithology"], rows, digits=9)
    return str(path)
