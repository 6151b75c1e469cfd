"""Fitting by restricted maximum likelihood, and the choice among models by what each addition gains."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.spatial import cKDTree

from ...compiled.engine.client import in_engine
from ...progress import Task
from ..covariance.fit_record import FitOptions, shape_limits
from ..covariance.kinds import KINDS
from ..samples.factors import group_pairs
from ..samples.joint import JointLaw
from ..samples.observations import GaussianData
from ..samples.pairs import Pairs, Terms
from .model_space import ModelForm, ModelSpace

EXACT_UP_TO = 400  # data
CHOOSE_ON, REFINE_ON = 3000, 15_000  # data at most; the model is chosen on the first and adjusted on the second
# Each with its shape, and the log likelihood by which it must beat the exponential model.
CANDIDATES = (("exponential", 0.0, 0.0), ("k_bessel", 1.5, 1.0), ("spherical", 0.0, 1.0))
_GAIN = 1.5  # in log likelihood, for each number that is added to a model
_TURN_GAIN = 2.3  # an isotropic field passes it at most one time in ten
_SHARED_PLACES = 10  # from which the correlation of two variables' nuggets is left to the data


class TriedModel(NamedTuple):
    form: ModelForm
    numbers: dict[str, np.ndarray]
    cost: float


class Likelihood:
    def __init__(self, data: GaussianData, columns: np.ndarray, space: ModelSpace, terms: Terms, task: Task) -> None:
        """The terms choose the neighbours. Between holes the widest structure does, which reaches the next hole."""
        if space.layered:
            widest = np.einsum("sii->s", terms.metrics[:, :2, :2]).argmin()
            terms = terms._replace(metrics=terms.metrics[[widest] * len(terms.kinds)])
        self.space, self.law = space, JointLaw(data, columns, terms, task, EXACT_UP_TO)
        total, self.index = len(data.scores), None
        if self.law.groups is None:
            first, second = np.tril_indices(total, -1)
        else:  # neighbouring groups share most of their pairs
            first, second = group_pairs(self.law.groups)
            low = np.minimum(first, second)
            keys, index = np.unique(np.where(low < 0, -1, low * total + np.maximum(first, second)), return_inverse=True)
            self.index, (first, second) = index.reshape(low.shape), np.divmod(keys[1:], total)
        self.pairs = Pairs(data, first, second, len(space.totals))

    def solve(self, terms: Terms) -> Any:
        entries = self.pairs.covariances(terms) + terms.level(self.law.spans)
        return self.law.solve(terms, entries if self.index is None else np.append(0, entries)[self.index], 15)

    def cost_and_gradient(self, terms: Terms) -> tuple[float, np.ndarray]:
        law, solution = self.law, self.solve(terms)
        sizes, directions = np.linalg.eigh(solution.covariance)
        spread = law.columns @ (directions * np.sqrt(np.maximum(sizes, 0)))
        by_entry, by_variance = solution.factor.gradients(np.column_stack([solution.residuals, spread]))
        by_pair = by_entry if self.index is None else np.bincount(self.index.ravel(), by_entry.ravel())[1:]
        by_variable = np.bincount(law.data.variable, by_variance, len(self.space.totals))
        return solution.cost, self.pairs.gradient(terms, by_pair, by_variable).numbers()

    def evaluated(self, form: ModelForm, numbers: dict[str, np.ndarray]) -> TriedModel:
        terms = self.space.terms(form, numbers)
        return TriedModel(form, numbers, self.solve(terms).cost + self.space.penalty(form, numbers, terms))

    def improved(self, form: ModelForm, numbers: dict[str, np.ndarray], steps: int = 80) -> TriedModel:
        bounds = self.space.bounds(form)
        cuts, limits = (
            np.cumsum([len(item) for item in bounds.values()])[:-1],
            np.vstack([*filter(None, bounds.values())]),
        )
        start = np.clip(np.concatenate([numbers[name] if item else [] for name, item in bounds.items()]), *limits.T)
        weight = 10 / len(self.law.values)  # gradients near 1 keep the first step in bounds

        def named(unknowns: np.ndarray) -> dict[str, np.ndarray]:
            return {**numbers, **{name: part for name, part in zip(bounds, np.split(unknowns, cuts)) if bounds[name]}}

        def model(unknowns: np.ndarray) -> tuple[Terms, np.ndarray]:
            """With its numbers, and last its penalty."""
            own = named(unknowns)
            terms = self.space.terms(form, own)
            return terms, np.append(terms.numbers(), self.space.penalty(form, own, terms))

        def objective(unknowns: np.ndarray) -> tuple[float, np.ndarray]:
            terms, here = model(unknowns)
            cost, gradient = self.cost_and_gradient(terms)
            slopes = (np.array([model(row)[1] for row in unknowns + 1e-7 * np.eye(len(unknowns))]) - here) / 1e-7
            return (cost + here[-1] - level) * weight, slopes @ np.append(gradient, 1) * weight

        level = self.evaluated(form, named(start)).cost
        options = {"maxfun": steps, "maxls": 6, "maxcor": 30, "ftol": 3e-3 * weight, "gtol": 0.03 * weight}
        found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return self.evaluated(form, named(found.x))


@in_engine
def fit_terms(data: GaussianData, columns: np.ndarray, totals: np.ndarray, options: FitOptions, task: Task) -> Terms:
    """The likeliest model of data whose residuals have variances near 1."""
    space, chosen = ModelSpace(data, totals, options.nugget), _thinned(data, CHOOSE_ON + 1000 * (len(totals) - 1))
    choice = _Choice(data.select(chosen), columns[chosen], space, options, task)
    best = choice.best()
    if not chosen.all():
        task.update(0.8)
        chosen = _thinned(data, REFINE_ON // (2 if data.bounded.any() else 1))
        refined = Likelihood(data.select(chosen), columns[chosen], space, space.terms(*best[:2]), task)
        best = refined.improved(best.form, best.numbers, 20)
    terms = space.terms(best.form, best.numbers)
    return terms._replace(sills=_with_unseen_nuggets(terms.sills, data)) if len(totals) > 1 else terms


def _with_unseen_nuggets(sills: np.ndarray, data: GaussianData) -> np.ndarray:
    """Only shared places show how nuggets are correlated. Without them, they take the structures' correlation."""
    place = np.unique(data.coordinates, axis=0, return_inverse=True)[1].ravel()
    present = np.zeros((place.max() + 1, sills.shape[1]))
    present[place, data.variable] = 1
    unseen = np.maximum(1 - np.einsum("pi,pj->ij", present, present) / _SHARED_PLACES, 0)
    np.fill_diagonal(unseen, 0)
    structures, nugget = sills[:-1].sum(axis=0), sills[-1]
    ratios, deviations = np.sqrt(np.diag(nugget) / np.diag(structures)), np.sqrt(np.diag(nugget))
    change = unseen * (structures * np.outer(ratios, ratios) - nugget)
    for share in np.linspace(1, 0.05, 20):  # as far as the pairs that do share places allow
        if np.linalg.eigvalsh((nugget + share * change) / np.outer(deviations, deviations))[0] >= 0:
            return np.concatenate([sills[:-1], [nugget + share * change]])
    return sills


