"""Compares realizations between platforms: python realizations.py save|compare FOLDER [CASE...]"""

from __future__ import annotations

import platform
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import georealize as gr

ROUND_OFF = 1e-4  # Gaussian fields pass through the platform's BLAS, some in single precision


def cases() -> dict[str, tuple[Any, dict[str, Any], bool]]:
    """Each method, its further inputs, and whether its bits must be the same."""
    # Made of integers, so that it is the same everywhere, and large enough for 32-bit products to overflow.
    row, column = np.indices((300, 300), np.int64)
    waves = (row * 7 + abs(column % 40 - 20) * 5 + row * column // 97) % 100
    facies, values = gr.Raster(waves < 29, categorical=True), gr.Raster(waves / 100)
    model, rule = gr.Covariance("spherical", 1, 12), gr.TruncationMap.rectangular({0: 0.7, 1: 0.3}, [0, 1])
    section = gr.Raster(waves[:40, :60] < 29, categorical=True)
    blocks = {"blocks": gr.Blocks.from_masks([column[:32, :48] < 16], [0.6], 0.02)}
    points = gr.Points(np.array([(5.5, 5.5, 2.5)]), np.array([0]))
    return {
        "direct": (gr.DirectSampling(facies), {}, True),
        "direct-values": (gr.DirectSampling(values), {}, True),
        "direct-blocks": (gr.DirectSampling(values), blocks, True),
        "quick": (gr.QuickSampling(facies), {}, True),
        "quick-values": (gr.QuickSampling(values), {}, True),
        "published-direct": (gr.DirectSampling(facies, refine=0), {}, True),
        "published-direct-values": (gr.DirectSampling(values, refine=0), {}, True),
        "published-direct-blocks": (gr.DirectSampling(values, refine=0), blocks, True),
        "published-quick": (gr.QuickSampling(facies, refine=0), {}, True),
        "published-quick-values": (gr.QuickSampling(values, refine=0), {}, True),
        "sand": (gr.DirectSampling(gr.example_image("channels"), refine=0), {"grid": gr.Grid(250, 250)}, True),
        "sections": (
            gr.DirectSampling(gr.Sections(section, section)),
            {"grid": gr.Grid(16, 16, 8), "points": points},
            True,
        ),
        "annealing": (gr.Annealing(gr.PatternHistogram.from_raster(facies, (2, 2)), sweeps=20), {}, True),
        "plurigaussian": (gr.Plurigaussian(rule, (model, model)), {}, True),
        "bands": (gr.TurningBands(model + gr.Covariance("gaussian", 0.5, 9), 100), {}, False),
        "circulant": (gr.CirculantEmbedding(model), {}, False),
    }


def main(action: str, folder: Path, names: list[str]) -> None:
    print(platform.system(), platform.machine(), "Python", platform.python_version(), "numpy", np.__version__)
    warnings.simplefilter("ignore", gr.InputWarning)
    usual = {"grid": gr.Grid(48, 32), "points": gr.Points(np.array([(5.5, 5.5), (30.5, 20.5)]), np.array([0, 0]))}
    folder.mkdir(exist_ok=True)
    methods, unlike = cases(), []
    for name in names or methods:
        method, inputs, exact = methods[name]
        values = gr.simulate(method, **{**usual, **inputs}, seed=1, threads=1)[0].values
        if action == "save":
            np.save(folder / f"{name}.npy", values)
            continue
        hosts = np.load(folder / f"{name}.npy")
        gap = np.abs(values - hosts).max()
        print(f"{name}: mean {values.mean():.3f} against {hosts.mean():.3f}; differs by up to {gap:.2g}", flush=True)
        unlike += [] if gap <= (0 if exact else ROUND_OFF) else [name]
    if unlike:
        sys.exit(f"These differ from the host's: {', '.join(unlike)}")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
