"""georealize:scoreplurigaussian"""

from __future__ import annotations

import io
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterFileDestination

from ....core.errors import InputError
from ....core.formats.atomic import write_atomically
from ....core.formats.tables.writing import write_csv
from ....core.methods.plurigaussian.method import Plurigaussian
from ....core.methods.plurigaussian.scoring import SUBSETS, Score, Scoring
from ....core.methods.plurigaussian.settings import FaciesModel
from ....core.parameters import THREADS, Parameter
from ....core.progress import Monitor, Task, Work
from ....core.workers import Workers
from ...common import tr
from ..algorithm import Algorithm
from ..inputs.data import samples_section
from ..inputs.definitions import Section, define, described, from_declarations
from ..inputs.values import Values
from .inputs import FaciesPoints, LatentInputs, latent_section, map_section, read_map
from .plots import draw_bars, draw_traces

SEED = Parameter(
    "Seed", int, 1, "Models that are scored with the same seed see the same subsets.", minimum=0, advanced=True
)
_FIGURES = {
    "total": "Score",
    "per_observation": "Score per observation",
    "baseline": "Score per observation of the proportions alone",
}


class Scored(NamedTuple):
    settings: FaciesModel
    score: Score
    traces: np.ndarray


class ScorePlurigaussianAlgorithm(Algorithm):
    key = "scoreplurigaussian"
    title = "Score plurigaussian model"
    subject = "Plurigaussian"
    method_class = Plurigaussian
    summary = (
        "Predicts the facies of each point from random halves of the others, and sums the logarithms of the "
        "probabilities given to the right answers. Higher is better, so it compares truncation maps and covariances. "
        "It also traces the convergence of the Gibbs samplers."
    )

    def sections(self) -> list[Section]:
        settings = [item for item in from_declarations(Plurigaussian) if item.name() in ("SCANS", "ACCELERATED")]
        table = QgsProcessingParameterFileDestination("OUTPUT", tr("Predictions"), tr("CSV files (*.csv)"))
        figure = QgsProcessingParameterFileDestination(
            "FIGURE", tr("Figure"), tr("PNG files (*.png)"), None, True, False
        )
        run = [
            define("SEED", SEED),
            define("THREADS", THREADS),
            described(table, "This table gives each point's score and the probability of each facies."),
            described(figure, "The figure shows the predictive bars and the convergence trace."),
        ]
        method = Section("Parameters", [define("SUBSETS", SUBSETS), *settings])
        return [map_section(), samples_section(True), latent_section(), method, Section("Run", run)]

    def outputs(self) -> list[Any]:
        return [QgsProcessingOutputNumber(name.upper(), tr(label)) for name, label in _FIGURES.items()]

    def snapshot(self, values: Values) -> Work:
        rule, latent, wells = read_map(values), LatentInputs(values), FaciesPoints(values)
        arguments, subsets = values.arguments(Plurigaussian), values.declared("SUBSETS", SUBSETS)
        seed, threads = values.declared("SEED", SEED), values.declared("THREADS", THREADS)
        self.table = values.destination("OUTPUT")
        self.figure = values.destination("FIGURE") if values.given("FIGURE") else None

        def prepare(task: Task) -> Scoring:
            points = wells.read(task)
            if points is None:
                raise InputError("Points: choose the layer of the facies to predict.")
            return Scoring(
                Plurigaussian(rule, latent.for_map(rule, points, task), **arguments).settings(), points, task
            )

        def work(monitor: Monitor) -> Scored:
            monitor.stage("Preparing")
            workers = Workers(monitor, threads)
            validation = workers.one(prepare)
            traces = validation.traces(workers, seed)
            return Scored(validation.settings, validation.score(workers, seed, subsets), traces)

        return work

    def publish(self, outcome: Scored, context: Any, feedback: Any) -> dict[str, Any]:
        _write_table(Path(self.table), outcome.score)
        if self.figure:
            write_atomically(Path(self.figure), _picture(outcome))
        feedback.pushInfo(str(outcome.score).strip("<>"))
        figures = {name.upper(): getattr(outcome.score, name) for name in _FIGURES}
        return {"OUTPUT": self.table, "FIGURE": self.figure, **figures}


def _write_table(path: Path, score: Score) -> None:
    points, label = score.points, score.variable.label
    names = (f"probability of {label(code)}" for code in score.variable.categories or ())
    results = np.column_stack([score.scores, score.probabilities]).round(6).tolist()
    rows = (
        [name, *place, label(code), *numbers]
        for name, place, code, numbers in zip(points.labels, points.coordinates.tolist(), points.values, results)
    )
    write_csv(path, ["point", *"xyz"[: points.coordinates.shape[1]], "facies", "score", *names], rows)


def _picture(outcome: Scored) -> bytes:
    from matplotlib.figure import Figure

    figure, content = Figure(figsize=(9, 5), constrained_layout=True), io.BytesIO()
    bars, trace = figure.subplots(2, 1)
    draw_bars(bars, outcome.score)
    draw_traces(trace, outcome.traces)
    figure.savefig(content, format="png")
    return content.getvalue()
