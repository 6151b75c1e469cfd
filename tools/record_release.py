"""Records what this release promises: python -m georealize.tools.record_release tests/releases

It writes the public surface and one small run of each method into a folder named after the version.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication

import georealize as gr

from .surface import released_part, surface


def jobs() -> dict[str, dict[str, Any]]:
    grid = gr.Grid(20, 14, cell=2, origin=(500_000, 5_200_000), crs="EPSG:32632")
    places = np.array([(3, 5), (21, 11), (33, 23), (11, 25)]) + np.array(grid.origin[:2])
    facies, grades = (
        gr.Points(places, np.array([0, 1, 1, 0])),
        gr.Points(places, np.array([1.5, 0.4, 2.5, 0.9]), name="grade"),
    )
    channels = gr.Raster(gr.example_image("channels").values[:120:3, :120:3], categorical=True, name="facies")
    braided = gr.Raster(gr.example_image("braided").values[:96:3, :96:3].round(2), name="log_k")
    west = np.indices(grid.shape)[1] < 8
    blocks = gr.Blocks.from_masks([west], [float(braided.values.mean())], 0.2)
    model = gr.Covariance("spherical", 0.9, (16, 8), angles=30) + gr.Nugget(0.1)
    scores = gr.NormalScores.from_points(grades)
    rule = gr.TruncationMap.rectangular({0: 0.6, 1: 0.4})
    latent = gr.Covariance("gaussian", 1, 8)
    runs: dict[str, dict[str, Any]] = {
        "direct_sampling": {"method": gr.DirectSampling(channels), "points": facies},
        "direct_sampling_published": {"method": gr.DirectSampling(braided, refine=0), "blocks": blocks},
        "direct_sampling_refined": {"method": gr.DirectSampling(braided), "blocks": blocks},
        "quick_sampling": {"method": gr.QuickSampling(braided, sources=True)},
        "quick_sampling_published": {"method": gr.QuickSampling(channels, refine=0), "points": facies},
        "turning_bands": {"method": gr.TurningBands(model, transform=scores), "points": grades},
        "turning_bands_points": {"method": gr.TurningBands(model), "points": grades, "grid": places + 1},
        "circulant_embedding": {
            "method": gr.CirculantEmbedding(model),
            "points": grades,
            "blocks": gr.Blocks.from_masks([west], [0.5], 0.2),
        },
        "plurigaussian": {"method": gr.Plurigaussian(rule, (latent, latent)), "points": facies},
        "annealing": {"method": gr.Annealing(gr.PatternHistogram.from_raster(channels)), "points": facies},
    }
    return {name: {"grid": grid, **arguments} for name, arguments in runs.items()}


def record(folder: Path) -> None:
    folder.mkdir(parents=True)
    plugin = gr.classFactory(None)
    plugin.initProcessing()
    found = released_part(surface(plugin.provider))
    plugin.unload()
    lines = (f"{json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in found.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    for name, arguments in jobs().items():
        gr.simulate(**arguments, realizations=2, seed=1, output=folder / name)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    application = QgsApplication([], False)
    record(Path(sys.argv[1]) / gr.__version__)
