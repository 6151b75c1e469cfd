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
from ...gaussian.fitting.likelihood import Likelihood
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
_FIT_ON, _SHARED_UP_TO = 1200, 1000  # places
_OUTLYING, _GROSS = 3.0, 8.0  # deviations from what the other places foretell
_SURE, _STEPS = 200, 5  # contacts that leave no doubt about the model; steps of the chain between two models
_CLEAR = 2.0  # standard errors, by which a level base must be the better
_THROW_STEPS = np.linspace(-2.5, 2, 7)  # logarithms of the usual throw over a surface's spread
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
    level: bool  # whether it follows nothing, as under an erosion
    uncut: bool  # whether it follows the last base also where that has been eroded away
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


class _Likelihood(Likelihood):
    """Where the surface above is unknown, neighbouring places share its error. That is no part of a thickness."""

    shared: Any = 0.0  # the covariances of those errors, by pair

    def solve(self, terms: Terms) -> Any:
        if np.ndim(self.shared) == 0:
            return super().solve(terms)
        return self.law.solve(terms, self.pairs.covariances(terms) + self.shared, 15)


class _Problem:
    """One base less the surface that it follows, with the priors of its drift and its covariance."""

    def __init__(self, fitter: Fitter, index: int, rows: np.ndarray, faulted: bool, level: bool, task: Task) -> None:
        """A level one follows nothing."""
        evidence, self.rows, self.level, self.task = fitter.evidence, rows, level, task
        self.above, doubts = (part[rows] * (not level) for part in (fitter.above, fitter.doubt))
        self.follows = np.full(len(rows), NOTHING) if level else fitter.follows[rows]
        given = self.above, evidence.ground[rows], fitter.steps.at(rows)
        drift = Drift(np.zeros(2), fitter.throws * (not level), fitter.inherits and not level, faulted)
        self.drift = drift._replace(centres=np.mean(drift.columns(*given)[1:3], axis=1))
        self.columns, self.start = np.column_stack(self.drift.columns(*given)), drift.start(self.above, given[2])
        lower, upper = evidence.lower[index, rows] - self.start, evidence.upper[index, rows] - self.start
        scores, variable = np.where(np.isfinite(upper), upper, lower), np.zeros(len(rows), np.int64)
        self.data = GaussianData(evidence.places[rows], variable, scores, scores, lower, upper, doubts)
        self.shared = None
        if fitter.correlations is not None and doubts.any():
            self.shared = fitter.correlations[np.ix_(rows, rows)] * np.sqrt(np.outer(doubts, doubts))
        self.used = _informative(self.data)
        self.contacts = self.used & ~self.data.bounded
        self._set_priors(fitter, index == 0)
        self.numbers = {"all": self.space.centre}
        self.errors, self.misses, self.deviations = np.zeros(len(rows)), np.zeros(len(rows)), np.ones(len(rows))

    def _set_priors(self, fitter: Fitter, first: bool) -> None:
        exact, within = self.data.scores[self.contacts], self.data.upper[np.isfinite(self.data.upper)]
        seen = exact if len(exact) else within if len(within) else self.data.scores
        usual, lessons = fitter.thickness, fitter.lessons[self.level]
        self.thickness = usual if self.level else max(float(np.abs(seen).mean()), 0.02 * usual)
        guess, others = lessons.variation + math.log(self.thickness), max(len(exact) - 1, 0)
        own = math.log(max(float(exact.std(ddof=1)), 1e-3 * self.thickness)) if others else 0.0
        spread = math.exp((others * own + 1.5 * guess) / (others + 1.5))
        self.space, size = Space(lessons.centre, spread), max(self.thickness, spread)
        shares = np.minimum(0.5, size / np.maximum(self.columns[:, 1:3].std(axis=0), 1e-9 * size))
        # The first base has the ground as the surface above.
        shares *= (1e-6, 0.5) if self.level else (1, 1e-6) if first else (1, 0.5)
        throws = (spread * fitter.fault_weights)[: self.columns.shape[1] - 3]
        self.prior = np.concatenate([[1.5 * size], shares, throws]) ** -2.0
        self.origin = np.r_[np.median(seen), np.zeros(len(self.prior) - 1)]

    @property
    def terms(self) -> Terms:
        return self.space.terms(None, self.numbers)

    def fit(self, rounds: int = 2) -> _Problem:
        """Each further round plays down the places that stood out in the last."""
        used, space = self.used, self.space
        for round_ in range(rounds):
            data, before = self.data._replace(errors=self.data.errors + self.errors).select(used), self.errors > 0
            self.likelihood: Any = _Likelihood(data, self.columns[used], space, self.terms, self.task)  # type: ignore[arg-type]
            if self.shared is not None and self.likelihood.index is None:
                self.likelihood.shared = self.shared[np.ix_(used, used)][np.tril_indices(used.sum(), -1)]
            law = self.likelihood.law
            law.origin, law.prior = self.origin, self.prior
            self.numbers = self.likelihood.improved(None, self.numbers, 30).numbers  # type: ignore[arg-type]
            resized = self._resize_throws() if len(self.prior) > 3 and not round_ else False
            means, variances = law.leave_one_out(terms := self.terms)
            self.deviations[used] = np.sqrt(np.maximum(variances - self.errors[used], terms.sills[-1, 0, 0]))
            self.misses[used] = np.clip(means, data.lower, data.upper) - means
            if used.sum() >= _ENOUGH / 3:
                self.errors = np.maximum((self.misses / _OUTLYING) ** 2 - self.deviations**2, 0)
            if np.array_equal(before, self.errors > 0) and not resized:
                break
        self.law = JointLaw(
            self.data._replace(errors=self.data.errors + self.errors), self.columns, terms, self.task, EXACT_UP_TO
        )
        self.law.origin, self.law.prior = self.origin, self.prior
        self.law.solve(terms)
        self.coefficients = self.likelihood.solve(terms).coefficients
        return self

    def _resize_throws(self) -> bool:
        """How large throws are is learnt from all the faults together. Whether that has changed the prior."""
        usual, costs, terms = self.prior[3:].copy(), [], self.terms
        for step in _THROW_STEPS:
            self.prior[3:] = usual * math.exp(-2 * step)
            costs.append(self.likelihood.solve(terms).cost + len(usual) * step + step**2 / 2)
        step = np.average(_THROW_STEPS, weights=np.exp(min(costs) - np.array(costs)))
        self.prior[3:] = usual * math.exp(-2 * step)
        return bool(abs(step) > 0.2)

    def guesses(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of the base at each place."""
        data = self.data
        values, doubts = data.scores.copy(), np.zeros(len(self.rows))
        if (loose := data.bounded).any():
            means, variances = (part[loose] for part in self.law.leave_one_out(self.terms))
            deviations = np.sqrt(variances)
            _, shifts, ratios = truncated_moments(
                *((end[loose] - means) / deviations for end in (data.lower, data.upper))
            )
            values[loose], doubts[loose] = means + deviations * shifts, variances * ratios
        return values + self.start, doubts

    def correlations(self) -> np.ndarray:
        """Between the errors of those guesses."""
        prior = structures_of(self.terms).matrix(self.data.coordinates) + self.columns / self.prior @ self.columns.T
        prior += np.diag(self.terms.sills[-1, 0, 0] + self.errors) + (0 if self.shared is None else self.shared)
        noise = self.law.stand_in_errors + 1e-8 * np.diag(prior)
        left = np.diag(noise) - noise[:, None] * np.linalg.inv(prior + np.diag(noise)) * noise
        return left / np.sqrt(np.outer(np.diag(left), np.diag(left)))

    def surface(self, uncut: bool, models: int) -> Surface:
        best, scores = self.numbers["all"], self.misses / self.deviations
        likely = [best] if models == 1 or self.contacts.sum() > _SURE else _likely(self.likelihood, best, models)
        space = Space(best, self.space.spread * _calibration(scores[self.contacts]))
        return Surface(
            self.rows,
            self.follows,
            self.above,
            self.level,
            uncut,
            self.drift,
            self.start - self.above,
            self.columns,
            self.origin,
            self.prior,
            self.coefficients,
            [space.terms(None, {"all": own}) for own in likely],
            self.errors,
            np.abs(scores) > _GROSS,
            self.law.values + self.start,
            1 / np.where(self.data.bounded, self.law.stand_in_errors, np.inf),
        )


class _Lessons:
    """The centre of the priors, which moves towards what each surface has shown."""

    def __init__(self, centre: np.ndarray) -> None:
        self.centre, self.variation, self.weight = centre, math.log(_VARIATION), 1.0

    def add(self, problem: _Problem) -> None:
        weight = problem.contacts.sum() / (problem.contacts.sum() + _ENOUGH)
        self.weight += weight
        self.centre = self.centre + weight / self.weight * (problem.numbers["all"] - self.centre)
        self.variation += weight / self.weight * (math.log(problem.space.spread / problem.thickness) - self.variation)


class Fitter:
    """It keeps the best guess of the surfaces so far at each place, for the next one to follow."""

    def __init__(self, evidence: Evidence, steps: Steps, weights: np.ndarray, extent: float, thickness: float) -> None:
        """The weights are those of the faults' functions. The extent and the thickness serve where data are few."""
        self.evidence, self.steps, self.fault_weights, self.thickness = evidence, steps, weights, thickness
        places = evidence.places
        width = float(np.linalg.norm(np.ptp(np.percentile(places, (5, 95), axis=0), axis=0)))
        width, gap = (
            (width, max(spacing(places)[0], width / 100))
            if len(places) > 3 and width > extent / 1000
            else (extent, extent / 5)
        )
        centre = np.array([*_SHARES, math.log(width / 6), math.log(2 * gap), 0, 0])
        self.lessons = _Lessons(centre), _Lessons(centre)  # of bases that follow a surface, and of level ones
        self.above, self.doubt = evidence.ground.copy(), np.zeros(len(places))
        self.follows = np.full(len(places), GROUND)
        self.correlations = np.eye(len(places)) if len(places) <= _SHARED_UP_TO else None  # of the doubts
        self.throws, self.inherits = np.zeros(len(weights)), False
        # How far each contact is missed when its hole is left out. The ground, which is last, never is.
        self.misses = np.vstack([np.full(evidence.lower.shape, np.nan), np.zeros(len(places))])

    def surfaces(self, eroding: Collection[int], models: int, task: Task) -> list[Surface]:
        """Eroding holds positions in the stack, or GROUND. Faults end under the highest erosion."""
        found: list[Surface] = []
        problem: Any = None
        for index, reached in enumerate(self.evidence.reached):
            task.update(index / len(self.evidence.lower))
            rows, level, faulted = np.flatnonzero(reached), index - 1 in eroding, index > min(eroding, default=GROUND)
            if uncut := bool(found) and not level and (found[-1].level or self._is_eroded(index, found[-1])):
                self._follow(index - 1, problem, everywhere=True)
            problem = self._better(index, _Problem(self, index, rows, faulted, level, task).fit())
            found.append(problem.surface(uncut, models))
            self._follow(index, problem, everywhere=problem.level)
            if faulted:
                self.throws, self.inherits = problem.drift.throws + problem.coefficients[3:], True
            self.lessons[problem.level].add(problem)
        return found

    def _follow(self, index: int, problem: _Problem, everywhere: bool) -> None:
        """Make a base the surface above, where it is not cut off or everywhere."""
        values, doubts = problem.guesses()
        present = (values < self.above[problem.rows]) | everywhere
        rows = problem.rows[present]
        self.above[rows], self.doubt[rows], self.follows[rows] = values[present], doubts[present], index
        if self.correlations is not None and doubts[present].any():
            self.correlations[rows], self.correlations[:, rows] = 0, 0
            self.correlations[np.ix_(rows, rows)] = problem.correlations()[np.ix_(present, present)]

    def _is_eroded(self, index: int, last: Surface) -> bool:
        """Whether the last base ignores the surface that cuts it, and this unit is not draped over the cut."""
        if 1 + last.coefficients[1] > 0.5 or self.evidence.exact[index - 1].sum() < _ENOUGH / 2:
            return False
        exact = self.evidence.exact[index]
        sizes, cut = (self.above - self.evidence.lower[index])[exact], self.follows[exact] != index - 1
        return bool((~cut).sum() >= 5 and (cut.sum() < 5 or np.median(sizes[cut]) < np.quantile(sizes[~cut], 0.25)))

    def _better(self, index: int, problem: _Problem) -> _Problem:
        """A base inherits the errors of the surface above. If a level one foretells the holes better, it is taken.

        The likelihood cannot tell, because it knows the surface above in each hole.
        """
        rows, exact = problem.rows, np.flatnonzero(self.evidence.exact[index])
        inherited = 0 if problem.level else (1 + problem.coefficients[1]) * self.misses[problem.follows, rows]
        own = self.misses[index]
        own[rows[problem.contacts]] = (problem.misses + inherited)[problem.contacts]
        absent = (
            np.isfinite(problem.data.lower)
            & problem.data.bounded
            & (problem.data.lower >= -1e-6)
            & (problem.data.errors == 0)
        )
        if problem.level or index == 0 or len(exact) < _ENOUGH or absent.sum() > 0.2 * len(exact):
            return problem
        trial = _Problem(self, index, exact, problem.drift.faulted, True, problem.task).fit(1)
        others, both = np.full(len(own), np.nan), np.isfinite(own)
        others[exact[trial.used]] = trial.misses[trial.used]
        gains = (np.abs(own) - np.abs(others))[both & np.isfinite(others)]
        if len(gains) < _ENOUGH / 2 or gains.mean() < _CLEAR * gains.std() / math.sqrt(len(gains)):
            own[~both] = others[~both]
            self.lessons[True].add(trial)
            return problem
        own[:] = others
        return _Problem(self, index, rows, problem.drift.faulted, True, problem.task).fit()


def further_step(surface: Surface, evidence: Evidence, index: int, step: np.ndarray) -> tuple[float, float]:
    """How much more of a fault's step, given at all places, the contacts of a base show, and the standard error."""
    own = np.flatnonzero(evidence.exact[index, surface.rows] & surface.drift.faulted)
    own = np.random.default_rng(0).permutation(own)[:_SURE]
    if len(own) < _ENOUGH / 4:
        return 0.0, math.inf
    rows, terms, columns = surface.rows[own], surface.models[0], surface.columns[own]
    misses = evidence.lower[index, rows] - (surface.above + surface.start)[own] - columns @ surface.origin
    matrix = structures_of(terms).matrix(evidence.places[rows]) + columns / surface.prior @ columns.T
    matrix += np.diag(terms.sills[-1, 0, 0] + 1e-8 * np.diag(matrix))
    both = np.column_stack([step[rows], misses])
    (weight, shared), (_, total) = both.T @ np.linalg.solve(matrix, both)
    if weight <= 0:
        return 0.0, math.inf
    # A wrong throw has made the model too rough, so its size is taken from what the step leaves.
    return shared / weight, math.sqrt(max(total - shared**2 / weight, 0) / (len(own) - 2) / weight)


def _informative(data: GaussianData) -> np.ndarray:
    """The places to fit on. Those where the surface above is in doubt are needed only if the others are few."""
    sure = data.errors == 0
    used = sure if (sure & ~data.bounded).sum() >= _ENOUGH else np.ones(len(sure), bool)
    ranks = np.random.default_rng(0).permutation(len(used)) + len(used) * (data.bounded + 2 * ~used)
    return used & (np.argsort(np.argsort(ranks)) < _FIT_ON)


def _calibration(misses: np.ndarray) -> float:
    """Real surfaces have heavy tails. This factor makes P10 to P90 hold eight in ten of the contacts left out."""
    if len(misses) < 10:
        return 1.0
    ratio = float(np.clip(np.quantile(np.abs(misses), 0.8) / _P90, 0.4, 2))
    return ratio ** (len(misses) / (len(misses) + _ENOUGH))


def _likely(fit: Any, best: np.ndarray, count: int) -> list[np.ndarray]:
    """Models from the posterior, by a Metropolis chain whose steps keep its Gaussian approximation."""

    def cost(numbers: np.ndarray) -> float:
        return fit.evaluated(None, {"all": numbers}).cost

    def terms(numbers: np.ndarray) -> Terms:
        return fit.space.terms(None, {"all": numbers})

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
