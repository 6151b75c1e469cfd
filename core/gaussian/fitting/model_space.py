"""The models that a fit may give: their forms, the bounds of their numbers, and the priors on those."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..covariance.fit_record import shape_limits, usual_reach
from ..covariance.kinds import ROUGH
from ..samples.observations import GaussianData
from ..samples.pairs import Terms
from ..sites import spacing

_LEAST_NUGGET = 1e-4  # of the sill, under a structure that is smooth at the origin
# A few samples cannot rule out a nugget or pin down a ratio of ranges, and the likeliest model then claims too much.
# Two weak priors temper that: one against a nugget near 0, and a normal one on the logarithm of the ratio.
_NUGGET_PRIOR, _RATIO_DEVIATION = 0.5, 0.7
_LONGEST = 2.0  # practical range, in diagonals of the data


class ModelForm(NamedTuple):
    """Which numbers a model has."""

    kinds: tuple[str, ...]
    shapes: tuple[float | None, ...]  # None where it is sought
    turned: bool = False  # with a horizontal anisotropy
    tilted: bool = False


class ModelSpace:
    """How a vector of unknowns makes a model: logarithms of ranges, and Cholesky's factors of the sills."""

    def __init__(self, data: GaussianData, totals: np.ndarray, nugget: bool) -> None:
        """The totals are the variances that the variables must have, or NaN where they are free."""
        self.totals, self.nugget, self.ndim = totals, nugget, data.coordinates.shape[1]
        places = np.unique(data.coordinates, axis=0)
        spans = np.ptp(places, axis=0)
        self.layered = self.ndim == 3 and bool(spans[2] > 0 and spans[:2].any())
        self.longest = float(np.linalg.norm(spans[:2] if self.layered else spans))
        self.height = float(spans[2]) if self.layered else self.longest
        self.closest = float(spacing(places)[0])
        self.under = np.tril_indices(len(totals), -1)

    def bounds(self, form: ModelForm) -> dict[str, list[tuple[float, float]]]:
        count, parts = len(form.kinds), len(form.kinds) + self.nugget

        def ranges(longest: float, most: float) -> list[tuple[float, float]]:
            return [(math.log(min(self.closest, longest / 10)), math.log(most))] * count

        return {
            "ranges": ranges(self.longest, _LONGEST * self.longest),
            "heights": ranges(self.height, _LONGEST * max(self.height, self.longest)) * self.layered,
            "shapes": [shape_limits(kind)[::2] for kind, shape in zip(form.kinds, form.shapes) if shape is None],
            "turn": [(-1.2, 1.2)] * 2 * form.turned,
            "tilt": [(-20.0, 20.0)] * 2 * form.tilted,
            "deviations": [(-7.0, 4.0)] * parts * len(self.totals),
            "links": [(-30.0, 30.0)] * parts * len(self.under[0]),
        }

    def terms(self, form: ModelForm, numbers: dict[str, np.ndarray]) -> Terms:
        sought = iter(numbers["shapes"])
        shapes = np.array([next(sought) if shape is None else shape for shape in form.shapes])
        stretch = np.eye(self.ndim)
        if form.turned:
            a, b = numbers["turn"]
            size = math.hypot(a, b) or 1e-300
            stretch[:2, :2] = math.cosh(size) * np.eye(2) + math.sinh(size) / size * np.array([[a, b], [b, -a]])
        if form.tilted:
            stretch[2, :2] = -numbers["tilt"] / 10
        metrics = []
        for index, kind in enumerate(form.kinds):
            ranges = np.full(self.ndim, numbers["ranges"][index])
            if self.layered:
                ranges[2] = numbers["heights"][index]
            reduced = stretch * (usual_reach(kind, form.shapes[index]) * np.exp(-ranges))[:, None]
            metrics.append(reduced.T @ reduced)
        return Terms(form.kinds, shapes, np.array(metrics), self._sills(form, numbers))

    def _sills(self, form: ModelForm, numbers: dict[str, np.ndarray]) -> np.ndarray:
        count, parts = len(self.totals), len(form.kinds) + self.nugget
        factors = np.zeros((len(form.kinds) + 1, count, count))
        factors[:parts, range(count), range(count)] = np.exp(numbers["deviations"]).reshape(parts, count)
        factors[:parts, self.under[0], self.under[1]] = numbers["links"].reshape(parts, -1)
        sills = factors @ factors.transpose(0, 2, 1)
        smooth = self.nugget and not any(kind in ROUGH for kind in form.kinds)
        sills[-1] += np.diag(np.einsum("sii->i", sills)) * (_LEAST_NUGGET if smooth else 1e-9)
        scales = np.sqrt(np.where(np.isnan(self.totals), 1, self.totals / np.einsum("sii->i", sills)))
        return sills * np.outer(scales, scales)

    def penalty(self, form: ModelForm, numbers: dict[str, np.ndarray], terms: Terms) -> float:
        """Minus the log of the priors."""
        cost = 2 * float(numbers["turn"] @ numbers["turn"]) / _RATIO_DEVIATION**2 * form.turned
        if self.nugget and terms.peaks().all():
            cost -= _NUGGET_PRIOR * np.log(np.diag(terms.sills[-1]) / np.einsum("sii->i", terms.sills)).sum()
        return cost

    def with_sills(self, numbers: dict[str, np.ndarray], sills: np.ndarray) -> dict[str, np.ndarray]:
        """The numbers that give these matrices, of which the nugget's is last."""
        sills = sills if self.nugget else sills[:-1]
        factors = np.linalg.cholesky(sills + 1e-3 * np.eye(len(self.totals)))
        links = factors[:, self.under[0], self.under[1]].ravel()
        return {**numbers, "deviations": np.log(np.einsum("sii->si", factors)).ravel(), "links": links}
