"""A pattern histogram before and after scaling, with each pattern drawn under its bars."""

from __future__ import annotations

import numpy as np
from matplotlib.offsetbox import AnnotationBbox, OffsetImage

from ...core.methods.annealing.pattern_histogram import PatternHistogram
from ...core.methods.annealing.templates import node_positions
from ...plugin.common import tr
from ...plugin.layers.styles.rasters import category_colours
from .plot import Plot

SHOWN = 16  # all the patterns of two facies on 2 × 2 cells
THUMBNAIL = 11  # in points


class PatternPlot(Plot):
    def __init__(self) -> None:
        super().__init__(190)
        self.setAccessibleName(tr("Pattern frequencies before and after scaling"))

    def show_histograms(self, before: PatternHistogram, after: PatternHistogram | None) -> None:
        series = [(tr("Image"), before, "#9aa5b1"), *([(tr("Scaled"), after, "#2171b5")] if after else [])]
        highest = np.max([histogram.frequencies for _, histogram, _ in series], axis=0)
        shown = np.sort(np.argsort(-highest, kind="stable")[:SHOWN])
        axes, width = self.fresh_axes(), 0.8 / len(series)
        for number, (label, histogram, colour) in enumerate(series):
            places = np.arange(len(shown)) - 0.4 + width * (number + 0.5)
            axes.bar(places, histogram.frequencies[shown], width, color=colour, label=label, log=True)
        part = tr("All {} patterns") if len(shown) == len(before) else tr("The {} commonest of {:,} patterns")
        ink = axes.yaxis.label.get_color()
        axes.set_title(part.format(len(shown), len(before)), fontsize=9, color=ink)
        axes.set_ylabel(tr("Frequency"), fontsize=8)
        axes.set_xticks([])
        axes.set_xlim(-0.6, len(shown) - 0.4)
        axes.legend(fontsize=8, frameon=False, ncol=2, loc="upper center", labelcolor=ink)
        for place, picture in enumerate(_pictures(before, shown)):
            image = OffsetImage(picture, zoom=THUMBNAIL / max(picture.shape[:2]), interpolation="nearest")
            spot = {"xycoords": ("data", "axes fraction"), "boxcoords": "offset points", "box_alignment": (0.5, 1)}
            axes.add_artist(AnnotationBbox(image, (place, 0), (0, -3), frameon=False, annotation_clip=False, **spot))


def _pictures(histogram: PatternHistogram, shown: np.ndarray) -> np.ndarray:
    """(pattern, row, column, RGBA). The layers of a 3-D pattern stand under each other, top first."""
    colours = np.array([colour.getRgb() for colour in category_colours(histogram.variable)], np.uint8)
    layers, rows, columns = histogram.template.shape
    pictures = np.zeros((len(shown), layers, rows + 1, columns, 4), np.uint8)
    layer, row, column = node_positions(histogram.template).T
    pictures[:, layer, row, column] = colours[histogram.patterns[shown]]
    return pictures.reshape(len(shown), -1, columns, 4)[:, :-1]
