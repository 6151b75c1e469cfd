"""Compares realizations between platforms: python realizations.py save|compare FOLDER [METHOD...]"""

from __future__ import annotations

import platform
import sys
from pathlib import Path
from typing import Any

import numpy as np

import georealize as gr

ROUND_OFF = 1e-4  # Gaussian fields pass through the platform's BLAS, some in single precision


def cases() -> dict[str, tuple[Any, bool]]:
    """Each method, and whether its bits must be the same."""
    # Made of integers, so that it is the same everywhere, and large enough for 32-bit products to overflow.
    row, column = np.indices((300, 300), np.int64)
    waves = (row * 7 + abs(column % 40 - 20) * 5 + row * column // 97) % 100
    facies, values = gr.Raster(waves < 29, categorical=True), gr.Raster(waves / 100)
    model, rule = gr.Covariance("spherical", 1, 12), gr.TruncationMap.rectangular({0: 0.7, 1: 0.3}, [0, 1])
    return {
        "direct": (gr.DirectSampling(facies), True),
        "bands": (gr.TurningBands(model + gr.Covariance("gaussian", 0.5, 9), 100), False),
        "circulant": (gr.CirculantEmbedding(model), False),
        "annealing": (gr.Annealing(gr.PatternHistogram.from_raster(facies, (2, 2)), sweeps=20), True),
        "plurigaussian": (
            gr.Plurigaussian(rule, (model, model)),
            True,
        ),
        "quick": (gr.QuickSampling(values), True),
    }


def main(action: str, folder: Path, names: list[str]) -> None:
    print(platform.system(), platform.machine(), "Python", platform.python_version(), "numpy", np.__version__)
    points, unlike = gr.Points(np.array([(5.5, 5.5), (30.5, 20.5)]), np.array([0, 0])), []
    folder.mkdir(exist_ok=True)
    methods = cases()
    for name in names or methods:
        method, exact = methods[name]
        values = gr.simulate(method, gr.Grid(48, 32), points, seed=1, threads=1)[0].values
        if action == "save":
            np.save(folder / f"{name}.npy", values)
            continue
        gap = np.abs(values - np.load(folder / f"{name}.npy")).max()
        print(f"{name}: the largest difference is {gap:.2g}", flush=True)
        unlike += [] if gap <= (0 if exact else ROUND_OFF) else [name]
    if unlike:
        sys.exit(f"These differ from the host's: {', '.join(unlike)}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