class _Choice:
    """A model grows step by step, and keeps an addition only if the data support it."""

    def __init__(
        self, data: GaussianData, columns: np.ndarray, space: ModelSpace, options: FitOptions, task: Task
    ) -> None:
        self.data, self.columns, self.space, self.options, self.task = data, columns, space, options, task

    def _choose_neighbors(self, form: ModelForm, numbers: dict[str, np.ndarray]) -> None:
        """Choose the neighbours under a model. Costs compare only under the same neighbours."""
        self.likelihood = Likelihood(self.data, self.columns, self.space, self.space.terms(form, numbers), self.task)

    def _first(self, form: ModelForm) -> TriedModel:
        """From the best of a few ranges, since the likelihood is flat far from the right ones."""
        space, count = self.space, len(form.kinds)
        shares = np.append(np.full(count, 0.85 / count), 0.15)[:, None, None]
        base = {"turn": np.zeros(2), "tilt": np.zeros(2)}
        base["shapes"] = np.array([shape_limits(kind)[1] - 1e-3 for kind, shape in zip(*form[:2]) if shape is None])
        base = space.with_sills(base, shares * _correlations(self.data, len(space.totals)))
        steps = 1.5 * (np.arange(count) - (count - 1) / 2)
        widths = np.linspace(math.log(min(3 * space.closest, space.longest / 4)), math.log(space.longest), 4)
        heights = np.linspace(math.log(min(4 * space.closest, space.height / 4)), math.log(space.height), 3)
        orders = (steps, steps[::-1])[: 1 + (len(set(form.kinds)) > 1)]
        starts = [
            {**base, "ranges": width + order, "heights": height + order}
            for width in widths
            for height in heights[: 3 if space.layered else 1]
            for order in orders
        ]
        self._choose_neighbors(form, {**base, "ranges": widths[2] + steps, "heights": heights[0] + steps})
        found = min((self.likelihood.evaluated(form, start) for start in starts), key=_cost)
        found = self.likelihood.improved(form, found.numbers)
        return self._with_own_neighbors(found) if space.layered else found

    def _with_own_neighbors(self, found: TriedModel) -> TriedModel:
        if self.likelihood.index is None:
            return found
        self._choose_neighbors(found.form, found.numbers)
        return self.likelihood.improved(found.form, found.numbers)

    def _best_kind(self, found: TriedModel) -> TriedModel:
        if self.options.kinds is not None:
            return found
        ranked = []
        for kind, shape, margin in CANDIDATES:
            form = found.form._replace(kinds=(kind, *found.form.kinds[1:]), shapes=(shape, *found.form.shapes[1:]))
            shorter = {
                name: found.numbers[name] - 0.5 * (np.arange(len(form.kinds)) == 0) for name in ("ranges", "heights")
            }
            other = found if form == found.form else self.likelihood.improved(form, {**found.numbers, **shorter})
            ranked.append((other.cost + margin, other))
        return min(ranked, key=lambda item: item[0])[1]

    def _turned(self, found: TriedModel) -> TriedModel:
        if self.options.anisotropic is False or (self.space.ndim == 3 and not self.space.layered):
            return found
        turned = self.likelihood.improved(found.form._replace(turned=True), found.numbers)
        return (
            self._with_own_neighbors(turned)
            if self.options.anisotropic or found.cost - turned.cost > _TURN_GAIN
            else found
        )

    def _tilted(self, found: TriedModel) -> TriedModel:
        """Dipping beds. The likelihood has a narrow peak at their slope, so several are tried first."""
        if self.options.anisotropic is False or not self.space.layered:
            return found
        form, angles = found.form._replace(tilted=True), np.arange(8) * np.pi / 4
        slopes = [size * np.array([np.cos(a), np.sin(a)]) for size in (0.3, 1, 3, 7) for a in angles] + [np.zeros(2)]
        start = min((self.likelihood.evaluated(form, {**found.numbers, "tilt": tilt}) for tilt in slopes), key=_cost)
        tilted = self.likelihood.improved(form, start.numbers)
        return (
            self._with_own_neighbors(tilted) if found.cost - tilted.cost > 4 * _GAIN else found
        )  # the best of many tries

    def _nested(self, found: TriedModel) -> TriedModel:
        if self.options.kinds is not None:
            return found
        form = found.form._replace(kinds=(*found.form.kinds, "exponential"), shapes=(*found.form.shapes, 0.0))
        first, *others, nugget = self.space.terms(found.form, found.numbers).sills
        numbers = self.space.with_sills(found.numbers, np.array([0.4 * first, *others, 0.6 * first, 0.7 * nugget]))
        for name in ("ranges", "heights"):
            numbers[name] = np.r_[numbers[name][0] - 1.3, numbers[name][1:], numbers[name][0] + 0.6]
        return self._if_supported(self.likelihood.improved(form, numbers), found)

    def _within_holes(self, found: TriedModel) -> TriedModel:
        """What belongs to one hole is a second structure, narrow and tall. One alone would mix it up with the beds."""
        space = self.space
        if self.options.kinds is not None or not space.layered:
            return found
        form = ModelForm(found.form.kinds * 2, found.form.shapes * 2)
        structure, nugget = space.terms(found.form, found.numbers).sills
        numbers = space.with_sills(found.numbers, np.array([0.7 * structure, 0.3 * structure, nugget]))
        numbers["ranges"] = np.array(
            [max(numbers["ranges"][0], math.log(space.longest / 2)), math.log(space.longest / 50)]
        )
        numbers["heights"] = np.array([numbers["heights"][0] - 0.3, math.log(space.height)])
        self._choose_neighbors(form, numbers)
        found = self.likelihood.improved(found.form, found.numbers)
        return self._if_supported(self.likelihood.improved(form, numbers), found)

    def _if_supported(self, nested: TriedModel, found: TriedModel) -> TriedModel:
        count = len(self.space.totals)
        added = 1 + self.space.layered + count * (count + 1) / 2
        return nested if found.cost - nested.cost > added * (_GAIN if count == 1 else 1) else found

    def best(self) -> TriedModel:
        kinds = self.options.kinds or CANDIDATES[0][:1]
        found = self._first(ModelForm(kinds, tuple(None if KINDS[kind].shapes else 0.0 for kind in kinds)))
        stages = self._within_holes, self._turned, self._tilted, self._nested, self._best_kind
        for number, stage in enumerate(stages, 1):
            self.task.update(0.13 * number)
            found = stage(found)
        return found


