"""The sparse multiple-point histogram, and its scaling to target proportions."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ...console import Progress, with_progress
from ...data.images.training import Training
from ...data.proportions import shares_text, target_proportions
from ...data.raster import MAX_CATEGORIES
from ...errors import InputError, count, titled
from ...grids.variable import Legend, Variable, category_index
from ...parameters import Parameter, numbers, settle
from ...progress import Task
from .counting import GAP, count_patterns, distinct, thinnest_body
from .files import StoredHistogram, StoredLevel, reading_histogram, write_histogram
from .scaling import Mixtures
from .templates import node_positions, template_mask

LEVELS = Parameter(
    "Grid levels",
    int,
    None,
    "Each further level counts the template again with its nodes twice as far apart, to hold longer structures. By "
    "default there are up to 4, as long as the nodes are no further apart than the thinnest bodies are thick.",
    minimum=1,
    maximum=8,
    unset="from the image",
)
SCALING = Parameter(
    "Scaling",
    str,
    "iterative",
    "Iterative meets the targets. Random is the closed form, right only for an image without spatial correlation. "
    "Gaussian follows a truncated Gaussian field; it is approximate, and its authors advise against it.",
    choices=("iterative", "random", "gaussian"),
)
SAMPLES = Parameter(
    "Gaussian vectors",
    int,
    200_000,
    "The Gaussian scaling draws this many vectors. Large templates need more.",
    minimum=1000,
    maximum=1_000_000_000,
    advanced=True,
)
_PLACEMENTS = Parameter("The number of placements", int, 0, "", minimum=0)
_SEED = Parameter("Seed", int, 0, "", minimum=0)


@dataclass(frozen=True, eq=False, repr=False)
class PatternHistogram:
    """The frequency of each arrangement of facies in a template. Only the patterns that occur are stored.

    Make one with ``from_raster`` or ``load``.

    Attributes
    ----------
    template : array of bool
        Its axes are (layer, row, column), and it is true at the nodes. Nodes are numbered along x, then northward,
        then upward.
    categories : tuple
        These are the facies codes, in ascending order.
    patterns : array (pattern, node)
        It holds positions in ``categories``, from 0. The patterns are in the order of their index.
    frequencies : array (pattern,)
        They sum to one.
    indices : sequence of int
        The paper's index of a pattern is 1 + Σ (facies number − 1) K^(node − 1), for K facies. It may pass 64 bits.
    proportions : dict
        The share of each facies is recovered from the patterns, so cells at the image's edge count less.
    placements : int
        This many places of the image were counted. It is 0 for frequencies that are exact.
    levels : tuple of PatternHistogram
        This histogram comes first. The others have the same template with its nodes 2, 4, 8, … cells apart.

    References
    ----------
    Ortiz, Lyster and Deutsch, Scaling multiple point statistics for non-stationary geostatistical modeling,
    Centre for Computational Geostatistics, University of Alberta.

    Examples
    --------
    >>> import georealize as gr
    >>> patterns = PatternHistogram.from_raster(gr.example_image("channels"), template=(3, 3))
    >>> round(patterns.scaled({"sand": 0.4}).proportions[1], 4)
    0.4
    """

    template: np.ndarray
    categories: tuple[float, ...]
    patterns: np.ndarray
    frequencies: np.ndarray
    placements: int = 0
    coarser: tuple[PatternHistogram, ...] = ()
    cell: tuple[float, ...] | None = field(default=None, compare=False)  # of the image, where it has units
    name: str = field(default="", compare=False)
    legend: Legend | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        template, codes = template_mask(self.template), numbers(self.categories, f"{self.subject}: the categories")
        if codes.ndim != 1 or len(codes) > MAX_CATEGORIES or not (np.diff(codes, prepend=-np.inf) > 0).all():
            raise InputError(f"{self.subject}: the categories must be up to {MAX_CATEGORIES} ascending codes.")
        rows, weights = np.asarray(self.patterns), numbers(self.frequencies, f"{self.subject}: the frequencies")
        if weights.ndim != 1 or rows.shape != (len(weights), template.sum()):
            raise InputError(f"{self.subject}: each pattern needs a frequency, and a facies for each of its nodes.")
        if not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
            raise InputError(f"{self.subject}: the frequencies must be finite, not negative, and not all 0.")
        if rows.dtype.kind not in "iub" or rows.min() < 0 or rows.max() >= len(codes):
            raise InputError(f"{self.subject}: patterns must hold whole numbers from 0 to {len(codes) - 1}.")
        patterns, places = distinct(rows.astype(np.uint8), len(codes))
        weights = np.bincount(places, weights)
        if abs(weights.sum() - 1) > 1e-9:  # a histogram that is stored and rebuilt keeps its bits
            weights = weights / weights.sum()
        settle(self, template=template, categories=tuple(codes.tolist()), patterns=patterns, frequencies=weights)
        settle(self, placements=_PLACEMENTS.check("placements", self.placements), coarser=tuple(self.coarser))
        if self.cell is not None:
            cell = numbers(self.cell, f"{self.subject}: the cell size")
            if cell.shape not in ((2,), (3,)):
                raise InputError(f"{self.subject}: the cell size must be two or three numbers, or None.")
            settle(self, cell=tuple(cell.tolist()))
        for level in self.coarser:
            alike = isinstance(level, PatternHistogram) and np.array_equal(level.template, template)
            if not alike or level.categories != self.categories:
                raise InputError(f"{self.subject}: every level must have the same template and categories.")

    @classmethod
    def from_raster(
        cls, image: Any, template: Any = None, levels: int | None = None, *, progress: Progress = None
    ) -> PatternHistogram:
        """Count the patterns of a training image. Placements that touch a cell without data are left out.

        Parameters
        ----------
        image : Raster or list
            It must be categorical. A list of images is counted together.
        template : tuple, array or str, optional
            Give the cells along x, y and z, such as ``(3, 3)``, or for any other shape an array of 0 and 1 that is
            laid out like a raster. Either may be text, such as ``"3x3"`` or ``"010/111/010"``. The default has 3
            cells along each axis of the image.
        levels : int, optional
            By default there are as many grid levels as suit the thickness of the image's bodies, up to 4.
        progress : bool or callable, optional
            It means the same as in ``simulate``.
        """
        return with_progress(lambda task: scan(image, template, levels, task), progress)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> PatternHistogram:
        """Read a file that ``save`` or the Processing algorithm wrote."""
        with reading_histogram(Path(path).expanduser()) as saved:
            levels = [cls(saved.template, saved.categories, *level) for level in saved.levels]
            return replace(levels[0], coarser=tuple(levels[1:]), cell=saved.cell, name=saved.name, legend=saved.legend)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all levels as JSON."""
        levels = [StoredLevel(level.patterns, level.frequencies, level.placements) for level in self.levels]
        stored = StoredHistogram(self.name, self.template, self.categories, self.cell, self.legend, levels)
        write_histogram(stored, Path(path).expanduser())

    @property
    def indices(self) -> list[int]:
        """The paper's index of each pattern: 1 + Σ (facies number − 1) K^(node − 1). It may pass 64 bits."""
        powers = [len(self.categories) ** node for node in range(self.patterns.shape[1])]
        return [1 + sum(map(int.__mul__, row, powers)) for row in self.patterns.tolist()]

    @property
    def proportions(self) -> dict[float, float]:
        """The share of each facies, recovered from the patterns and their frequencies."""
        return dict(zip(self.categories, self.mixtures.proportions.tolist()))

    def pattern(self, index: int) -> np.ndarray:
        """Return the facies codes that an index stands for, laid out like a raster. Gaps of the template are NaN."""
        base, nodes = len(self.categories), node_positions(self.template)
        if not isinstance(index, (int, np.integer)) or not 1 <= index <= base ** len(nodes):
            raise InputError(f"A pattern's index must be a whole number from 1 to {base}^{len(nodes)}, not {index!r}.")
        values = np.full(self.template.shape, np.nan)
        values[tuple(nodes.T)] = [self.categories[(int(index) - 1) // base**node % base] for node in range(len(nodes))]
        return values[0] if len(values) == 1 else values

    def frequency(self, index: int) -> float:
        """Return the frequency of the pattern with this index, which is 0 if it does not occur."""
        cells = self.pattern(index).reshape(self.template.shape)[tuple(node_positions(self.template).T)]
        return float(self.frequencies[(self.patterns == category_index(cells, self.categories)).all(axis=1)].sum())

    def scaled(
        self,
        proportions: Mapping[Any, float],
        method: str = "iterative",
        samples: int = 200_000,
        seed: int = 0,
        *,
        progress: Progress = None,
    ) -> PatternHistogram:
        """Return the same patterns with the frequencies for other proportions.

        Parameters
        ----------
        proportions : dict
            It gives the target of each facies, by code or name. One may be left out, and takes the rest.
        method : {"iterative", "random", "gaussian"}
            Only the iterative scaling meets the targets for any image. The others warn of what they reach.
        samples, seed : int
            The Gaussian scaling draws this many vectors, from this seed.
        progress : bool or callable, optional
            It means the same as in ``simulate``.
        """
        targets = target_proportions(proportions, self.variable)
        return with_progress(lambda task: scale(self, targets, task, method, samples, seed), progress)

    @property
    def levels(self) -> tuple[PatternHistogram, ...]:
        return (self, *self.coarser)

    @property
    def variable(self) -> Variable:
        return Variable(self.name or "value", self.categories, self.legend)

    @property
    def subject(self) -> str:
        return titled("Pattern histogram", self.name)

    @cached_property
    def mixtures(self) -> Mixtures:
        return Mixtures(self.patterns, self.frequencies, len(self.categories))

    def __len__(self) -> int:
        return len(self.patterns)

    def __repr__(self) -> str:
        sizes = count(len(self), "pattern"), count(self.patterns.shape[1], "node"), count(len(self.levels), "level")
        return "<{}, {} of {}, {}>".format(self.subject, *sizes)


def scan(image: Any, template: Any, levels: int | None, task: Task) -> PatternHistogram:
    """PatternHistogram.from_raster, for a task that can be cancelled."""
    training, levels = Training.of(image), LEVELS.check("levels", levels)
    variable, grid = training.variables[0], training.images[0][0].grid
    if len(training.variables) > 1:
        raise InputError(
            f"{training.subject} has {len(training.variables)} variables, but a pattern histogram takes one. "
            "Choose one band, or read the bands as the layers of a 3-D image."
        )
    if variable.categories is None:
        raise InputError(
            f"{training.subject} is continuous, but a pattern histogram counts facies. "
            "Mark it categorical, or reclassify it into facies."
        )
    mask = template_mask((3,) * grid.ndim if template is None else template)
    nodes, facies = node_positions(mask), len(variable.categories)
    images = category_index(training.stack()[0], variable.categories)
    images = np.where(images < 0, GAP, images).astype(np.uint8)
    found: list[PatternHistogram] = []
    for level in range(levels or _suitable_levels(images, nodes, facies)):
        patterns, counts = count_patterns(images, nodes * 2**level, facies, task)
        if len(patterns) == 0 and found and levels is None:
            break
        if len(patterns) == 0:
            span = " × ".join(str(size) for size in (nodes.max(axis=0) * 2**level + 1)[::-1])
            remedy = f"at most {count(level, 'grid level')}" if level else "a smaller template"
            raise InputError(f"{training.subject} has no place with data for a template of {span} cells. Use {remedy}.")
        found.append(PatternHistogram(mask, variable.categories, patterns, counts, int(counts.sum())))
    cell = grid.cell if grid.has_units else None
    return replace(found[0], coarser=tuple(found[1:]), cell=cell, name=variable.name, legend=variable.legend)


def _suitable_levels(images: np.ndarray, nodes: np.ndarray, facies: int) -> int:
    reach = nodes.max(axis=0)
    axes = np.flatnonzero(reach)
    widest = min(1.25 * thinnest_body(images, axes, facies), (np.array(images.shape[1:])[axes] / reach[axes]).min() / 2)
    return 1 + sum(spacing <= widest for spacing in (2, 4, 8))


def scale(
    histogram: PatternHistogram,
    targets: np.ndarray,
    task: Task,
    method: str = "iterative",
    samples: int = SAMPLES.default,
    seed: int = 0,
) -> PatternHistogram:
    """PatternHistogram.scaled, for checked targets and a task that takes the notes."""
    method, samples = SCALING.check("method", method), SAMPLES.check("samples", samples)
    generator = np.random.default_rng(_SEED.check("seed", seed))
    found: list[PatternHistogram] = []
    for level in histogram.levels:
        task.update()
        mixtures = level.mixtures
        frequencies = mixtures.closed_form(targets) if method == "random" else mixtures.iterated(targets)
        if frequencies is None:
            give_up(histogram, len(found), targets, task)
            break
        if method == "gaussian":
            from .gaussian_scaling import gaussian_frequencies

            own = level.patterns, level.frequencies, node_positions(level.template), mixtures.proportions
            frequencies, unmet = gaussian_frequencies(*own, targets, frequencies, samples, generator, task)
            if unmet > 0.001:
                task.note(
                    f"No Gaussian vector gave {unmet:.1%} of the patterns of level {len(found) + 1}, so those were "
                    "scaled iteratively. Draw more vectors, or use a smaller template."
                )
        found.append(replace(level, frequencies=frequencies, coarser=()))
    result = replace(found[0], coarser=tuple(found[1:]))
    reached = result.mixtures.proportions
    outcome = f"gives {shares_text(result.variable, reached)} for targets of {shares_text(result.variable, targets)}"
    if method == "gaussian":
        task.note(
            f"The Gaussian scaling {outcome}. Its authors advise against it: a Gaussian field makes mirrored "
            "patterns equally likely and allows every pattern, which a training image does not. "
            "The iterative scaling meets the targets."
        )
    elif np.abs(reached - targets).max() > 0.005:
        task.note(
            f"The closed form {outcome}, since it holds only for an image without spatial correlation. "
            "The iterative scaling meets the targets."
        )
    return result


def give_up(histogram: PatternHistogram, level: int, targets: np.ndarray, task: Task, where: str = "") -> None:
    """Targets are out of reach of a level: an error for the finest, and a note for the others."""
    variable, wanted = histogram.variable, shares_text(histogram.variable, targets) + where
    if level > 0:
        task.note(f"The patterns of grid level {level + 1} cannot give {wanted}, so only finer levels are used.")
        return
    shares = histogram.mixtures.shares[histogram.mixtures.weights > 0]
    causes = [
        f"its patterns hold {low:.3g} to {high:.3g} of {variable.label(code)}"
        for code, target, low, high in zip(histogram.categories, targets, shares.min(axis=0), shares.max(axis=0))
        if not low <= target <= high
    ]
    cause = causes[-1] if causes else "no mixture of its patterns has these shares together"
    raise InputError(
        f"{histogram.subject} cannot reach the proportions {wanted}: {cause}. "
        "Use targets nearer to the image's, a smaller template, or another image."
    )
