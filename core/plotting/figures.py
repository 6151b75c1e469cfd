"""Figures whose axes have exact sizes, and their files."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError

_MARGIN = 0.15  # inches


def stacked_figure(drawings: Sequence[Callable[[Any], None]], sizes: Sequence[tuple[float, float]]) -> Any:
    """Axes of these widths and heights in inches, one under the other, on a figure that just holds their labels."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure((1, 1), 150)  # so places are in inches
    renderer, boxes = FigureCanvasAgg(figure).get_renderer(), []
    for draw, size in zip(drawings, sizes):
        axes = figure.add_axes((0, 0, *size))
        draw(axes)
        boxes.append(axes.get_tightbbox(renderer).extents / figure.dpi + _MARGIN * np.array([-1, -1, 1, 1]))
    lefts, bottoms, rights, tops = np.transpose(boxes)
    page = np.array([rights.max() - lefts.min(), (tops - bottoms).sum()])
    figure.set_size_inches(*page)
    for axes, size, floor in zip(figure.axes, sizes, page[1] - np.cumsum(tops - bottoms) - bottoms):
        axes.set_position(np.r_[-lefts.min(), floor, size] / np.tile(page, 2))
    return figure


def require_picture(path: str) -> None:
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"'{path}' names no kind of picture. End it in .png, .pdf or .svg.")


def save_figures(figures: Iterable[Any], path: str) -> None:
    """Text stays text, which can be searched and edited. Only a PDF takes several figures."""
    from matplotlib import rc_context
    from matplotlib.backends.backend_pdf import PdfPages

    require_picture(path)
    with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none"}):
        if not path.lower().endswith(".pdf"):
            next(iter(figures)).savefig(path, dpi=200)
            return
        with PdfPages(path) as book:
            for figure in figures:
                book.savefig(figure, dpi=300)