def _cost(found: TriedModel) -> float:
    return found.cost


def _correlations(data: GaussianData, count: int) -> np.ndarray:
    """A first guess, from each datum and the nearest one of each other variable."""
    matrix = np.eye(count)
    for first, second in zip(*np.triu_indices(count, 1)):
        few, many = sorted(
            (data.select(data.variable == item) for item in (first, second)), key=lambda own: len(own[0])
        )
        pair = np.array([few.scores, many.scores[cKDTree(many.coordinates).query(few.coordinates)[1]]])
        matrix[first, second] = matrix[second, first] = np.corrcoef(pair)[0, 1] if np.ptp(pair, axis=1).all() else 0
    least = np.linalg.eigvalsh(matrix)[0]
    return (matrix + max(0.02 - least, 0) * np.eye(count)) / (1 + max(0.02 - least, 0))


def _thinned(data: GaussianData, most: int) -> np.ndarray:
    """Which data to keep: half of them spread evenly for the long lags, and half in clusters for the short ones."""
    if len(data.scores) <= most:
        return np.ones(len(data.scores), bool)
    places, place = np.unique(data.coordinates, axis=0, return_inverse=True)
    keys, sizes = np.random.default_rng(1).permutation(len(places))[place.ravel()], np.bincount(data.variable)
    rarest = np.flatnonzero(data.variable == sizes.argmin())
    seeds = data.coordinates[rarest[np.argsort(keys[rarest])[: most // 60 // len(sizes)]]]
    gaps, kept = cKDTree(seeds).query(data.coordinates)[0], np.zeros(len(keys), bool)
    for position, variable in enumerate(np.argsort(sizes)):
        own, share = np.flatnonzero(data.variable == variable), (most - int(kept.sum())) // (len(sizes) - position)
        kept[own[np.argsort(keys[own])[: share // 2]]] = True
        rest = own[~kept[own]]
        kept[rest[np.lexsort((keys[rest], gaps[rest]))[: share - share // 2]]] = True
    return kept
