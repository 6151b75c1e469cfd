"""A Gaussian method in words that need no geostatistics."""

from __future__ import annotations

from itertools import combinations
from typing import Any

from ...gaussian.covariance.coregionalization import Coregionalization, marginals, names_of
from ...gaussian.covariance.words import likeness
from ...grids.grid import Grid
from ...wording import enumerated, measure


def gaussian_words(method: Any, grid: Grid) -> list[str]:
    model, names = method.model, names_of(method.model)
    origin = "was fitted to the data" if model.fit and model.fit.options else "was given by the modeller"
    if model.fit and model.fit.uncertainty:
        origin += ", and the realizations allow for the uncertainty of that fit"
    subjects = ["values"] if len(names) == 1 else [f"values of {name}" for name in names]
    reaches = [likeness(own, grid, subject) for own, subject in zip(marginals(model), subjects)]
    paragraphs = [
        f"The method is Gaussian simulation by {method.title.lower()}. It treats the ground as varying gradually, so "
        "that places near each other tend to have similar values. The realizations agree near the data, and differ "
        "more the farther a place lies from them. Extreme values form patches, and no connected channels.",
        " ".join([f"How far that similarity reaches {origin}.", *reaches]),
    ]
    if isinstance(model, Coregionalization):
        pairs = combinations(range(len(names)), 2)
        ties = (f"{model.correlation[a, b]:.2f} between {names[a]} and {names[b]}" for a, b in pairs)
        paragraphs.append(f"The variables help to map each other. Their correlation is {enumerated(ties)}.")
    return [*paragraphs, " ".join([_histogram(method, subjects), _mean(method)]).strip()]


def _histogram(method: Any, subjects: list[str]) -> str:
    limits = [
        f"the {subject} lie from {measure(transform.minimum)} to {measure(transform.maximum)}"
        for subject, transform in zip(subjects, method.transforms)
        if transform is not None
    ]
    if not limits:
        return "The values are taken to follow a bell curve, which has no lower or upper limit."
    return f"The realizations follow the histogram of the data (normal scores), and {enumerated(limits)}."


def _mean(method: Any) -> str:
    covariates = list(method.model.fit.covariates) if method.model.fit else []
    drift = [*covariates, ("", "a slope across the area", "a curved trend across the area")[method.trend or 0]]
    if any(drift):
        return f"Far from the data, the mean follows {enumerated(filter(None, drift))}."
    if method.mean is None or method.model.order >= 0:
        return "The mean is estimated from the data."
    if not any(method.means):  # that of normal scores, or the default, which travel times replace
        return ""
    return f"The model's own mean is {enumerated(map(measure, method.means))}."
