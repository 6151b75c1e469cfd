"""The plots of the plurigaussian methods, on any matplotlib axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....core.grids.variable import Variable, category_index
from ....core.methods.plurigaussian.scoring import Score
from ...common import tr
from ...layers.styles.rasters import category_colours

_LARGEST_CIRCLE = 620  # in points squared, for five facies


def draw_bars(axes: Any, score: Score) -> None:
    """Fig. 9 of the paper: each point's predictive distribution, above the facies that was seen."""
    codes, size = score.variable.categories or (), len(score.scores)
    seen, edges = category_index(score.points.values, codes), np.arange(size + 1) + 0.5
    crowded = size > 100  # the bars are then too thin to read one by one
    order = np.lexsort((-score.scores, seen)) if crowded else np.arange(size)
    seen, shares = seen[order], score.probabilities[order]
    tops = np.cumsum(shares, axis=1)
    for index, (code, colour) in enumerate(zip(codes, category_colours(score.variable))):
        style = {"step": "post", "color": colour.name(), "linewidth": 0}
        top, share, here = (np.r_[part, 0] for part in (tops[:, index], shares[:, index], seen == index))
        axes.fill_between(edges, top - share, top, label=score.variable.label(code), **style)
        axes.fill_between(edges, -0.04 - 0.1 * here, -0.04, **style)
    axes.set(xlim=edges[[0, -1]], ylim=(-0.14, 1), xlabel=tr("Points, by facies and score") if crowded else tr("Point"))
    axes.set_yticks([-0.09, 0.5, 1], [tr("Seen"), "0.5", "1"])
    axes.legend(fontsize=7, ncol=min(3, len(codes)), loc="lower center", bbox_to_anchor=(0.5, 1))


def draw_traces(axes: Any, traces: np.ndarray) -> None:
    axes.plot(np.arange(1, traces.shape[1] + 1), traces.T, linewidth=0.9)
    if traces.min() < -10:
        axes.set_yscale("symlog")
    axes.set(xlabel=tr("Gibbs scan"), ylabel=tr("Log density"))


def draw_transitions(axes: Any, target: np.ndarray, model: np.ndarray, variable: Variable, title: str) -> None:
    """Fig. 5 of the paper: areas show the joint probabilities, filled for the target and as rings for the model."""
    colours = [colour.name() for colour in category_colours(variable)]
    total, names = len(colours), [_shortened(variable.label(code)) for code in variable.categories or ()]
    rows, columns = np.indices(target.shape).reshape(2, -1)
    unit = _LARGEST_CIRCLE * (5 / max(total, 4)) ** 2 / target.max()
    axes.scatter(columns, rows, unit * target.ravel(), [colours[row] for row in rows], linewidths=0)
    axes.scatter(columns, rows, unit * model.ravel(), "none", edgecolors=axes.title.get_color(), linewidths=0.7)
    axes.set(xlim=(-0.7, total - 0.3), ylim=(total - 0.3, -0.7), xticks=range(total), yticks=range(total))
    axes.set_xticklabels(names, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticklabels(names)
    axes.tick_params(labelsize=7, length=0, pad=2, labelleft=axes.get_subplotspec().colspan.start == 0)
    axes.set_title(title, fontsize=8, color=axes.title.get_color())


def _shortened(name: str) -> str:
    return (name if len(name) <= 12 else f"{name[:11]}…").replace("$", r"\$")


def draw_annealing(mismatch_axes: Any, node_axes: Any, traces: Sequence[np.ndarray], iterations: int) -> None:
    """Fig. 7 of the paper."""
    for trace in traces:
        steps = np.unique(np.linspace(0, len(trace) - 1, min(len(trace), 300)).astype(int))
        mismatch_axes.semilogy(steps, np.maximum(trace[steps, 0], 1e-6), linewidth=0.9)
        node_axes.plot(steps, trace[steps, 1], linewidth=0.9)
    mismatch_axes.tick_params(which="minor", labelleft=False)
    mismatch_axes.set(xlim=(0, iterations), xlabel=tr("Iteration"), ylabel=tr("Mismatch"))
    node_axes.set(xlim=(0, iterations), ylim=(0, None), xlabel=tr("Iteration"), ylabel=tr("Nodes"))
