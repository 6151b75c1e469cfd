"""The plots of a cross-validation, on matplotlib axes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...grids.variable import category_index
from ...plotting.colour_scale import plain
from ..panels import COLOURS, GREY, MISS, Translate, label_axes, name_ticks
from .findings import LEVEL, Findings
from .scores import share_margin

_MOST_BARS = 400


class Chart(NamedTuple):
    title: str
    explanation: str
    draw: Callable[[Findings, Any, Translate], None]


def pictures(found: Findings) -> list[Chart]:
    return _OF_FACIES if found.variable.categorical else _OF_VALUES


def _intervals(found: Findings, axes: Any, tr: Translate) -> None:
    levels = np.linspace(0, 1, 21)
    held = [found.held(level) for level in levels]
    shares = 100 * np.mean(held, axis=1)
    margin = 100 * np.array([share_margin(item, found.units, level) for item, level in zip(held, levels)])
    axes.plot([0, 100], [0, 100], "--", color=GREY, label=tr("Honest"))
    band = np.clip([shares - margin, shares + margin], 0, 100)
    axes.fill_between(100 * levels, *band, color=COLOURS[0], alpha=0.18, linewidth=0)
    axes.plot(100 * levels, shares, color=COLOURS[0], label=tr("This map"))
    axes.plot(100 * LEVEL, 100 * found.coverage, "o", color=COLOURS[0])
    axes.text(98, 4, tr("Below the line is too sure"), color=GREY, fontsize=8, ha="right")
    label_axes(axes, tr("Stated probability of the range (%)"), tr("Hidden values inside (%)"))


def _probabilities(found: Findings, axes: Any, tr: Translate) -> None:
    stated = found.predictions.spread
    seen = found.points.values[:, None] == np.array(found.variable.categories)
    bins = np.minimum((stated * 10 + 1e-9).astype(int), 9)
    units = np.broadcast_to(found.units[:, None], stated.shape)
    members = [bins == index for index in range(10) if (bins == index).sum() >= 3]
    x, y = (100 * np.array([item[inside].mean() for inside in members]) for item in (stated, seen))
    margin = 100 * np.array([share_margin(seen[at] * 1.0, units[at], stated[at].mean()) for at in members])
    axes.plot([0, 100], [0, 100], "--", color=GREY, label=tr("Honest"))
    axes.fill_between(x, *np.clip([y - margin, y + margin], 0, 100), color=COLOURS[0], alpha=0.18, linewidth=0)
    axes.plot(x, y, "o-", color=COLOURS[0], markersize=4, label=tr("This map"))
    label_axes(axes, tr("Stated probability of a facies (%)"), tr("How often it was found (%)"))


def _error_map(found: Findings, axes: Any, tr: Translate) -> None:
    """Seen from above. The data of a borehole give one dot."""
    _, place = np.unique(found.points.coordinates[:, :2], axis=0, return_inverse=True)
    place = place.ravel()
    x, y, errors = (
        np.bincount(place, item) / np.bincount(place) for item in (*found.points.coordinates[:, :2].T, found.errors)
    )
    order = np.argsort(np.abs(errors))  # the large ones on top
    limit = float(np.quantile(np.abs(errors), 0.95)) or 1.0
    scale = {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    label = tr("Predicted less measured")
    if found.variable.categorical:
        scale, label = {"cmap": "OrRd", "vmin": 0, "vmax": 1}, tr("Probability of being wrong")
    size = float(np.clip(5000 / len(x), 2, 40))
    dots = axes.scatter(x[order], y[order], size, errors[order], edgecolors=GREY, linewidths=size / 80, **scale)
    ink, bar = axes.title.get_color(), axes.figure.colorbar(dots, ax=axes)
    bar.set_label(label, fontsize=9, color=ink)
    bar.ax.tick_params(colors=ink, labelsize=8)
    axes.set_aspect("equal", "datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=3)
    label_axes(axes, "x", "y", legend=False)


def _scatter(found: Findings, axes: Any, tr: Translate) -> None:
    measured, (low, high) = found.points.values, found.predictions.spread.T
    inside = found.held(LEVEL) >= 0.5
    for which, colour, label in ((inside, COLOURS[0], tr("Within P10 to P90")), (~inside, MISS, tr("Outside"))):
        if len(measured) <= _MOST_BARS:
            axes.vlines(measured[which], low[which], high[which], colour, linewidth=0.6, alpha=0.4)
        axes.plot(measured[which], found.estimates[which], "o", color=colour, markersize=2.5, label=label)
    ends = [found.estimates.min(), found.estimates.max(), *measured[~np.isnan(measured)]]
    axes.plot(*[[min(ends), max(ends)]] * 2, "--", color=GREY)
    label_axes(axes, tr("Measured"), tr("Predicted"))


def _confusion(found: Findings, axes: Any, tr: Translate) -> None:
    codes = found.variable.categories or ()
    table = np.zeros((len(codes), len(codes)), np.int64)
    np.add.at(table, (category_index(found.points.values, codes), category_index(found.estimates, codes)), 1)
    shares = table / np.maximum(table.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (row, column), number in np.ndenumerate(table) if len(codes) <= 12 else ():
        ink = "white" if shares[row, column] > 0.55 else "black"
        axes.text(column, row, f"{number:,}", ha="center", va="center", fontsize=8, color=ink)
    names = [found.variable.label(code) for code in codes]
    name_ticks(axes, names)
    axes.set_yticks(range(len(names)))
    axes.set_yticklabels([plain(name[:18]) for name in names])
    label_axes(axes, tr("Most likely facies"), tr("Found"), legend=False)


_OF_VALUES = [
    Chart(
        "Reliability",
        "A range that the map gives 80 % should hold 80 % of the hidden values, and likewise for any other. Below the "
        "dashed line the map is too sure, and above it too cautious. The band shows what chance can do.",
        _intervals,
    ),
    Chart(
        "Map of the errors",
        "Red places were predicted too high, and blue ones too low. The colours should be mixed. A patch of one colour "
        "points to a trend or a covariate that the model lacks.",
        _error_map,
    ),
    Chart(
        "Predicted and measured",
        "Each dot is the mean of the realizations at a hidden place, and its bar runs from P10 to P90. One in five "
        "should miss the dashed line. A mean is rightly less extreme than the measurements.",
        _scatter,
    ),
]
_OF_FACIES = [
    Chart(
        "Reliability",
        "Where the map gives a facies 70 %, it should be found in 70 % of the places, and likewise for any other "
        "probability. A curve flatter than the dashed line is too sure, though few realizations flatten it too. The "
        "band shows what chance can do.",
        _probabilities,
    ),
    Chart(
        "Map of the errors",
        "The darker a place, the more probability the map gave to facies that were not found there. A dark patch "
        "points to ground that differs from the model.",
        _error_map,
    ),
    Chart(
        "Predicted and found",
        "Each row counts the hidden data of one facies by the facies that the map found most likely there. "
        "A rare facies is seldom the most likely one, even in a good map.",
        _confusion,
    ),
]
