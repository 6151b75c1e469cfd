"""What the user is told of the data, and of realizations that are unlike the image.

The check after a run compares the histogram, and the differences between adjacent cells. A departure is reported when
it is large, when windows of the image do not show it too, and when no data explain it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...data.conditioning import Conditioning, known_everywhere
from ...data.images.stacked import StackedImages
from ...errors import count, listing
from ...grids.grid import Grid
from ...grids.variable import category_index
from ...notes import Grave
from ...progress import Note
from .settings import ImageSettings

SHARE_ERROR = 0.3  # of a class's own share
RAREST = 0.01
ROUGHNESS_RATIO = 1.45  # for continuous values, a variogram that is twice or half the image's
ROUGHNESS_RATIO_WITH_BLOCKS = 2.5
STANDARD_ERRORS = 4
WINDOWS = 40
MOST_CELLS = 100_000  # of one array, that are measured
LAX = 0.75  # of the distance between random cells
FEWEST_DATA = 30
DATA_GAP = 0.2  # between the share of a class in the data and in the image
DENSE = 0.1  # a share of known cells that explains any departure
MISS = 0.02  # the user is told of a larger error in the overall proportions
MISSED = (
    f"Proportions: at least one realization misses a target by more than {MISS:g}. "
    "The patterns, the hard data or the blocks do not allow it; use targets nearer to the image's."
)


def note_filled_grid(grid: Grid, data: Sequence[Conditioning], free: np.ndarray, note: Note) -> None:
    """The run itself reports a known raster that fills the grid, so this is for points that do."""
    if not free.any() and not known_everywhere(grid, data):
        note(
            Grave("The hard data give a value to every cell, so each realization is a copy of them. Use smaller cells.")
        )


def note_beyond_range(hard: np.ndarray, name: str, whose: str, low: float, high: float, note: Note) -> None:
    slack = 1e-6 * max(abs(low), abs(high))
    beyond = int(((hard < low - slack) | (hard > high + slack)).sum())
    if beyond:
        note(
            f"The hard data of '{name}' lie outside the {whose} range, {low:g} to {high:g}, "
            f"in {count(beyond, 'cell')}. They are kept, but the cells around them stay within that range."
        )


class _Measure:
    """The shares of one variable's facies, or of the fifths of its histogram, and then its roughness."""

    def __init__(self, images: StackedImages, variable: int, axes: Sequence[int]) -> None:
        self.variable, self.axes = images.variables[variable], axes
        self.arrays = [image[:nz, :ny, :nx] for image, (nz, ny, nx) in zip(images.stack[variable], images.shapes)]
        values = images.cells[variable, :: 1 + images.cells.shape[1] // MOST_CELLS]
        values = values[~np.isnan(values)] if not np.isnan(values).all() else images.lows[variable, None]
        self.knots = np.unique(np.quantile(values, np.linspace(0, 1, 33)))
        self.edges = np.unique(np.quantile(values, (0.2, 0.4, 0.6, 0.8)))
        self.count = len(self.variable.categories) if self.variable.categories else len(self.edges) + 1

    def shares(self, values: np.ndarray) -> np.ndarray:
        values, categories = values[~np.isnan(values)], self.variable.categories
        classes = category_index(values, categories) if categories else np.searchsorted(self.edges, values)
        return np.bincount(classes, minlength=self.count) / (len(values) or np.nan)

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """Of a 3-D array. Roughness is the share of adjacent cells that differ, or their RMS difference in rank."""
        step, steps = 1 + values.size // MOST_CELLS, [np.empty(0)]
        for axis in (axis for axis in self.axes if values.shape[axis] > 1):
            lines = np.moveaxis(values, axis, -1)
            lines = lines[np.divmod(np.arange(0, values.size // values.shape[axis], step), lines.shape[1])]
            if not self.variable.categorical:
                lines = np.interp(lines, self.knots, np.arange(len(self.knots)))
            gaps = np.abs(np.diff(lines)).ravel()
            steps.append(np.sign(gaps) if self.variable.categorical else gaps)
        gaps = np.concatenate(steps)
        gaps = gaps[~np.isnan(gaps)]
        roughness = ((gaps**2).sum() / max(1, len(gaps))) ** (1 if self.variable.categorical else 0.5)
        return np.append(self.shares(values.ravel()[::step]), roughness if len(gaps) else np.nan)

    def of_image(self) -> np.ndarray:
        return np.average([self(array) for array in self.arrays], axis=0, weights=[array.size for array in self.arrays])  # type: ignore[no-any-return]

    def name(self, index: int) -> str:
        if self.variable.categories:
            return f"facies {self.variable.label(self.variable.categories[index])}"
        if index == 0 or index == len(self.edges):
            return f"values above {self.edges[-1]:.3g}" if index else f"values up to {self.edges[0]:.3g}"
        return f"values from {self.edges[index - 1]:.3g} to {self.edges[index]:.3g}"


def review(
    settings: ImageSettings,
    images: StackedImages,
    shape: tuple[int, int, int],
    data: Sequence[Conditioning],
    hard: np.ndarray,
    realizations: Iterable[np.ndarray],
    maps: np.ndarray,
) -> Iterator[str]:
    """The notes for the user. The hard data are (variable, cell), and the maps those of lag_maps."""
    axes = [axis for axis in range(3) if shape[axis] > 1 and images.shapes[:, axis].max() > 1]
    known = ~np.isnan(hard)
    lax = list(_lax_thresholds(settings, images, known))
    if lax:
        yield Grave(
            f"The threshold of {listing(lax)} accepts nearly any place of the training image, so patterns are hardly "
            "compared. Leave the threshold unset, so that the run adapts to the image."
        )
    turned = len(maps) > 0
    window = np.ceil(np.abs(maps).mean(axis=0) @ shape if turned else shape).astype(np.int64)  # in the image's cells
    measures = [_Measure(images, variable, axes) for variable in range(len(hard))]
    for measure, values in zip(measures, hard):
        yield from _unlike_data(measure, values.reshape(shape), window)
    # A covariate may explain the histogram, but not the roughness.
    simulated = known.mean(axis=1) <= DENSE
    if lax or not simulated.any():
        return
    table = [[measure(values.reshape(shape)) for measure, values in zip(measures, item)] for item in realizations]
    blocks = any(item.blocks is not None for item in data)
    steered = blocks or data[0].proportions is not None
    for variable, (measure, rows) in enumerate(zip(measures, zip(*table))):
        if not simulated[variable]:
            continue
        found, wanted = np.mean(rows, axis=0), measure.of_image()
        if measure.variable.categorical and (steered or known.any()):
            # Data that ask for more of a rare facies ask for more contacts too.
            mixed, usual = (1 - (shares[:-1] ** 2).sum() for shares in (found, wanted))
            wanted[-1] *= max(1.0, mixed / max(usual, 1e-9))
        gaps = found - wanted
        far = (np.abs(gaps) > SHARE_ERROR * wanted) & (wanted >= RAREST) & (not steered)
        if known[variable].any():
            far[:-1] &= (measure.shares(hard[variable]) - wanted[:-1]) * gaps[:-1] <= 0
        far &= not np.delete(known, variable, axis=0).any()
        ratio = ROUGHNESS_RATIO_WITH_BLOCKS if steered else ROUGHNESS_RATIO
        smoother = ratio * found[-1] < wanted[-1] and not steered
        far[-1] = (found[-1] > ratio * wanted[-1] > 0 or smoother) and not turned
        if far.any():
            # Data hold all realizations to much the same window.
            far &= np.abs(gaps) > STANDARD_ERRORS * _deviations(measure, window) / np.sqrt(
                1 if known.any() or steered else len(rows)
            )
        subject = f"The realizations of '{measure.variable.name}'"
        if far[-1] and (gaps[-1] > 0 or not far[:-1].any()):
            yield (
                f"{subject} are {'rougher' if gaps[-1] > 0 else 'smoother'} than the training image: adjacent cells "
                f"differ {found[-1] / wanted[-1]:.2g} times as much. {_advice(settings)}"
            )
        elif far.any():
            worst = int(np.argmax((np.abs(gaps) * far / np.maximum(wanted, RAREST))[:-1]))
            yield (
                f"{subject} have {found[worst]:.1%} of {measure.name(worst)}, and the training image "
                f"{wanted[worst]:.1%}. No data explain that. {_advice(settings)}"
            )


def _unlike_data(measure: _Measure, values: np.ndarray, window: np.ndarray) -> Iterator[str]:
    """Data that no window of the image could have given. Cells above each other count as one, like a borehole."""
    samples = (~np.isnan(values)).any(axis=0).sum()
    if samples < FEWEST_DATA:
        return
    found, wanted = measure.shares(values.ravel()), measure.of_image()[:-1]
    gaps = np.abs(found - wanted)
    if gaps.max() <= DATA_GAP:
        return
    gaps *= gaps > STANDARD_ERRORS * np.sqrt(_deviations(measure, window)[:-1] ** 2 + wanted * (1 - wanted) / samples)
    if gaps.max() > DATA_GAP:
        worst = int(gaps.argmax())
        yield Grave(
            f"The data of '{measure.variable.name}' are unlike the training image: they have {found[worst]:.0%} of "
            f"{measure.name(worst)}, and the image {wanted[worst]:.0%}. The realizations are a compromise, and may be "
            "sure of a wrong answer. Unless the data were taken in special places, check their units, or use an image "
            "with their histogram."
        )


def _lax_thresholds(settings: ImageSettings, images: StackedImages, known: np.ndarray) -> Iterator[str]:
    thresholds = settings.matching.thresholds
    for index, variable in enumerate(images.variables):
        if thresholds is None or known[index].all():
            continue
        pairs = np.random.default_rng(0).integers(images.cells.shape[1], size=(2, MOST_CELLS // 10))
        gaps = np.abs(np.subtract(*images.cells[index, pairs])) / images.spans[index]
        gaps = gaps[~np.isnan(gaps)]
        if gaps.any() and thresholds[index] > LAX * np.mean(gaps > 0 if variable.categorical else gaps):
            yield f"'{variable.name}'"


def _deviations(measure: _Measure, shape: np.ndarray) -> np.ndarray:
    """Of the measures among windows of the grid's size, or of half the image's sides."""
    generator, rows = np.random.default_rng(0), []
    for number in range(WINDOWS):
        array = measure.arrays[number % len(measure.arrays)]
        sides = np.minimum(shape, (np.array(array.shape) + 1) // 2)
        first = generator.integers(array.shape - sides + 1)
        rows.append(measure(array[tuple(map(slice, first, first + sides))]))
    spreads = np.ma.masked_invalid(rows).std(axis=0).filled(np.inf)
    return spreads * np.sqrt(sides.prod() / np.prod(shape, dtype=np.int64))  # type: ignore[no-any-return]


def _advice(settings: ImageSettings) -> str:
    matching = settings.matching
    given = {
        "the refinement sweeps (refine)": settings.refine == 0,
        "the levels": settings.levels is not None,
        "the threshold": matching.thresholds is not None,
        "the neighbours": matching.neighbors is not None,
        "the scan fraction": matching.direct and matching.share is not None,
        "the kernel": matching.kernel is not None,
        "the activation fraction": settings.activation > 0,
    }
    names = [name for name in given if given[name]]
    advice = [f"Leave {' and '.join(names)} unset, so that the run adapts to the image."] * bool(names)
    advice += ["Lower k."] * (matching.k > 2 or (not matching.direct and matching.share is not None))
    advice += ["Lower alpha."] * (matching.alpha > 0)
    return " ".join(advice) or (
        "Use an image that shows its structures several times over, or give target proportions or a covariate."
    )
