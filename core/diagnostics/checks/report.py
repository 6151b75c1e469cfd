"""The checks of a run, and their report."""

from __future__ import annotations

import os
from dataclasses import dataclass
from html import escape
from itertools import groupby

import numpy as np

from ...errors import listing
from ...progress import Task
from ..html_page import figure, report_path, table, write_page
from ..panels import BlockPanel, Panel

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
    "Travel times": "Each ray's time through the realizations, on average, against its measured time. The points "
    "should scatter about the line by no more than the errors of the times.",
}
_MOST_BLOCKS = 200


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """The result of ``check_ensemble``. It holds curves, and never realizations.

    Attributes
    ----------
    differences : dict
        For each plot, it holds the root mean square of the realizations' mean curve less the reference.
    notes : tuple of str
        They say what could not be checked as asked.
    """

    facts: dict[str, str]  # about the run and the reference
    panels: list[Panel]
    notes: tuple[str, ...]

    @property
    def differences(self) -> dict[str, float]:
        """By plot: the root mean square of the realizations' mean less the reference."""
        return {panel.title(): panel.difference for panel in self.panels if panel.difference is not None}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one HTML file that needs no other."""
        write_report(self, path, Task())

    def __repr__(self) -> str:
        return f"<Checks: {listing(dict.fromkeys(panel.check for panel in self.panels), 9)}>"


def write_report(checks: Checks, path: str | os.PathLike[str], task: Task) -> None:
    path = report_path(path)
    parts = [
        table((), checks.facts.items()),
        *(f"<p><b>Note.</b> {escape(text)}</p>" for text in checks.notes),
        "<p>Solid lines and bars are means over the realizations. Bands and whiskers run from 5 to 95 % of them. "
        "Dashed lines and diamonds are the reference.</p>",
    ]
    compared = [panel for panel in checks.panels if panel.difference is not None]
    if compared:
        rows = [(panel.title(), f"{panel.difference:.3g}", _percent(panel.enclosed)) for panel in compared]
        parts.append(table(("Plot", "RMS difference from the reference", "Reference within the realizations"), rows))
    for check, panels in groupby(checks.panels, lambda panel: panel.check):
        parts.append(f"<h2>{escape(check)}</h2><p>{escape(EXPLANATIONS[check])}</p>")
        for panel in panels:
            task.update(checks.panels.index(panel) / len(checks.panels))
            parts.append(figure(panel.title(), panel.draw, panel.columns))
            if isinstance(panel, BlockPanel):
                parts.append(_blocks(panel))
    task.update()
    write_page(path, f"Checks of {checks.facts['Method']}, seed {checks.facts['Seed']}", parts)


def _percent(share: float | None) -> str:
    """Never 100 % for less than all."""
    return "–" if share is None else f"{np.floor(1000 * share + 1e-9) / 10:g} %"


def _blocks(panel: BlockPanel) -> str:
    report, figures = panel.report, ("target", "lower", "upper", "achieved", "minimum", "maximum")
    worst = report[np.argsort(report["inside"], kind="stable")[:_MOST_BLOCKS]]
    rows = [(row["block"], *(f"{row[name]:.5g}" for name in figures), _percent(row["inside"])) for row in worst]
    text = f"{_percent(panel.inside)} of the block means lie within their intervals."
    if len(report) > len(worst):
        text += f" These are the {len(worst)} blocks of {len(report):,} that miss most often; blocks.csv has all."
    return f"<p>{text}</p>" + table([name.capitalize() for name in ("block", *figures, "inside")], rows)
