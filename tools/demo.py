"""The main job through QGIS Processing, on the built-in example: python -m georealize.tools.demo FOLDER"""

from __future__ import annotations

import sys
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from qgis.core import QgsApplication, QgsProcessingFeedback, QgsProject, QgsReferencedRectangle

import georealize as gr

from ..core.grids.palettes import UNCERTAINTY
from ..plugin.examples.aquifer import DISCS, SITE, braided_example


class _Printer(QgsProcessingFeedback):
    def setProgressText(self, text: str) -> None:
        print(f"{text}…")

    def pushWarning(self, text: str) -> None:
        print(f"Note: {text}")


def run_demo(folder: Path) -> None:
    """Needs a running QGIS with the provider loaded."""
    import processing

    project = QgsProject.instance()
    parameters = braided_example(folder / "inputs")
    # A run folder is never overwritten, so each demo takes the next free one.
    output = next(path for number in count(1) if not (path := folder / f"run_{number}").exists())
    settings = {"REALIZATIONS": 20, "SEED": 1, "OUTPUT": str(output)}
    results = processing.run("georealize:directsampling", {**parameters, **settings}, feedback=_Printer())
    ensemble = gr.open_ensemble(results["OUTPUT"])
    draw_overview(ensemble, parameters, folder / "overview.png")

    project.setCrs(parameters["POINTS"].crs())
    project.addMapLayer(parameters["TRAINING_IMAGE"])
    view = gr.add_to_project(ensemble).findLayers()[0].layer().extent().buffered(20)
    for name in ("BLOCKS", "POINTS"):
        project.layerTreeRoot().insertLayer(0, project.addMapLayer(parameters[name], False))
    project.viewSettings().setDefaultViewExtent(QgsReferencedRectangle(view, project.crs()))
    if not project.write(str(folder / "demo.qgz")):
        raise OSError(f"The project cannot be written: {project.error()}")

    print("block   target   interval             achieved")
    for row in ensemble.block_report():
        print(
            "{:5} {:8.3f}   {:7.3f} to {:7.3f} {:9.3f}".format(*row[["block", "target", "lower", "upper", "achieved"]])
        )
    print(f"Rasters: {output}\nOverview: {folder / 'overview.png'}\nProject: {folder / 'demo.qgz'}")


def draw_overview(ensemble: Any, parameters: dict[str, Any], path: Path) -> None:
    image, wells = gr.read_raster(parameters["TRAINING_IMAGE"]), gr.read_points(parameters["POINTS"], "log_k")
    values, colours, _ = zip(*image.legend.entries)
    own = {"cmap": LinearSegmentedColormap.from_list("own", colours), "norm": Normalize(values[0], values[-1])}
    spread = {"cmap": LinearSegmentedColormap.from_list("spread", UNCERTAINTY)}
    figure = Figure(figsize=(15, 5.6), layout="constrained")
    *maps, errors = figure.subplots(2, 3).flat
    panels = [("Training image, log10 K", image, own), ("Realization 1", ensemble[0], own)]
    panels += [("Realization 2", ensemble[1], own), (f"Mean of {len(ensemble)}", ensemble.mean(), own)]
    for axes, (title, raster, style) in zip(maps, [*panels, ("Standard deviation", ensemble.std(), spread)]):
        figure.colorbar(axes.imshow(raster.values, extent=(0, raster.grid.nx, 0, raster.grid.ny), **style), shrink=0.8)
        axes.set(title=title, xticks=[], yticks=[])
        if raster is not image:
            axes.plot(*SITE.in_cells(wells.coordinates).T, "o", color="white", markeredgecolor="black", markersize=4)
            for x, y, radius in DISCS.values():
                axes.add_patch(Circle((x, y), radius, fill=False))
    report = ensemble.block_report()
    errors.bar(
        report["block"], report["upper"] - report["lower"], 0.6, report["lower"] - report["target"], color="0.88"
    )
    errors.plot(np.arange(len(report)), (ensemble.block_means() - report["target"]).T, "k.", markersize=3)
    errors.use_sticky_edges = False
    errors.set(title="Block mean minus target, and the intervals")
    figure.savefig(path, dpi=100)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    application = QgsApplication([], False)
    application.initQgis()
    plugin = gr.classFactory(None)
    plugin.initProcessing()
    run_demo(Path(sys.argv[1]).absolute())
    QgsProject.instance().clear()
    plugin.unload()
    application.exitQgis()


if __name__ == "__main__":
    main()
