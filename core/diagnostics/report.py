"""The checks as one HTML file, with its plots inside it and no script."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..errors import InputError, listing
from ..formats.atomic import write_atomically
from ..progress import Task
from .panels import BlockPanel, Panel

EXPLANATIONS = {
    "Histogram": "How often each value or facies occurs. Data and target proportions rightly pull it away from the "
    "reference.",
    "Variogram": "Half the mean squared difference of cells a lag apart; for a facies, of its indicator. Too high at "
    "short lags means noise, and too low means smoothing.",
    "Connectivity": "The chance that two cells of a phase, a lag apart, are joined through that phase across cell "
    "faces. Too low means broken channels or barriers.",
    "Euler characteristic": "Bodies less loops (plus cavities in 3-D) of a facies, or of the cells above a threshold. "
    "Too high means specks; too low means pinholes.",
    "Third-order cumulant": "The mean product of three standardized values: at a cell, a lag along x from it, and a "
    "lag along y from it. It shows shapes that a variogram misses, and is 0 for a Gaussian field.",
    "Verbatim copy": "How much is copied from the training image in whole pieces. Small windows of facies always "
    "match; large ones that match are copies. Windows of one value are left out.",
    "Block errors": "Each block's mean less its target: the average over the realizations, and their whole range.",
}
_MOST_BLOCKS = 200
_STYLE = """
body { font: 15px/1.5 sans-serif; max-width: 1100px; margin: 2em auto; padding: 0 1em; color: #222; background: #fff }
table { border-collapse: collapse; margin: 1em 0 }
th, td { text-align: left; padding: .2em 1.2em .2em 0; border-bottom: 1px solid #ddd; vertical-align: top }
figure { display: inline-block; width: 520px; max-width: 100%; margin: .5em 1em .5em 0; break-inside: avoid }
figcaption { font-weight: bold }
img { width: 100% }
"""


def report_path(path: str | os.PathLike[str]) -> Path:
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report '{path.name}' is an HTML file. End its name with .html.")
    if not path.parent.is_dir():
        raise InputError(f"The report's folder '{path.parent}' does not exist. Choose another.")
    return path


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """What check_ensemble found. It holds curves, never realizations."""

    facts: dict[str, str]  # about the run and the reference
    panels: list[Panel]
    notes: tuple[str, ...]

    @property
    def differences(self) -> dict[str, float]:
        """By plot: the root mean square of the realizations' mean less the reference."""
        return {panel.title(): panel.difference for panel in self.panels if panel.difference is not None}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report: one HTML file that needs no other."""
        write_report(self, path, Task())

    def __repr__(self) -> str:
        return f"<Checks: {listing(dict.fromkeys(panel.check for panel in self.panels), 9)}>"


def write_report(checks: Checks, path: str | os.PathLike[str], task: Task) -> None:
    path = report_path(path)
    title = escape(f"Checks of {checks.facts['Method']}, seed {checks.facts['Seed']}")
    parts = [
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{title}</title>',
        f'<meta name="viewport" content="width=device-width"><style>{_STYLE}</style></head><body><h1>{title}</h1>',
        _table((), checks.facts.items()),
        *(f"<p><b>Note.</b> {escape(text)}</p>" for text in checks.notes),
        "<p>Solid lines and bars are means over the realizations. Bands and whiskers run from 5 to 95 % of them. "
        "Dashed lines and diamonds are the reference.</p>",
    ]
    compared = [panel for panel in checks.panels if panel.difference is not None]
    if compared:
        rows = [(panel.title(), f"{panel.difference:.3g}", _percent(panel.enclosed)) for panel in compared]
        parts.append(_table(("Plot", "RMS difference from the reference", "Reference within the realizations"), rows))
    for check, panels in groupby(checks.panels, lambda panel: panel.check):
        parts.append(f"<h2>{escape(check)}</h2><p>{escape(EXPLANATIONS[check])}</p>")
        for panel in panels:
            task.update(checks.panels.index(panel) / len(checks.panels))
            parts.append(_figure(panel))
            if isinstance(panel, BlockPanel):
                parts.append(_blocks(panel))
    parts.append(f"<p><small>GeoRealize {escape(__version__)}</small></p></body></html>\n")
    task.update()
    write_atomically(path, "\n".join(parts).encode("utf-8", "replace"))


def _percent(share: float | None) -> str:
    """Never 100 % for less than all."""
    return "–" if share is None else f"{np.floor(1000 * share + 1e-9) / 10:g} %"


def _table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    def row(cells: Sequence[Any], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "\n".join(["<table>", row(head, "th") if head else "", *(row(cells, "td") for cells in rows), "</table>"])


def _figure(panel: Panel) -> str:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure, picture = Figure((5.2, 3.3), 150, constrained_layout=True), io.BytesIO()
    panel.draw(figure.subplots(1, panel.columns, squeeze=False)[0])
    FigureCanvasAgg(figure).print_png(picture, metadata={"Software": None})
    title, data = escape(panel.title()), base64.b64encode(picture.getvalue()).decode()
    return f'<figure><figcaption>{title}</figcaption><img alt="{title}" src="data:image/png;base64,{data}"></figure>'


def _blocks(panel: BlockPanel) -> str:
    report, figures = panel.report, ("target", "lower", "upper", "achieved", "minimum", "maximum")
    worst = report[np.argsort(report["inside"], kind="stable")[:_MOST_BLOCKS]]
    rows = [(row["block"], *(f"{row[name]:.5g}" for name in figures), _percent(row["inside"])) for row in worst]
    text = f"{_percent(panel.inside)} of the block means lie within their intervals."
    if len(report) > len(worst):
        text += f" These are the {len(worst)} blocks of {len(report):,} that miss most often; blocks.csv has all."
    return f"<p>{text}</p>" + _table([name.capitalize() for name in ("block", *figures, "inside")], rows)
