"""What a cross-validation found, as numbers and in words."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...data.points import Points
from ...grids.variable import Variable
from ...wording import measure
from ..panels import Translate
from .scores import held, margin, share_margin

LEVEL = 0.8  # P10 to P90
_FEW = 20  # independent data; with fewer, chance rules the figures
_SLACK = 0.05  # a stated probability that is off by less is good enough
_LEAST_SKILL, _FAIR_SKILL = 0.02, 0.1

SENTENCES = {
    "better": "The map predicts hidden data better than a guess that ignores where they lie: "
    "its error score is {:.0f} % lower.",
    "perhaps": "The map's error score is {:.0f} % lower than that of a guess that ignores where the data lie, but with "
    "so few data that may be chance.",
    "no better": "The map predicts hidden data no better than a guess that ignores where they lie, as far as these "
    "data can tell. Do not rely on its pattern away from the data.",
    "worse": "The map predicts hidden data worse than a guess that ignores where they lie: its error score is "
    "{:.0f} % higher. Do not rely on its pattern, and try other settings.",
    "honest": "Its uncertainty can be believed: the range from P10 to P90 held {:.0f} % of the hidden values, "
    "and 80 % is right.",
    "too sure": "It is too sure of itself: the range from P10 to P90 held only {:.0f} % of the hidden values instead "
    "of 80 %. Surprises are likelier than it says.",
    "too cautious": "It is too cautious: the range from P10 to P90 held {:.0f} % of the hidden values instead of 80 %. "
    "The ground is better known than it says.",
    "unclear": "The range from P10 to P90 held {:.0f} % of the hidden values instead of 80 %, but with so few data "
    "that may be chance.",
    "facies honest": "Its probabilities can be believed: it gave its most likely facies {:.0f} % on average, "
    "and was right in {:.0f} %.",
    "facies too sure": "It is too sure of itself: it gave its most likely facies {:.0f} % on average, but was right in "
    "only {:.0f} %.",
    "facies too cautious": "It is too cautious: it gave its most likely facies {:.0f} % on average, but was right in "
    "{:.0f} %.",
    "facies unclear": "It gave its most likely facies {:.0f} % on average and was right in {:.0f} %, but with so few "
    "data the difference may be chance.",
    "high": "On average it predicts {:.3g} too high.",
    "low": "On average it predicts {:.3g} too low.",
    "few": "Only {} independent parts of the data could be hidden, so these figures are rough.",
}


class Predictions(NamedTuple):
    """One entry for each datum that was scored."""

    scores: np.ndarray
    baselines: np.ndarray
    ranks: np.ndarray  # (datum, 2), as in scores.ranks
    estimates: np.ndarray  # the mean, or the most likely facies
    errors: np.ndarray  # the mean less the measurement; for facies, 1 less the probability of the one seen
    spread: np.ndarray  # (datum, 2) for P10 and P90, or (datum, facies) for the probabilities
    confidences: np.ndarray  # the probability of the most likely facies, or that of P10 to P90


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    facts: dict[str, str]
    settings: dict[str, str]
    variable: Variable
    points: Points
    folds: np.ndarray
    units: np.ndarray
    hidden: str  # what a unit is: "points", "boreholes", "areas" or "given"
    predictions: Predictions
    seed: int
    notes: tuple[str, ...]
    tested: str = ""  # the fingerprint of the job and the variable

    @property
    def measure(self) -> str:
        return "Brier score" if self.variable.categorical else "CRPS"

    @property
    def score(self) -> float:
        """The mean CRPS, in the units of the values, or the mean Brier score of facies. Lower is better."""
        return float(self.predictions.scores.mean())

    @property
    def baseline(self) -> float:
        """The same score for the histogram of the data that were kept, which knows nothing of places."""
        return float(self.predictions.baselines.mean())

    @property
    def skill(self) -> float:
        """1 − score / baseline: 1 is perfect, and 0 is no better than the baseline."""
        return 1 - self.score / self.baseline if self.baseline > 0 else 0.0

    @property
    def coverage(self) -> float:
        """The share of the hidden values from P10 to P90, or of the facies among the likeliest 80 %. 0.8 is right."""
        return float(self.held(LEVEL).mean())

    @property
    def estimates(self) -> np.ndarray:
        """For each of the points, the mean of the realizations or their most likely facies."""
        return self.predictions.estimates

    @property
    def errors(self) -> np.ndarray:
        """The estimate less the measurement. For facies, the probability given to those that were not seen."""
        return self.predictions.errors

    @property
    def rmse(self) -> float | None:
        return None if self.variable.categorical else float(np.sqrt(np.mean(self.errors**2)))

    @property
    def accuracy(self) -> float | None:
        """The share of the places where the most likely facies was right."""
        return float(np.mean(self.estimates == self.points.values)) if self.variable.categorical else None

    @property
    def confidence(self) -> float | None:
        """The mean probability of the most likely facies. It should equal the accuracy."""
        return float(self.predictions.confidences.mean()) if self.variable.categorical else None

    @property
    def verdict(self) -> str:
        """Whether to trust the map, in a few sentences."""
        return " ".join(self.sentences())

    def held(self, level: float) -> np.ndarray:
        """For each datum, whether the interval of this probability held it. It is a fraction where ties decide."""
        low = 0.0 if self.variable.categorical else (1 - level) / 2
        return held(self.predictions.ranks, low, low + level)

    def usefulness(self) -> str:
        """Whether the map is "better" or "worse" than the baseline beyond chance, "perhaps" better, or "no better"."""
        gain = self.predictions.baselines - self.predictions.scores
        if abs(self.skill) < _LEAST_SKILL or abs(gain.mean()) <= margin(gain, self.units):
            return "perhaps" if self.skill >= _FAIR_SKILL else "no better"
        return "better" if gain.mean() > 0 else "worse"

    def honesty(self) -> str:
        """Whether the stated uncertainty is "honest", "too sure", "too cautious", or off but perhaps by chance."""
        right = self.estimates == self.points.values if self.variable.categorical else self.held(LEVEL)
        excess = self.predictions.confidences - right
        if abs(excess.mean()) <= _SLACK:
            return "honest"
        if abs(excess.mean()) <= share_margin(excess, self.units, self.predictions.confidences.mean()):
            return "unclear"
        return "too sure" if excess.mean() > 0 else "too cautious"

    def sentences(self, tr: Translate = str) -> list[str]:
        said = [tr(SENTENCES[self.usefulness()]).format(100 * abs(self.skill))]
        if self.confidence is not None and self.accuracy is not None:
            said.append(tr(SENTENCES[f"facies {self.honesty()}"]).format(100 * self.confidence, 100 * self.accuracy))
        else:
            said.append(tr(SENTENCES[self.honesty()]).format(100 * self.coverage))
            bias = float(self.errors.mean())
            if abs(bias) > max(1.5 * margin(self.errors, self.units), 0.2 * (self.rmse or 0)):
                said.append(tr(SENTENCES["high" if bias > 0 else "low"]).format(abs(bias)))
        if (units := len(np.unique(self.units))) < _FEW and self.hidden != "areas":
            said.append(tr(SENTENCES["few"]).format(units))
        return said

    def figures(self) -> list[tuple[str, str, str]]:
        """Each with its value and its meaning."""
        unit = self.variable.unit
        if self.variable.categorical:
            score = "The squared error of the probabilities, from 0 (perfect) to 2 (sure and wrong)."
            guess = "the proportions"
            rest = [
                ("Right", f"{100 * (self.accuracy or 0):.0f} %", "How often the most likely facies was the one found."),
                ("Confidence", f"{100 * (self.confidence or 0):.0f} %", "Its mean probability. The two should agree."),
            ]
        else:
            score = "The usual error of the whole prediction, spread included. 0 is perfect."
            guess = "the histogram"
            rest = [
                ("Coverage", f"{100 * self.coverage:.0f} %", "Hidden values from P10 to P90. It should be near 80 %."),
                ("RMSE", measure(self.rmse or 0, unit), "The root mean square error of the realizations' mean."),
                ("Mean error", measure(self.errors.mean(), unit, 2), "Predicted less measured. It should be near 0."),
            ]
        return [
            (self.measure, measure(self.score, unit, 4), score),
            (
                "Baseline",
                measure(self.baseline, unit, 4),
                f"The score of a guess from {guess} of the other data.",
            ),
            ("Skill", f"{100 * self.skill:.0f} %", "How much of the baseline's score the map removes."),
            *rest,
        ]
