"""The relation between a survey and the facies in wells: its fit, its worth and its plot."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import InputError, count
from ...grids.crs import length_symbol, reproject
from ...grids.variable import Variable, captioned
from ...wording import facies_called, measure, percent
from ..boreholes.boreholes import Boreholes, as_boreholes
from ..points import Points
from ..raster import MAX_CATEGORIES
from .logistic import regression, softmax
from .survey import Survey

FOOTPRINTS = 0, 1, 2, 4, 8, 16  # in spacings of the survey. A run smooths a raster further by itself.
FEWEST_WELLS = 6
FOLDS = 10
MOST_SAMPLES = 6000
_DEPTH_PRECISIONS = 1.0, 1.0, 4.0  # of the depth, its square, and its product with the survey


class Calibration:
    """The log-odds of the facies are linear in the survey. In 3-D, they and their slopes also change with depth."""

    def __init__(self, source: Any, holes: Any) -> None:
        self.survey = survey = Survey(source)
        self.caption = captioned(source.title or source.name or "Survey", source.unit)
        samples = self._samples(holes)
        self.crs, self.subject, self.places = survey.crs or holes.crs, holes.subject, samples.coordinates
        codes, index = np.unique(samples.values, return_inverse=True)
        self.variable, self.found = Variable("facies", tuple(codes.tolist()), holes.legend), np.eye(len(codes))[index]
        keys = samples.coordinates[:, :2] @ (1, 1j) if samples.groups is None else samples.groups
        self.wells = np.unique(keys, return_inverse=True)[1]
        # Samples in one well repeat each other, so n of them count as the root of n.
        self.weights = np.bincount(self.wells)[self.wells] ** -0.5
        self.depth_scale = None
        if self.deep:
            depths = self._depths(self.places)
            self.depth_scale = depths.min(), depths.max(), depths.mean(), depths.std() or 1.0
        self.depths = self._depth_scores(self.places)
        plain = self._tested(np.zeros(len(index)))
        trials = {
            width: survey.at(self.places, width * survey.spacing)
            for width in FOOTPRINTS[: 3 if survey.is_raster else None]
        }
        trials = {width: seen for width, seen in trials.items() if self._count(seen) >= FEWEST_WELLS}
        if not trials:
            raise InputError(
                f"{survey.subject} covers fewer than {FEWEST_WELLS} of the {count(self.wells.max() + 1, 'well')} in "
                f"{self.subject}. Check their CRS{' and their elevations' * self.deep}, or give probabilities instead."
            )
        gains = {
            width: np.bincount(self.wells, np.nan_to_num(plain - self._tested(seen))) for width, seen in trials.items()
        }
        best = max(gains.values(), key=np.sum)
        # The narrowest that is as good as the best, within the error of their difference.
        width = next(key for key, own in gains.items() if (best - own).mean() <= (best - own).std() / len(own) ** 0.5)
        self.footprint, self.seen = width * survey.spacing, trials[width]
        self.used = ~np.isnan(self.seen)
        self.skill = float(gains[width].sum() / plain[self.used].sum())
        self.skill_error = float(gains[width].std() * len(best) ** 0.5 / plain[self.used].sum())
        self.tells = self.skill > self.skill_error
        self.coefficients = self._fit(self.seen, self.used)

    def _samples(self, holes: Any) -> Points:
        if not isinstance(holes, Points):
            raise InputError(f"The wells must be given as Points or boreholes, not as {type(holes).__name__}.")
        holes.require_exact("The calibration of a survey")
        holes = holes.informed(lambda text: None).in_crs(self.survey.crs)
        total = len(np.unique(holes.values))
        if not 1 < total <= min(MAX_CATEGORIES, max(2, len(holes) // 2)):
            raise InputError(
                f"{holes.subject} hold {count(total, 'distinct value')}, but a calibration needs two or more facies, "
                "each in several wells. Choose the field of the facies."
            )
        if self.survey.deep and holes.coordinates.shape[1] < 3:
            raise InputError(f"{self.survey.subject} is 3-D, but {holes.subject} have no z. Give their elevations.")
        logs = as_boreholes(holes, True)
        self.deep = self.survey.deep or logs is not None
        self.collars = None if logs is None else logs.surface()
        samples = logs.composites() if isinstance(holes, Boreholes) and logs is not None else holes
        return samples.select(np.arange(0, len(samples), 1 + len(samples) // MOST_SAMPLES))

    def _count(self, seen: np.ndarray) -> int:
        return len(np.unique(self.wells[~np.isnan(seen)]))

    def _depths(self, places: np.ndarray) -> np.ndarray:
        from scipy.spatial import cKDTree

        if self.survey.deep or self.collars is None:
            return self.survey.ground_at(places) - places[:, 2]  # type: ignore[no-any-return]
        return self.collars.values[cKDTree(self.collars.coordinates).query(places[:, :2])[1]] - places[:, 2]  # type: ignore[no-any-return]

    def _depth_scores(self, places: np.ndarray) -> np.ndarray:
        """The relation is not carried on beyond the depths of the wells."""
        if self.depth_scale is None:
            return np.zeros(len(places))
        least, most, mean, deviation = self.depth_scale
        return (np.clip(self._depths(places), least, most) - mean) / deviation  # type: ignore[no-any-return]

    def _features(self, seen: np.ndarray, depths: np.ndarray) -> np.ndarray:
        by_depth = [depths, np.tanh(depths**2 / 3), seen * np.tanh(depths)] if self.deep else []
        return np.column_stack([np.ones(len(seen)), seen, *by_depth])

    def _fit(self, seen: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Few wells often split cleanly, and then leave a regression open. So it starts from the facies' means."""
        seen, found, weights = seen[rows], self.found[rows], self.weights[rows]
        sizes, mean = weights @ found + 0.5, np.average(seen, weights=weights)
        offsets = (weights * (seen - mean)) @ found / (sizes - 0.49)
        within = (weights @ (seen - mean - found @ offsets) ** 2 + 0.5) / max(1, weights.sum() - len(sizes) + 1)
        chance = (len(sizes) - 1) * within / max(sizes @ offsets**2, 1e-12)  # the share of their spread that is chance
        slopes = max(0.0, 1 - chance) * offsets / within
        features = self._features(seen, self.depths[rows])
        prior = np.zeros((features.shape[1], len(sizes)))
        prior[0], prior[1] = np.log(sizes) - slopes * (mean + offsets / 2), slopes
        precisions = [0.25, (0.3 + 0.15 * np.ptp(slopes)) ** -2, *_DEPTH_PRECISIONS][: len(prior)]
        return regression(features, found, precisions, weights, prior)

    def _tested(self, seen: np.ndarray) -> np.ndarray:
        """The weighted Brier score of each sample when its well is hidden, or NaN."""
        used, scores = ~np.isnan(seen), np.full(len(seen), np.nan)
        folds = np.random.default_rng(0).permutation(self.wells.max() + 1)[self.wells] % FOLDS
        for fold in np.unique(folds[used]):
            if (kept := used & (folds != fold)).any():
                hidden = used & ~kept
                shares = softmax(self._features(seen[hidden], self.depths[hidden]) @ self._fit(seen, kept))
                scores[hidden] = ((shares - self.found[hidden]) ** 2).sum(axis=1)
        return scores * self.weights  # type: ignore[no-any-return]

    def shares(self, places: np.ndarray, crs: str | None, least_reach: float) -> np.ndarray:
        """(facies, place) probabilities, NaN beyond the survey's reach."""
        if self.deep and places.shape[1] < 3:
            raise InputError(f"{self.survey.subject} was calibrated in 3-D, but the grid is 2-D. Give it layers.")
        places = reproject(places, crs, self.crs, self.survey.subject)
        seen = self.survey.at(places, self.footprint, least_reach)
        covered, found = ~np.isnan(seen), np.full((self.found.shape[1], len(places)), np.nan)
        features = self._features(seen[covered], self._depth_scores(places[covered]))
        found[:, covered] = softmax(features @ self.coefficients).T
        return found

    def summary(self) -> str:
        return " ".join([self._worth(), *self.survey.notes])

    def _worth(self) -> str:
        used, total = self._count(self.seen), int(self.wells.max()) + 1
        wells = count(total, "well") if used == total else f"the {used:,} of {total:,} wells that it covers"
        baseline = "the shares of the facies at each depth" if self.deep else "the overall shares of the facies"
        text = f"{self.survey.subject} was calibrated on {wells}"
        if self.footprint:
            text += f", over a footprint of {measure(self.footprint, length_symbol(self.crs), 2)}"
        if not self.tells:
            return f"{text}. It tells nothing: at hidden wells, it is no better than {baseline}, but by chance."
        word = "much" if self.skill > 0.4 else "something" if self.skill > 0.1 else "little"
        text += f". It tells {word}: at hidden wells, its Brier score is {percent(self.skill)} below that of {baseline}"
        return text + ", which may be chance" * (self.skill < 2 * self.skill_error) + "."

    def draw(self, axes: Any) -> None:
        """The fitted probabilities, over the shares in classes of the wells' samples, and those samples."""
        from matplotlib import ticker

        seen, found, variable = self.seen[self.used], self.found[self.used], self.variable
        scores, values = np.linspace(seen.min() - 0.2, seen.max() + 0.2, 100), self.survey.in_units(seen)
        depths = np.quantile(self.depths[self.used], [0.5, 0.1, 0.9][: 3 if self.deep else 1])
        curves = [softmax(self._features(scores, np.full(100, depth)) @ self.coefficients) for depth in depths]
        classes = np.array_split(np.argsort(seen), int(np.clip(len(seen) ** 0.5 / 1.5, 2, 12)))
        for at, (code, colour) in enumerate(zip(variable.categories or (), variable.colours())):
            for curve, style, width in zip(curves, ("-", ":", "--"), (2, 1, 1)):
                label = facies_called(variable.label(code)).replace("$", r"\$") if style == "-" else None
                axes.plot(self.survey.in_units(scores), curve[:, at], style, color=colour, linewidth=width, label=label)
            means = [(self.survey.in_units(seen[own].mean()), found[own, at].mean()) for own in classes]
            axes.scatter(*np.transpose(means), 22, colour, edgecolors="0.2", linewidths=0.5, zorder=3)
            own = values[found[:, at] > 0]
            axes.plot(own, np.full(len(own), -0.05 * (1 + at)), "|", color=colour, markersize=6)
        if self.depth_scale is not None:
            for depth, style in zip(depths * self.depth_scale[3] + self.depth_scale[2], ("-", ":", "--")):
                axes.plot([], [], style, color="0.4", label=f"{measure(depth, length_symbol(self.crs, True), 2)} deep")
        axes.set(xlabel=self.caption.replace("$", r"\$"), ylabel="Probability", yticks=[0, 0.25, 0.5, 0.75, 1])
        axes.set_xscale("log" if self.survey.logarithmic else "linear")
        if self.survey.logarithmic:  # powers of ten alone may leave one label, or none
            decades = np.log10(values.max() / values.min())
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if decades < 2.5 else (1,)))
            axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        axes.legend(fontsize="small", framealpha=0.7)
