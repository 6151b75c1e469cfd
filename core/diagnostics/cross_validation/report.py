"""A cross-validation as one HTML file."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import partial
from html import escape

import numpy as np

from ...progress import Task
from ..html_page import figure, report_path, table, write_page
from .findings import Findings
from .plots import Chart, pictures

_WORST = 10


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Findings):
    """The result of ``cross_validate``.

    Attributes
    ----------
    verdict : str
        It says in a few sentences whether to trust the map.
    score : float
        This is the mean CRPS, in the units of the values, or the mean Brier score of facies. Lower is better.
    baseline : float
        This is the same score for the histogram of the data that were kept, which knows nothing of places.
    skill : float
        It is 1 − score / baseline, so 1 is perfect and 0 is no better than the baseline.
    coverage : float
        This share of the hidden values lay from P10 to P90, or of the facies among the likeliest 80 %. It should be
        0.8.
    rmse : float
        This is the root mean square error of the realizations' mean. It is None for facies.
    accuracy, confidence : float
        They say how often the most likely facies was right, and what probability it was given on average. They are
        None for continuous values.
    points : Points
        These data were scored, and their values are what was measured.
    estimates, errors, folds : array (point,)
        An estimate is the mean of the realizations, or their most likely facies. Its error is the estimate less the
        measurement, or the probability given to the facies that were not seen.
    seed, notes
        These are the seed of the folds and the warnings.
    """

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the report as one HTML file that needs no other."""
        write_report(self, path, Task())

    def __repr__(self) -> str:
        return (
            f"<CrossValidation: {self.measure} {self.score:.4g} against {self.baseline:.4g} without positions, "
            f"coverage {self.coverage:.0%}>"
        )


def write_report(found: Findings, path: str | os.PathLike[str], task: Task) -> None:
    path = report_path(path)
    parts = [
        *(f"<p><b>{escape(sentence)}</b></p>" for sentence in found.sentences()),
        "<p>Part of the data was hidden, the map was simulated from the rest, and its realizations were compared with "
        "what had been hidden. That was repeated for each part. The result holds for places that lie as far from the "
        "data as the hidden ones did.</p>",
        table(("Figure", "Value", "Meaning"), found.figures()),
    ]
    for index, picture in enumerate(pictures(found)):
        task.update(index / len(pictures(found)))
        parts.append(f"<h2>{escape(picture.title)}</h2><p>{escape(picture.explanation)}</p>")
        parts.append(figure(picture.title, partial(_draw, picture, found), caption=False))
    parts += [
        "<h2>The largest misses</h2><p>Check these data for mistakes in their values or places.</p>",
        _misses(found),
        "<h2>The test</h2>",
        table((), found.facts.items()),
        *(f"<p><b>Note.</b> {escape(text)}</p>" for text in found.notes),
        "<h2>The settings</h2>",
        table((), found.settings.items()),
    ]
    task.update()
    write_page(path, f"Cross-validation of {found.facts['Method']}", parts)


def _draw(picture: Chart, found: Findings, axes: list) -> None:
    picture.draw(found, axes[0], str)


def _misses(found: Findings) -> str:
    points, show = found.points, found.variable.label if found.variable.categorical else "{:.4g}".format
    rows = [
        (
            points.labels[row],
            " ".join(f"{value:.8g}" for value in points.coordinates[row]),
            "only bounds" if np.isnan(points.values[row]) else show(points.values[row]),
            show(found.estimates[row]),
            f"{found.predictions.scores[row]:.3g}",
        )
        for row in np.argsort(-found.predictions.scores, kind="stable")[:_WORST]
    ]
    return table(("Datum", "Place", "Measured", "Predicted", found.measure), rows)
