"""Medians with their bands, as curves over numbers or as bars over names."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np

from ..grids.palettes import SERIES
from .colour_scale import plain

_SECOND = "#b87700"  # the orange of the series, dark enough for text


class Band(NamedTuple):
    name: str
    along: np.ndarray
    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray


def draw_curves(
    axes: Any,
    bands: Sequence[Band],
    title: str,
    across: str,
    upward: str,
    second: Band | None = None,
    marks: Sequence[float] = (),
) -> Any:
    """The second band has a scale of its own, on the right. Without axes, a figure is made."""
    axes = _titled(axes, title, upward)
    lines = [_curve(axes, band, colour) for band, colour in zip(bands, cycle(SERIES))]
    for mark in marks:
        axes.axvline(mark, color=SERIES[-1], linewidth=0.8, linestyle=":")
    axes.set_xlabel(plain(across), fontsize=9)
    if second is not None:
        right = axes.twinx()
        _curve(right, second, _SECOND).set_linestyle("--")
        right.set_ylabel(plain(second.name), fontsize=9, color=_SECOND)
        right.tick_params(labelsize=8, colors=_SECOND)
        right.yaxis.set_major_formatter(_tick)
        axes.yaxis.label.set_color(SERIES[0])
        axes.tick_params(axis="y", colors=SERIES[0])
    return _finished(axes, bands, lines)


def draw_bars(axes: Any, bands: Sequence[Band], title: str, upward: str) -> Any:
    """Bars of one name stand side by side."""
    axes, width, bars = _titled(axes, title, upward), 0.7 / len(bands), []
    names = list(dict.fromkeys(name for band in bands for name in band.along.tolist()))
    for number, (band, colour) in enumerate(zip(bands, cycle(SERIES))):
        places = np.array(list(map(names.index, band.along.tolist()))) + width * (number + 0.5) - 0.35
        bars.append(axes.bar(places, band.middle, 0.9 * width, color=colour, alpha=0.4))
        axes.vlines(places, band.low, band.high, color=colour, linewidth=2.5)
    axes.set_xticks(range(len(names)))
    axes.set_xticklabels(map(plain, names), **({"rotation": 30, "ha": "right"} if sum(map(len, names)) > 40 else {}))
    return _finished(axes, bands, bars)


def _titled(axes: Any, title: str, upward: str) -> Any:
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=(6.4, 4), constrained_layout=True)[1]
    axes.set_title(plain(title), fontsize=9)
    axes.set_ylabel(plain(upward), fontsize=9)
    axes.tick_params(labelsize=8)
    axes.yaxis.set_major_formatter(_tick)
    return axes


def _finished(axes: Any, bands: Sequence[Band], drawn: Sequence[Any]) -> Any:
    if any(band.name for band in bands):
        axes.legend(drawn, [plain(band.name) for band in bands], fontsize=8)
    if not any((band.low < 0).any() for band in bands):
        axes.set_ylim(bottom=0)
    return axes


def _curve(axes: Any, band: Band, colour: str) -> Any:
    axes.fill_between(band.along, band.low, band.high, color=colour, alpha=0.22, linewidth=0)
    axes.margins(x=0)
    return axes.plot(band.along, band.middle, color=colour)[0]


def _tick(value: float, position: Any) -> str:
    """In full, since a factor in the corner of a plot is easily missed."""
    return f"{value:,.10g}"
