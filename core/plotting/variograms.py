"""Experimental variograms against a model, with the band that it allows and the number of pairs in each dot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..grids.palettes import SERIES
from ..grids.variable import captioned
from .colour_scale import plain

_OUTSIDE = "#d7301f"
_HEADROOM = 1.3  # above the highest dot, for the numbers of pairs
_NAMES = {name.lower(): name for name in ("All directions", "Horizontal", "Vertical", "Down the holes")}
_MOST_COUNTS = 22  # across a panel


class Direction(NamedTuple):
    name: str
    distances: np.ndarray
    values: np.ndarray
    pairs: np.ndarray
    curve: tuple[np.ndarray, np.ndarray] | None
    band: tuple[np.ndarray, np.ndarray] | None  # at the dots
    unit: str  # of the distances


def variogram_label(normal_scores: bool, has_drift: bool) -> str:
    return "Variogram of residuals" if has_drift else "Variogram of scores" if normal_scores else "Variogram"


def panel_rows(directions: int) -> int:
    return -(-directions // 2)


def draw_variograms(
    figure: Any, directions: Sequence[Direction], variance: float, upward: str, tr: Callable[[str], str] = str
) -> list[Any]:
    """A panel for each direction, all to one scale upward."""
    from matplotlib.ticker import MaxNLocator

    top = max(variance, *(item.values.max() for item in directions))
    ends = (np.nan_to_num(item.band[1]).max() for item in directions if item.band)
    top = min(max([top, *ends]), 1.15 * top)
    columns, panels = min(2, len(directions)), []
    for number, item in enumerate(directions):
        axes = figure.add_subplot(panel_rows(len(directions)), columns, number + 1)
        _draw(axes, item, tr)
        axes.axhline(variance, color="grey", linestyle=":", linewidth=1)
        axes.set(xlim=(0, 1.04 * item.distances[-1]), ylim=(0, _HEADROOM * top))
        axes.set_yticks([tick for tick in MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top) if tick <= 1.1 * top])
        axes.tick_params(labelsize=8, labelleft=number % columns == 0)
        axes.locator_params(axis="x", nbins=4)
        if number + columns >= len(directions):
            axes.set_xlabel(captioned(tr("Distance"), item.unit), fontsize=8)
        axes.set_ylabel(plain(upward) * (number % columns == 0), fontsize=8)
        axes.set_title(
            f"{tr(_NAMES[item.name]) if item.name in _NAMES else item.name}: {tr('pairs in grey')}", fontsize=8, pad=3
        )
        panels.append(axes)
    keys = {label: handle for axes in panels for handle, label in zip(*axes.get_legend_handles_labels())}
    style = {"fontsize": 7, "frameon": False, "handlelength": 1.2, "columnspacing": 0.8, "handletextpad": 0.4}
    figure.suptitle(" ", fontsize=9)  # the layout makes room for a title, but not for a figure's legend
    figure.legend(keys.values(), keys, loc="upper center", ncol=4, borderaxespad=0, **style)
    return panels


def _draw(axes: Any, item: Direction, tr: Callable[[str], str]) -> None:
    outside = np.zeros(len(item.values), bool)
    if item.curve:
        axes.plot(*item.curve, color=SERIES[0], linewidth=1.3, label=tr("Model"))
    if item.band:
        outside, label = (item.values < item.band[0]) | (item.values > item.band[1]), tr("What it allows (95 %)")
        axes.fill_between(item.distances, *item.band, color=SERIES[2], alpha=0.3, linewidth=0, label=label)
    sizes = 7 + 22 * item.pairs / item.pairs.max()
    for chosen, colour, marker, label in ((~outside, SERIES[-1], "o", "Samples"), (outside, _OUTSIDE, "D", "Outside")):
        if chosen.any():
            dots = item.distances[chosen], item.values[chosen], sizes[chosen]
            axes.scatter(*dots, colour, marker, linewidths=0, zorder=3, label=tr(label))
    last, place = -np.inf, {"transform": axes.get_xaxis_transform(), "ha": "center", "va": "top", "rotation": 90}
    for distance, pairs in zip(item.distances, item.pairs):
        if distance - last >= item.distances[-1] / _MOST_COUNTS:
            last, text = distance, f"{pairs:.0f}" if pairs < 1e4 else f"{pairs / 1e3:.0f}k"
            axes.text(distance, 0.98, text, fontsize=6.5, color="grey", clip_on=True, **place)
