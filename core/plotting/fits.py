"""Computed against measured values."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

_NAMED, _MOST_NAMES = 3.0, 4  # the worst misses get their labels, from so many errors on
_MOST_KINDS = 12  # with more, all share one panel


def plot_fit(report: np.ndarray) -> list[Any]:
    from matplotlib import pyplot

    kinds = len(set(report["kind"]))
    columns = math.ceil(math.sqrt(kinds)) if kinds <= _MOST_KINDS else 1
    rows = math.ceil(kinds / columns) if kinds <= _MOST_KINDS else 1
    return draw_fit(pyplot.figure(figsize=(4 * columns, 3.8 * rows), constrained_layout=True), report)


def draw_fit(figure: Any, report: np.ndarray, columns: int = 0) -> list[Any]:
    """A panel for each kind in a measurement report. Bars show the errors across, and P10 to P90 upward."""
    from matplotlib.text import OffsetFrom

    kinds = list(dict.fromkeys(report["kind"]))
    groups = {kind: report[report["kind"] == kind] for kind in kinds} if len(kinds) <= _MOST_KINDS else {"": report}
    columns, panels = columns or math.ceil(math.sqrt(len(groups))), []
    for number, (kind, rows) in enumerate(groups.items(), 1):
        axes = figure.add_subplot(math.ceil(len(groups) / columns), columns, number)
        measured, computed, far = rows["measured"], rows["computed"], np.abs(rows["miss"]) > _NAMED
        axes.axline((measured[0],) * 2, slope=1, color="0.6", linewidth=0.8)
        axes.hlines(computed, measured - rows["error"], measured + rows["error"], color="0.7", linewidth=0.8)
        axes.vlines(measured, rows["p10"], rows["p90"], color="tab:blue", linewidth=0.8)
        axes.scatter(measured, computed, 12, np.where(far, "tab:red", "tab:blue"), zorder=3)
        worst = np.argsort(-np.abs(rows["miss"]))[: min(_MOST_NAMES, far.sum())]
        for line, at in enumerate(worst[np.argsort(-computed[worst])]):  # in a column, since misses lie close together
            axes.annotate(
                _plain(rows["label"][at]),
                (measured[at], computed[at]),
                (4, -4 - 11 * line),
                textcoords=OffsetFrom(axes, (0, 1)),
                verticalalignment="top",
                fontsize="small",
                arrowprops={"arrowstyle": "-", "color": "0.6", "linewidth": 0.5, "relpos": (1, 0.5)},
            )
        title = f"RMS miss {np.sqrt(np.mean(rows['miss'] ** 2)):.1f} errors"
        axes.set(xlabel=_plain(f"Measured {kind}"), ylabel=_plain(f"Computed {kind}"))
        axes.set_title(title, fontsize="medium")
        panels.append(axes)
    return panels


def _plain(text: str) -> str:
    return text.strip().replace("$", r"\$")
