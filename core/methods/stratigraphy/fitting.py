"""The model of each surface, fitted from the top down to its contacts and its bounds.

A base is the surface above it, plus a drift, plus a Gaussian field. The drift holds a constant, a share of the surface
above, a share of the ground, and the steps of the faults. So the data choose between modelling the thickness, the depth
and the elevation. Where they are few, priors keep a base parallel to the surface above, and as smooth as its fellows.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ...gaussian.covariance.model import Nested, from_metric
from ...gaussian.fitting.likelihood import _Likelihood
from ...gaussian.samples.joint import JointLaw, truncated_moments
from ...gaussian.samples.observations import GaussianData
from ...gaussian.samples.pairs import Terms
from ...gaussian.sites import spacing
from ...progress import Task
from .evidence import Evidence
from .faults import Steps

GROUND, NOTHING = -1, -2  # in place of the surface that a base follows
EXACT_UP_TO = 150  # places
_KINDS, _SHAPES = ("k_bessel", "exponential"), (1.5, None)
# The numbers of a model are the logarithms of three deviations (smooth, rough, nugget) in units of the surface's own
# spread, the logarithms of two scales, and two for the anisotropy. The priors were chosen on Kai Tak and Teapot Dome.
_SHARES = np.log([0.7, 0.4, 0.08])
_WIDTHS = np.array([1.2, 1.3, 1.2, 1.0, 1.2, 0.2, 0.2])
_VARIATION = 0.5  # of a thickness, over its mean, where no contact tells
_ENOUGH = 30  # contacts, from which a surface speaks for itself
_FIT_ON = 1200  # places at most
_OUTLYING, _GROSS = 3.0, 8.0  # deviations from what the other places foretell
_SURE, _STEPS = 200, 5  # contacts that leave no doubt about the model; steps of the chain between two models
_P90 = 1.2816


class Drift(NamedTuple):
    """The functions whose sum, with a field, is a base less the surface that it follows."""

    centres: np.ndarray  # of that surface without its faults, and of the ground
    throws: np.ndarray  # that it inherits, by fitted function
    inherits: bool  # whether the surface above has the given throws already
    faulted: bool

    def columns(self, above: np.ndarray, ground: np.ndarray, steps: Steps) -> list[np.ndarray]:
        restored = above - steps.fitted @ self.throws - self.inherits * steps.given
        plain = [np.ones(len(above)), restored - self.centres[0], ground - self.centres[1]]
        return [*plain, *(steps.fitted.T if self.faulted else ())]

    def start(self, above: np.ndarray, steps: Steps) -> np.ndarray:
        return above + steps.given if self.faulted and not self.inherits else above


class Space:
    """The covariances that a surface may have, with their prior. It serves the likelihood as a ModelSpace does."""

    totals, layered = np.array([np.nan]), False

    def __init__(self, centre: np.ndarray, spread: float) -> None:
        self.centre, self.spread = centre, spread

    def bounds(self, form: Any) -> dict[str, list[tuple[float, float]]]:
        return {"all": list(zip(self.centre - 4 * _WIDTHS, self.centre + 4 * _WIDTHS))}

    def terms(self, form: Any, numbers: dict[str, np.ndarray]) -> Terms:
        deviations, scales, (a, b) = np.split(numbers["all"], (3, 5))
        size = 2 * math.hypot(a, b) or 1e-300
        metric = math.cosh(size) * np.eye(2) + 2 * math.sinh(size) / size * np.array([[a, b], [b, -a]])
        sills = self.spread**2 * np.exp(2 * deviations)
        sills[2] += 1e-8 * sills.sum()
        return Terms(_KINDS, np.array([1.5, 0.0]), np.multiply.outer(np.exp(-2 * scales), metric), sills[:, None, None])

    def penalty(self, form: Any, numbers: dict[str, np.ndarray], terms: Terms) -> float:
        return float((((numbers["all"] - self.centre) / _WIDTHS) ** 2).sum() / 2)


def structures_of(terms: Terms) -> Nested:
    """The model without its nugget."""
    parts = zip(_KINDS, terms.sills[:, 0, 0], terms.metrics, _SHAPES)
    return Nested(tuple(from_metric(*part) for part in parts))


class Surface(NamedTuple):
    rows: np.ndarray  # the places that have a bound on it. The other arrays are over these.
    follows: np.ndarray  # the surface that lies next above it there
    above: np.ndarray  # the best guess of its elevation
    restarts: bool  # whether it lies under an erosion, and so follows nothing
    drift: Drift
    start: np.ndarray  # what the drift adds to the surface above, besides its columns
    columns: np.ndarray
    origin: np.ndarray  # the prior of the drift's coefficients: means and precisions
    prior: np.ndarray
    coefficients: np.ndarray
    models: list[Terms]  # the likeliest, or equally likely ones
    errors: np.ndarray  # variances beyond the nugget, of contacts that stand out
    gross: np.ndarray  # which of them are likely to be slips
    stand_ins: np.ndarray  # for the bounds: a value, and its weight
    weights: np.ndarray


class Fitter:
    """It keeps the best guess of the surfaces so far at each place, for the next one to follow."""

    def __init__(self, evidence: Evidence, steps: Steps, weights: np.ndarray, extent: float, thickness: float) -> None:
        """The weights are those of the faults' functions. The extent and the thickness serve where data are few."""
        self.evidence, self.steps, self.fault_weights, self.thickness = evidence, steps, weights, thickness
        places = evidence.places
        width = max(float(np.linalg.norm(np.ptp(np.percentile(places, (5, 95), axis=0), axis=0))), 1e-3 * extent)
        width, gap = (width, max(spacing(places)[0], width / 100)) if len(places) > 3 else (extent, extent / 5)
        self.centre = np.array([*_SHARES, math.log(width / 6), math.log(2 * gap), 0, 0])
        self.variation, self.lessons = math.log(_VARIATION), 1.0
        self.above, self.doubt = evidence.ground.copy(), np.zeros(len(places))
        self.follows = np.full(len(places), GROUND)
        self.throws, self.inherits = np.zeros(len(weights)), False

    def surfaces(self, eroding: Collection[int], models: int, task: Task) -> list[Surface]:
        """Eroding holds positions in the stack, or GROUND. Faults end under the highest erosion."""
        total, found = len(self.evidence.lower), []
        for index in range(total):
            if restarts := index - 1 in eroding:
                self.above[:], self.doubt[:], self.follows[:] = 0, 0, NOTHING
                self.throws, self.inherits = np.zeros(len(self.throws)), False
            faulted = index > min(eroding, default=GROUND)
            found.append(self._surface(index, restarts, faulted, models, task.part(index / total, (index + 1) / total)))
        return found

    def _surface(self, index: int, restarts: bool, faulted: bool, models: int, task: Task) -> Surface:
        evidence = self.evidence
        rows = np.flatnonzero(evidence.reached[index])
        above, ground, steps = self.above[rows], evidence.ground[rows], self.steps.at(rows)
        drift = Drift(np.zeros(2), self.throws, self.inherits, faulted)
        drift = drift._replace(centres=np.mean(drift.columns(above, ground, steps)[1:3], axis=1))
        columns, start = np.column_stack(drift.columns(above, ground, steps)), drift.start(above, steps)
        lower, upper = evidence.lower[index, rows] - start, evidence.upper[index, rows] - start
        scores = np.where(np.isfinite(upper), upper, lower)
        data = GaussianData(
            evidence.places[rows], np.zeros(len(rows), np.int64), scores, scores, lower, upper, self.doubt[rows]
        )
        used = _informative(data)
        level, thickness, spread = self._sizes(data.select(used), restarts)
        origin, prior = self._drift_prior(columns, level, thickness, spread, restarts, index == 0)
        space = Space(self.centre, spread)

        def likelihood(errors: np.ndarray) -> _Likelihood:
            own = data._replace(errors=data.errors + errors).select(used)
            made = _Likelihood(own, columns[used], space, space.terms(None, {"all": space.centre}), task)  # type: ignore[arg-type]
            made.law.origin, made.law.prior = origin, prior
            return made

        errors, misses = np.zeros(len(rows)), np.zeros(len(rows))
        fit, numbers = likelihood(errors), {"all": space.centre}
        for last in (False, False, True):
            numbers = fit.improved(None, numbers, 40 if last or not errors.any() else 15).numbers  # type: ignore[arg-type]
            before = errors[used]
            errors[used], misses[used] = _outliers(fit.law, space.terms(None, numbers), data.errors[used])
            if last or np.array_equal(before > 0, errors[used] > 0):
                break
            fit = likelihood(errors)
        contacts = int((~data.bounded[used]).sum())
        likely = [numbers["all"]] if models == 1 or contacts > _SURE else _likely(fit, numbers["all"], models)
        terms = space.terms(None, numbers)
        law = JointLaw(data._replace(errors=data.errors + errors), columns, terms, task, EXACT_UP_TO)
        law.origin, law.prior = origin, prior
        solution = law.solve(terms)
        factor = _calibration(misses[used & ~data.bounded])
        surface = Surface(
            rows,
            self.follows[rows],
            above,
            restarts,
            drift,
            start - above,
            columns,
            origin,
            prior,
            solution.coefficients,
            [Space(own, spread * factor).terms(None, {"all": own}) for own in likely],
            errors,
            np.abs(misses) > _GROSS,
            law.values + start,
            1 / np.where(data.bounded, law.stand_in_errors, np.inf),
        )
        self._go_down(index, surface, start, law, terms)
        self._learn(numbers["all"], None if restarts else spread / thickness, contacts)
        return surface

    def _sizes(self, data: GaussianData, restarts: bool) -> tuple[float, float, float]:
        """The usual value of a base less the surface above, the usual thickness, and the spread about it."""
        exact, within = data.scores[~data.bounded], data.upper[np.isfinite(data.upper)]
        seen = exact if len(exact) else within if len(within) else data.scores
        level = float(np.median(seen))
        thickness = self.thickness if restarts else max(float(np.abs(seen).mean()), 0.02 * self.thickness)
        guess, others = self.variation + math.log(thickness), max(len(exact) - 1, 0)
        own = math.log(max(float(exact.std(ddof=1)), 1e-3 * thickness)) if others else 0.0
        return level, thickness, math.exp((others * own + 1.5 * guess) / (others + 1.5))

    def _drift_prior(
        self, columns: np.ndarray, level: float, thickness: float, spread: float, restarts: bool, first: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        size = max(thickness, spread)
        reliefs = np.maximum(columns[:, 1:3].std(axis=0), 1e-9 * size)
        shares = np.minimum(0.5, size / reliefs)
        shares[0] *= 1e-6 if restarts else 1
        shares[1] *= 1e-6 if first and not restarts else 0.5  # the first base has the ground as the surface above
        deviations = np.concatenate([[1.5 * size], shares, (1.5 * spread * self.fault_weights)[: columns.shape[1] - 3]])
        return np.r_[level, np.zeros(len(deviations) - 1)], deviations**-2.0

    def _go_down(self, index: int, surface: Surface, start: np.ndarray, law: JointLaw, terms: Terms) -> None:
        data, rows = law.data, surface.rows
        values, doubts = data.scores.copy(), np.zeros(len(rows))
        if (loose := data.bounded).any():
            means, variances = (part[loose] for part in law.leave_one_out(terms))
            deviations = np.sqrt(variances)
            _, shifts, ratios = truncated_moments(
                *((end[loose] - means) / deviations for end in (data.lower, data.upper))
            )
            values[loose], doubts[loose] = means + deviations * shifts, variances * ratios
        values += start
        present = (values < self.above[rows]) | surface.restarts
        self.above[rows[present]], self.doubt[rows[present]] = values[present], doubts[present]
        self.follows[rows[present]] = index
        if surface.drift.faulted:
            self.throws, self.inherits = self.throws + surface.coefficients[3:], True

    def _learn(self, numbers: np.ndarray, variation: float | None, contacts: int) -> None:
        """The priors of the next surface move towards what this one has shown."""
        weight = contacts / (contacts + _ENOUGH)
        self.lessons += weight
        self.centre = self.centre + weight / self.lessons * (numbers - self.centre)
        if variation is not None:
            self.variation += weight / self.lessons * (math.log(variation) - self.variation)


def _informative(data: GaussianData) -> np.ndarray:
    """The places to fit on. Those where the surface above is in doubt are needed only if the others are few."""
    sure = data.errors == 0
    used = sure if (sure & ~data.bounded).sum() >= _ENOUGH else np.ones(len(sure), bool)
    ranks = np.random.default_rng(0).permutation(len(used)) + len(used) * (data.bounded + 2 * ~used)
    return used & (np.argsort(np.argsort(ranks)) < _FIT_ON)


def _outliers(law: JointLaw, terms: Terms, doubts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The further variance that keeps each place from bending its neighbours, and its miss in deviations."""
    data = law.data
    means, variances = law.leave_one_out(terms)
    variances = np.maximum(variances - (data.errors - doubts), terms.sills[-1, 0, 0])
    misses = (np.clip(means, data.lower, data.upper) - means) / np.sqrt(variances)
    excess = np.maximum((misses / _OUTLYING) ** 2 - 1, 0)
    return variances * excess * (len(misses) >= 10), misses


def _calibration(misses: np.ndarray) -> float:
    """Real surfaces have heavy tails. This factor makes P10 to P90 hold eight in ten of the contacts left out."""
    if len(misses) < 10:
        return 1.0
    ratio = float(np.clip(np.quantile(np.abs(misses), 0.8) / _P90, 0.4, 2))
    return ratio ** (len(misses) / (len(misses) + _ENOUGH))


def _likely(fit: _Likelihood, best: np.ndarray, count: int) -> list[np.ndarray]:
    """Models from the posterior, by a Metropolis chain whose steps keep its Gaussian approximation."""

    def cost(numbers: np.ndarray) -> float:
        return fit.evaluated(None, {"all": numbers}).cost  # type: ignore[arg-type]

    def terms(numbers: np.ndarray) -> Terms:
        return fit.space.terms(None, {"all": numbers})  # type: ignore[arg-type]

    def slopes(numbers: np.ndarray) -> np.ndarray:
        """Of the likelihood alone, in units of the prior's widths."""
        changes = [terms(row).numbers() - terms(numbers).numbers() for row in numbers + 1e-6 * np.diag(_WIDTHS)]
        return np.array(changes) @ fit.cost_and_gradient(terms(numbers))[1] / 1e-6

    curvature = (np.array([slopes(row) for row in best + 0.1 * np.diag(_WIDTHS)]) - slopes(best)) / 0.1
    sizes, axes = np.linalg.eigh((curvature + curvature.T) / 2)
    spread = _WIDTHS[:, None] * axes / np.sqrt(1 + np.maximum(sizes, 0))
    rng, state, excess, found = np.random.default_rng(0), np.zeros(len(best)), cost(best), []
    for step in range(1, _STEPS * count + 1):
        trial = 0.7 * state + math.sqrt(1 - 0.7**2) * rng.standard_normal(len(best))
        own = cost(best + spread @ trial) - trial @ trial / 2
        if math.log(1 - rng.random()) < excess - own:
            state, excess = trial, own
        if step % _STEPS == 0:
            found.append(best + spread @ state)
    return found
