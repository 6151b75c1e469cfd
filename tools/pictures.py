"""Draws the plots of the manual: python -m georealize.tools.pictures [WORD]

images/example-PAGE.png is what the first Python example of that page draws. All data are made up here or there.
"""

from __future__ import annotations

import contextlib
import io
import os
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import pyplot
from PIL import Image

import georealize as gr

from ..core.diagnostics.cross_validation.plots import pictures

HELP = Path(__file__).resolve().parents[1] / "help"
WIDTH = 1100  # pixels


@cache
def example(page: str) -> dict[str, Any]:
    """The names that the first example of a page leaves behind. Its plot is among them, as figure."""
    code = re.findall(r"```python\n(.*?)```", (HELP / f"{page}.md").read_text("utf-8"), re.DOTALL)[0]
    names: dict[str, Any] = {}
    pyplot.close("all")
    with contextlib.redirect_stdout(io.StringIO()):
        exec(compile(code, page, "exec"), names)  # nosec B102
    return {"figure": pyplot.gcf(), **names}


def _panels(rows: int, columns: int, height: float) -> tuple[Any, Any]:
    return pyplot.subplots(rows, columns, figsize=(11, height), constrained_layout=True)


def gallery() -> Any:
    channels, zinc, facies, logs = map(example, ("api", "gaussian", "plurigaussian", "boreholes"))
    grid = gr.Grid(200, 160, cell=2)
    braided = gr.simulate(gr.QuickSampling(gr.example_image("braided")), grid, seed=1)[0]
    solid = gr.simulate(example("from-sections")["method"], gr.Grid(110, 50, 64), seed=1)[0].section(
        [(0, 20), (110, 30)]
    )
    plain = gr.simulate(channels["method"], gr.Grid(200, 160, cell=10), channels["wells"], seed=1)[0]
    beds = logs["ensemble"][0].section([(0, 20), (600, 20)])
    maps = {
        "Channels through two wells\nDirect Sampling": (plain, channels["wells"]),
        "Permeability of a braided river\nQuickSampling": (braided, None),
        "Risk that zinc exceeds a limit\nTurning bands": (zinc["ensemble"].exceedance(120), zinc["zinc"]),
        "Three facies through forty wells\nPlurigaussian": (facies["ensemble"][0], facies["wells"]),
        "A section through five boreholes\nPlurigaussian in 3-D": (beds, None),
        "A cut through a 3-D gravel pit\nFrom two drawn sections": (solid, None),
    }
    figure, panels = _panels(2, 3, 6.2)
    for axes, (title, (raster, points)) in zip(panels.flat, maps.items()):
        raster.plot(axes, points=points)
        for key in filter(None, [axes.get_legend(), *axes.child_axes]):
            key.remove()
        axes.set(aspect="auto", xticks=[], yticks=[], xlabel="", ylabel="")
        axes.set_title(title, fontsize=11)
    return figure


def kinds_of_model() -> Any:
    figure, (curves, maps) = _panels(2, 4, 4.6)
    distances = np.linspace(0, 60, 200)
    scales = {"exponential": 10, "spherical": 30, "cubic": 30, "cardinal_sine": 3}
    for (kind, scale), curve, axes in zip(scales.items(), curves, maps):
        model = gr.Covariance(kind, 1, scale)
        curve.plot(distances, model.variogram(np.outer(distances, [1, 0])))
        curve.set(title=kind, xlabel="Distance", ylim=(0, 1.3))
        gr.simulate(gr.TurningBands(model), gr.Grid(120, 90), seed=1)[0].plot(axes).set_title("")
        axes.child_axes[0].remove()
    return figure


def cross_validation() -> Any:
    found = example("cross-validation")["found"]
    figure, panels = _panels(1, 3, 3.4)
    for picture, axes in zip(pictures(found), panels):
        picture.draw(found, axes, str)
    return figure


def painted_picture() -> Any:
    rule = gr.TruncationMap.rectangular({1: 0.5, 2: 0.2, 3: 0.3})
    beds = gr.Covariance("cubic", scale=(90, 25), angles=80)
    codes = gr.simulate(gr.Plurigaussian(rule, (beds, beds)), gr.Grid(150, 90), seed=1)[0].values.astype(int)
    paints = np.array([(40, 90, 200), (60, 170, 70), (245, 220, 60)], np.uint8)
    Image.fromarray(paints[codes - 1]).save("painted.jpg", quality=60)
    figure, (left, right) = _panels(1, 2, 3.3)
    left.imshow(Image.open("painted.jpg"), interpolation="nearest")
    left.set_axis_off()
    left.set_title("The picture, blurred by JPEG")
    gr.read_raster("painted.jpg").plot(right).set_title("What is read")
    return figure


def against_theory() -> Any:
    model, lags = gr.Covariance("spherical", 0.9, 25) + gr.Nugget(0.1), np.arange(1, 41)
    run = gr.simulate(gr.TurningBands(model), gr.Grid(200, 150), realizations=20, seed=1)
    figure, (left, right) = _panels(1, 2, 3.4)
    run[0].plot(left).set_title("One of twenty realizations")
    for values in (raster.values for raster in run):
        found = [np.mean((values[:, lag:] - values[:, :-lag]) ** 2) / 2 for lag in lags]
        right.plot(lags, found, color="#6baed6", linewidth=0.7)
    right.plot(lags, model.variogram(np.outer(lags, [1, 0])), "k--")
    right.set(title="Their variograms, and the model (dashed)", xlabel="Distance", ylim=(0, None))
    return figure


def drawings() -> dict[str, Callable[[], Any]]:
    """By the name of its file, the function that gives each figure."""
    text = "".join(page.read_text("utf-8") for page in HELP.glob("*.md"))
    pages = sorted(set(re.findall(r"\(images/example-([\w-]+)\.png", text)))
    return {
        **{f"example-{page}": partial(lambda page: example(page)["figure"], page) for page in pages},
        "results-gallery": gallery,
        "kinds-of-model": kinds_of_model,
        "cross-validation": cross_validation,
        "painted-picture": painted_picture,
        "against-theory": against_theory,
    }


def save(figure: Any, path: Path) -> None:
    """A palette of 256 colours keeps the file small."""
    stream = io.BytesIO()
    figure.savefig(stream, dpi=WIDTH / figure.get_figwidth(), bbox_inches="tight", facecolor="white")
    Image.open(stream).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        path, optimize=True
    )


def main(word: str = "") -> None:
    pyplot.switch_backend("agg")
    warnings.simplefilter("ignore", gr.InputWarning)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # the examples write files
        for name, draw in drawings().items():
            if word in name:
                save(draw(), HELP / "images" / f"{name}.png")
                print(name)
        os.chdir(HELP)


if __name__ == "__main__":
    main(*sys.argv[1:2])
