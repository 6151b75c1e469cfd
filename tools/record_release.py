"""Records what this release promises: python -m georealize.tools.record_release tests/releases

It writes the public surface, small runs of each method and kind of data, and fitted models into a folder named after
the version.
"""

from __future__ import annotations

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import QgsApplication

import georealize as gr

from .surface import released_part, surface

Jobs = dict[str, dict[str, Any]]
GRID = gr.Grid(20, 14, cell=2, origin=(500_000, 5_200_000), crs="EPSG:32632")


def jobs() -> Jobs:
    """The arguments of simulate, by the name of the run."""
    runs = {**_methods(), **_samples(), **_boreholes(), **_rays()}
    return {name: {"grid": GRID, **arguments} for name, arguments in runs.items()}


def _methods() -> Jobs:
    places = np.array([(3, 5), (21, 11), (33, 23), (11, 25)]) + np.array(GRID.origin[:2])
    facies, grades = (
        gr.Points(places, np.array([0, 1, 1, 0])),
        gr.Points(places, np.array([1.5, 0.4, 2.5, 0.9]), name="grade"),
    )
    channels = gr.Raster(gr.example_image("channels").values[:120:3, :120:3], categorical=True, name="facies")
    braided = gr.Raster(gr.example_image("braided").values[:96:3, :96:3].round(2), name="log_k")
    west = np.indices(GRID.shape)[1] < 8
    blocks = gr.Blocks.from_masks([west], [float(braided.values.mean())], 0.2)
    model = gr.Covariance("spherical", 0.9, (16, 8), angles=30) + gr.Nugget(0.1)
    scores = gr.NormalScores.from_points(grades)
    rule = gr.TruncationMap.rectangular({0: 0.6, 1: 0.4})
    latent = gr.Covariance("gaussian", 1, 8)
    return {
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


def _samples() -> Jobs:
    random = np.random.default_rng(1)
    places = random.uniform(0, (40, 28), (40, 2)) + GRID.origin
    east, north = (places - GRID.origin).T
    zinc = 10 + np.sin(east / 5) + np.cos(north / 4) + north / 10 + random.normal(0, 0.1, 40)
    metals = {"Zn": gr.Points(places, zinc), "Cd": gr.Points(places[:25], zinc[:25] / 4 + random.normal(0, 0.1, 25))}
    covariates = {"ground level": gr.Raster(np.indices(GRID.shape)[0] / 4, GRID)}
    censored = gr.Points(places, np.where(zinc < 10.5, np.nan, zinc), upper=10.5, errors=0.05)
    return {
        "covariates": {
            "method": gr.TurningBands(gr.fit_covariance(metals["Zn"], "spherical", covariates=covariates)),
            "points": metals["Zn"],
            "covariates": covariates,
        },
        "bounds": {"method": gr.CirculantEmbedding(gr.Covariance("spherical", 1, 12), 11), "points": censored},
        "cosimulation": {
            "method": gr.TurningBands(gr.fit_covariance(metals, "spherical", anisotropic=False)),
            "points": metals,
        },
    }


def _boreholes() -> Jobs:
    beds = {"A": "K2 Z7 K9 Z16", "B": "K3 Z9 K12 Z17", "C": "K5 Z11 K13 Z18", "D": "K4 Z6 K12 Z16", "E": "Z5 K11 Z17"}
    rows = ["hole,x,y,surface,bottom,lith,grade"]
    for place, (hole, log) in enumerate(beds.items()):
        collar = f"{hole},{30 * place},{40 * (place % 2)},{20 + place}"
        rows += [f"{collar},{bed[1:]},{bed[0]},{1 + int(bed[1:]) % 5 / 4}" for bed in log.split()]
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder, "logs.csv")
        table.write_text("\n".join(rows), "utf-8")
        holes = gr.read_boreholes(table, "lith", classes={"sand": ["Z"], "clay": ["K"]})
        assays = gr.read_boreholes(table, "grade", categorical=False)
    level, following = (holes.grid(cell=15, thickness=2, bottom=6, layering=kind) for kind in ("level", "top"))
    section = gr.Raster(gr.example_image("section").values[::3, ::3] > 1, categorical=True, name="facies")
    return {
        "boreholes": {"method": gr.Plurigaussian(holes, horizontal_scale=80), "grid": level, "points": holes},
        "boreholes_layered": {
            "method": gr.Plurigaussian(holes, horizontal_scale=80),
            "grid": following,
            "points": holes,
            "proportions": "layer",
        },
        "assays_layered": {
            "method": gr.TurningBands(gr.Covariance("spherical", 0.1, (80, 80, 4)), mean=1.5),
            "grid": assays.grid(cell=15, thickness=2, bottom=6, layering="proportional"),
            "points": assays,
        },
        "sections": {
            "method": gr.DirectSampling(gr.Sections(section, section)),
            "grid": gr.Grid(12, 12, 8),
            "points": gr.Points(np.array([(5.5, 5.5, 2.5)]), np.array([1])),
        },
    }


def _rays() -> Jobs:
    grid, model = gr.Grid(12, 16, cell=0.25), gr.Covariance("spherical", 2, (3, 1), angles=90)
    image = gr.simulate(gr.CirculantEmbedding(model, 12), gr.Grid(48, 48, cell=0.25), seed=5)[0]
    image = gr.Raster(image.values.round(1), image.grid, name="slowness")
    survey = gr.crosshole_survey([(0, 3.8), (0, 0.2)], [(3, 3.8), (3, 0.2)], 0.9)
    rays = survey.through(gr.Raster(image.values[:16, :12], grid), 0.5, bent=True)
    return {
        f"{kind}_rays_{name}": {"method": method, "grid": grid, "blocks": rays.blocks(grid, bent=kind == "bent")}
        for kind in ("straight", "bent")
        for name, method in (("gaussian", gr.TurningBands(model)), ("image", gr.DirectSampling(image)))
    }


def record(folder: Path) -> None:
    folder.mkdir(parents=True)
    plugin = gr.classFactory(None)
    plugin.initProcessing()
    found = released_part(surface(plugin.provider))
    plugin.unload()
    lines = (f"{json.dumps(name)}: {json.dumps(arguments)}" for name, arguments in found.items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    runs = jobs()
    for name, arguments in runs.items():
        gr.simulate(**arguments, realizations=2, seed=1, output=folder / name)
    for name in ("covariates", "cosimulation"):
        runs[name]["method"].model.save(folder / name / "model.txt")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    application = QgsApplication([], False)
    record(Path(sys.argv[1]) / gr.__version__)
