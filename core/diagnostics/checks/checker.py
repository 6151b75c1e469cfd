"""Measures the realizations and their reference, and makes a panel of each check."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np

from ...data.declustering import declustering_weights
from ...data.points import Points
from ...errors import InputError, listing
from ...gaussian.transforms.normal_scores import NormalScores
from ...grids.variable import UNNAMED, captioned, category_index
from ...notes import Aside
from ...plotting.colour_scale import plain
from ...progress import Task
from ...runs.ensemble.ensemble import Ensemble
from ...runs.ensemble.reading import stream, watched
from ..panels import BlockPanel, Curve, MapPanel, Panel, TimePanel, over_rows
from .measures import CONNECTIVITY, CUMULANT, EULER, VARIOGRAM, Key, Measures
from .reference import Reference
from .verbatim import WINDOWS, Windows, has_sources, verbatim_copy

_SAMPLE, _BINS = 200_000, 40


class Checker:
    def __init__(self, ensemble: Ensemble, reference: Reference, points: Points | None, task: Task) -> None:
        self.ensemble, self.reference, self.points, self.task = ensemble, reference, points, task
        self.codes = ensemble.categories
        self.labels = [ensemble.shown.label(code) for code in self.codes or ()]
        self.sample = np.zeros(1) if self.codes else self._sample()
        self.score: Callable[[np.ndarray], np.ndarray] = np.asarray
        recorded = reference.recorded.get("mean")
        recorded = recorded[ensemble.shown.name] if isinstance(recorded, dict) else recorded
        self.mean = float(self.sample.mean()) if recorded is None else recorded
        if reference.in_scores:
            self.score, self.mean = reference.scorer(points, self.sample), 0.0
        others = [reference.image, None if points is None else points.values]
        spans = [np.nanquantile(values, [0.001, 0.999]) for values in (self.sample, *others) if values is not None]
        bins = _BINS if points is None else int(np.clip(1.5 * np.sqrt(len(points)), 5, _BINS))
        self.edges = np.histogram_bin_edges(spans, bins)

    def _sample(self) -> np.ndarray:
        """Values from all realizations alike, which place the bins and the levels."""
        generator, each, parts = np.random.default_rng(0), -(-_SAMPLE // len(self.ensemble)), []
        for values in stream(self.ensemble, self.task, 0, 0.1):
            values = values[~np.isnan(values)]
            parts.append(values if len(values) <= each else generator.choice(values, each))
        sample = np.concatenate(parts)
        if not sample.size:
            raise InputError(f"'{self.ensemble.shown.name}' has no values in this run. Choose another variable.")
        return sample

    def panels(self, threshold: float | None, longest: int | None) -> list[Panel]:
        ensemble, image, task = self.ensemble, self.reference.image, self.task
        gridded = not ensemble.record.targets
        if not gridded:
            if (threshold, longest) != (None, None):
                raise InputError("A run at scattered points takes no threshold and no lag. Clear them.")
            task.note(Aside("The run is at scattered points, so only its histogram is checked."))
        basis = self.sample if image is None else image
        self.cut = float(np.nanmedian(basis)) if threshold is None else threshold
        self.levels = np.unique(np.nanquantile(basis, np.linspace(0.05, 0.95, 13)))
        cut, levels = float(self.score(np.array([self.cut]))[0]), self.score(self.levels)
        self.measures = Measures(ensemble.grid, ensemble.shown, longest, cut, levels)
        windows = Windows(image) if image is not None and gridded else None
        self.found: dict[Key, list[np.ndarray]] = defaultdict(list)
        expected: dict[Key, list[np.ndarray]] = defaultdict(list)
        histograms, expected_histograms, copies = [], [], []
        for values in self.reference.fields(self.mean):
            expected_histograms.append(self._histogram(values))
            for key, result in self.measures.of(values, task).items() if gridded else ():
                expected[key].append(result)
        self.expected = {key: over_rows(np.nanmean, results) for key, results in expected.items()}
        for values in stream(ensemble, task, 0.1, 1):
            histograms.append(self._histogram(values))
            for key, result in self.measures.of(self.score(values), task).items() if gridded else ():
                self.found[key].append(result)
            if windows:
                copies.append(windows.copied(values))
        panels = [self._histogram_panel(np.array(histograms), expected_histograms)]
        return (
            [*panels, *self._spatial_panels(), *self._copy_panels(copies), *self._block_panels()] if gridded else panels
        )

    def _histogram(self, values: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The shares of the facies, or the density in each bin."""
        informed = ~np.isnan(values)
        values, weights = values[informed], None if weights is None else weights[informed]
        total = len(values) if weights is None else weights.sum()
        if self.codes is None:
            return np.histogram(values, self.edges, weights=weights)[0] / total / np.diff(self.edges)
        index = category_index(values, self.codes)
        if (index < 0).any():
            raise InputError(
                f"The points hold {listing(np.unique(values[index < 0]).tolist())}, but the run's facies are "
                f"{listing(map(self.ensemble.shown.label_and_code, self.codes))}. Choose a field of those codes."
            )
        return np.bincount(index, weights, len(self.codes)) / total

    def _histogram_panel(self, found: np.ndarray, drawn: list[np.ndarray]) -> Panel:
        from scipy.special import ndtr

        model, name, expected = self.reference.model, self.reference.name, None
        if self.points is not None:
            name = "Points, declustered"
            expected = self._histogram(_typical_values(self.points), declustering_weights(self.points.coordinates))
        elif self.reference.in_scores:
            self.task.note("The run took its histogram from points. Give them, to compare with it.")
        elif model is not None and model.order < 0:
            expected = np.diff(ndtr((self.edges - self.mean) / np.sqrt(model.total_sill))) / np.diff(self.edges)
        elif drawn:
            expected = np.mean(drawn, axis=0)
        if self.codes:
            curve = Curve("", np.arange(len(self.codes)), found, expected)
            return Panel("Histogram", "", "Facies", "Proportion", [curve], name, self.labels)
        curve = Curve("", (self.edges[1:] + self.edges[:-1]) / 2, found, expected)
        shown = self.ensemble.shown
        label = plain(captioned("Value" if shown.called in UNNAMED else shown.called, shown.unit))
        return Panel("Histogram", "", label, "Density", [curve], name)

    def _curve(self, key: Key, x: np.ndarray) -> Curve:
        model, expected = self.reference.model, self.expected.get(key)
        if model is not None and key[0] == VARIOGRAM and model.order <= 0:
            expected = model.variogram(self.measures.vectors(key[2]))
        elif model is not None and key[0] == CUMULANT:
            expected = np.zeros_like(self.found[key][0])
        return Curve(key[2], x, np.array(self.found[key]), expected)

    def _spatial_panels(self) -> Iterator[Panel]:
        measures, name, unit = self.measures, self.reference.name, self.ensemble.grid.length_unit or "map units"
        lags = {direction: np.linalg.norm(measures.vectors(direction), axis=1) for direction in measures.offsets}
        fields = self.labels or ["normal scores" if self.reference.in_scores else ""]
        phases = self.labels or [f"above {self.cut:.4g}", f"up to {self.cut:.4g}"]
        for check, subjects, directions, label in (
            (VARIOGRAM, fields, list(lags), "Semivariance"),
            (CONNECTIVITY, phases, measures.axes, "Chance of being connected"),
        ):
            for position, subject in enumerate(subjects if directions else ()):
                curves = [self._curve((check, position, direction), lags[direction]) for direction in directions]
                yield Panel(check, subject, f"Lag ({unit})", label, curves, name)
        curve = self._curve((EULER, 0, ""), np.arange(len(self.labels)) if self.codes else self.levels)
        yield Panel(EULER, "", "Facies" if self.codes else "Threshold", "Per 1,000 cells", [curve], name, self.labels)
        width, height = self.ensemble.grid.cell[:2]
        for position, subject in enumerate(fields if min(len(measures.east), len(measures.north)) > 1 else ()):
            curve = self._curve((CUMULANT, position, ""), measures.east * width)
            yield MapPanel(CUMULANT, subject, "Lag along x", "Lag along y", [curve], name, y=measures.north * height)

    def _copy_panels(self, copies: list[np.ndarray]) -> Iterator[Panel]:
        if copies:
            curve = Curve("", np.array(WINDOWS), np.array(copies), None)
            yield Panel("Verbatim copy", "windows", "Side of the window (cells)", "Share found in the image", [curve])
        if has_sources(self.ensemble):
            shares = verbatim_copy(watched(self.ensemble, self.task))
            curve = Curve("", np.array(self.ensemble.indices) + 1, shares[None], None)
            yield Panel("Verbatim copy", "sources", "Realization", "Share of adjacent cells copied together", [curve])

    def _block_panels(self) -> Iterator[Panel]:
        if self.ensemble.position in self.ensemble.record.goals:
            report = watched(self.ensemble, self.task).block_report()
            names = report["block"].tolist() if len(report) <= 20 else ()
            yield BlockPanel("Block errors", "", "Block", "Mean less target", [], ticks=names, report=report)
            if "time" in (report.dtype.names or ()):
                yield TimePanel("Travel times", "", "Measured time", "Computed time", [], report=report)


def _typical_values(points: Points) -> np.ndarray:
    """A point that is known only as a bound counts as the median of the values that it allows."""
    if points.lower is None:
        return points.values
    table = NormalScores.from_points(points)
    return np.where(points.bounded, table.backward(table.typical(*table.intervals(points)[:2])), points.values)
