"""Medians with their bands, as curves over numbers or as bars over names."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ..grids.palettes import SERIES
from .colour_scale import plain


class Band(NamedTuple):
    name: str
    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray


def draw_bands(
    axes: Any,
    along: Any,
    bands: Sequence[Band],
    title: str,
    across: str,
    upward: str,
    second: Band | None = None,
    marks: Sequence[float] = (),
) -> Any:
    """The second band has a scale of its own, on the right. Without axes, a figure is made."""
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(6.4, 4), constrained_layout=True)[1]
    if isinstance(along, np.ndarray):
        _draw_curves(axes, along, bands, second)
        for mark in marks:
            axes.axvline(mark, color=SERIES[-1], linewidth=0.8, linestyle=":")
    else:
        _, low, middle, high = bands[0]
        axes.bar(range(len(along)), middle, 0.6, color=SERIES[2])
        axes.vlines(range(len(along)), low, high, color=SERIES[0], linewidth=2.5)
        slanted = {"rotation": 30, "ha": "right"} if sum(map(len, along)) > 40 else {}
        axes.set_xticks(range(len(along)))
        axes.set_xticklabels(list(map(plain, along)), **slanted)
    axes.set_title(plain(title), fontsize=9)
    axes.set_xlabel(plain(across), fontsize=9)
    axes.set_ylabel(plain(upward), fontsize=9, **({"color": SERIES[0]} if second else {}))
    axes.set_ylim(bottom=None if any((band.low < 0).any() for band in bands) else 0)
    axes.yaxis.set_major_formatter(_tick)
    return axes


def _draw_curves(axes: Any, levels: np.ndarray, bands: Sequence[Band], second: Band | None) -> None:
    lines = [_draw_curve(axes, levels, band, colour) for band, colour in zip(bands, cycle(SERIES))]
    if any(band.name for band in bands):
        axes.legend(lines, [plain(band.name) for band in bands], fontsize=8)
    axes.margins(x=0)
    if second is not None:
        right, colour = axes.twinx(), "#b87700"  # the orange of the series, dark enough for text
        _draw_curve(right, levels, second, colour).set_linestyle("--")
        right.set_ylabel(plain(second.name), fontsize=9, color=colour)
        right.tick_params(labelsize=axes.get_yticklabels()[0].get_fontsize(), colors=colour)
        right.yaxis.set_major_formatter(_tick)
        right.margins(x=0)


def _draw_curve(axes: Any, levels: np.ndarray, band: Band, colour: str) -> Any:
    axes.fill_between(levels, band.low, band.high, color=colour, alpha=0.22, linewidth=0)
    return axes.plot(levels, band.middle, color=colour)[0]


def _tick(value: float, position: Any) -> str:
    """In full, since a factor in the corner of a plot is easily missed."""
    return f"{value:,.10g}"
