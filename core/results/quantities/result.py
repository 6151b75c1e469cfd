"""What gr.quantities returns: its arrays, its tables and its curves."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, listing, present
from ...formats.tables.writing import MOST_ROWS, Sheet, write_csv, write_xlsx
from ...grids.variable import Variable, captioned
from ...plotting.curves import Band, draw_bars, draw_curves

ALL_POLYGONS, WHOLE_SITE, ALL_DEPTHS = "All polygons", "Whole site", "all depths"
CONVENTION = (
    "P{0:g} is the figure that {0:g} % of the realizations fall below. Percentiles do not add up, so each total is "
    "summed in each realization first."
)


class Measure(NamedTuple):
    label: str
    unit: str

    @property
    def caption(self) -> str:
        return captioned(*self)


class Curves(NamedTuple):
    grade: Variable
    levels: np.ndarray
    thresholds: tuple[float, ...]
    groups: tuple[str, ...]
    places: int  # the last ones have curves
    amounts: dict[str, np.ndarray]  # (realization, place, group, level)

    @property
    def reach(self) -> float:
        """The highest level worth drawing, since a threshold may lie far beyond all values."""
        return float(self.levels[(self.amounts["area"] > 0).any(axis=(0, 1, 2))].max(initial=self.levels[0]))


@dataclass(frozen=True, eq=False, repr=False)
class Quantities:
    """The result of ``quantities``. Printed, it is a table.

    Each array is (realization, polygon, class), where the whole grid stands for the polygon if none was given. An
    array is None if what it needs was not given, and NaN where nothing was simulated.

    Attributes
    ----------
    areas, volumes : array
        They are in the units of the run's CRS. In 3-D, the area is that of the columns in which the class occurs.
    tonnes, contained : array
        These are the metric tonnes of ground, and those of the substance in it.
    grades : array
        This is the mean of the values, weighted by the tonnes, or else by the volume or the area. It is NaN in a
        realization that has no such ground, and its percentiles leave those out.
    polygons, classes : tuple of str
        They name the last two axes. A class is a facies, a threshold, or each threshold within each facies.
    site : result of quantities
        It holds the same for the whole grid.
    by_range : dict
        It holds the same for each range of depths or elevations, by the name of the range.
    notes : tuple of str
        They say what was left out or counted twice.
    """

    places: tuple[str, ...]  # the polygons, their total if there are several, and the whole site
    polygons: tuple[str, ...]
    ranges: tuple[str, ...]  # the first holds the others
    classes: tuple[str, ...]
    measures: dict[str, Measure]
    amounts: dict[str, np.ndarray]  # by measure: (realization, place, range, class)
    percentiles: tuple[float, ...]
    numbers: tuple[int, ...]  # of the realizations, from 1
    curves: Curves | None
    basis: tuple[str, ...]  # sentences on the support, the depth and the density
    notes: tuple[str, ...]
    unsampled: str = ""  # that sentence of the basis which says how much of the site lies beyond the samples

    def _array(self, name: str) -> np.ndarray | None:
        return self.amounts[name][:, : len(self.polygons) or 1, 0] if name in self.amounts else None

    areas = property(lambda self: self._array("area"))
    volumes = property(lambda self: self._array("volume"))
    tonnes = property(lambda self: self._array("tonnes"))
    grades = property(lambda self: self._array("grade"))
    contained = property(lambda self: self._array("contained"))

    @property
    def site(self) -> Quantities:
        amounts = {name: item[:, -1:] for name, item in self.amounts.items()}
        return replace(self, places=self.places[-1:], polygons=(), amounts=amounts)

    @property
    def by_range(self) -> dict[str, Quantities]:
        return {
            name: replace(
                self, ranges=(name,), amounts={key: item[:, :, [at]] for key, item in self.amounts.items()}, curves=None
            )
            for at, name in enumerate(self.ranges[1:], 1)
        }

    @property
    def main(self) -> str:
        """The measure that says most of how much there is."""
        return next(name for name in ("tonnes", "volume", "area") if name in self.measures)

    @property
    def total(self) -> int:
        """The position of the place that answers for the job: all the polygons, or the site if there are none."""
        return max(0, len(self.places) - 2)

    @property
    def remarks(self) -> tuple[str, ...]:
        """What must stand under the table."""
        return (*self.basis, CONVENTION.format(self.percentiles[0]), *self.notes)

    @property
    def statistic_names(self) -> list[str]:
        return [*(f"P{level:g}" for level in self.percentiles), "Mean"]

    @property
    def banded(self) -> Quantities:
        """With the median between the outer percentiles, and no others."""
        return replace(self, percentiles=(self.percentiles[0], 50, self.percentiles[-1]))

    @property
    def ends(self) -> str:
        return f"P{self.percentiles[0]:g} to P{self.percentiles[-1]:g}"

    def statistics(self, measure: str) -> np.ndarray:
        """The percentiles and then the mean, as (statistic, place, range, class)."""
        return self._summarized(self.amounts, measure)

    def _summarized(self, amounts: dict[str, np.ndarray], measure: str) -> np.ndarray:
        values = amounts[measure]
        unknown = np.isnan(values).any(axis=0)
        if measure == "grade":  # ground that is not there has no grade, which is no gap
            weights = amounts[self.main]
            unknown = (np.isnan(values) & (weights != 0)).any(axis=0) | np.isnan(values).all(axis=0)
        known = np.where(unknown, 0, values)
        percentile = np.nanpercentile if np.isnan(known).any() else np.percentile  # the first is slow
        return np.where(unknown, np.nan, [*percentile(known, self.percentiles, axis=0), np.nanmean(known, axis=0)])

    def _keys(self) -> tuple[list[str], list[tuple[tuple[int, int, int], list[str]]]]:
        """The heads of the columns that say what a row is about, and each row's position and texts."""
        shown = [True, self.ranges != (ALL_DEPTHS,), True]
        axes = self.places, self.ranges, self.classes
        heads = [head for head, on in zip(("Place", "Range", "Ground"), shown) if on]
        positions = product(range(len(self.places)), range(len(self.ranges)), range(len(self.classes)))
        return heads, [(at, [axis[index] for axis, index, on in zip(axes, at, shown) if on]) for at in positions]

    def figures(self) -> dict[tuple[Any, ...], tuple[list[str], list[float]]]:
        """The texts and the statistics of each row, by its place, range, class and measure."""
        found = {name: np.moveaxis(self.statistics(name), 0, -1) for name in self.measures}
        return {
            (*at[:2], self.classes[at[2]], name): ([*texts, *self.measures[name]], found[name][at].tolist())
            for at, texts in self._keys()[1]
            for name in found
        }

    def sheet(self) -> Sheet:
        """The table as the heads of its columns and its rows."""
        rows = [[*texts, *figures] for texts, figures in self.figures().values()]
        return Sheet([*self._keys()[0], "Quantity", "Unit", *self.statistic_names], rows)

    def table(self) -> list[dict[str, Any]]:
        """Return a row for each place, range, class and quantity, with the percentiles and the mean.

        The places are the polygons, their total and the whole site. ``pandas.DataFrame`` takes the result as it is.
        """
        heads, rows = self.sheet()
        return [dict(zip(heads, row)) for row in rows]

    def sheets(self) -> dict[str, Sheet]:
        """Those of a workbook."""
        sheets, remarks = {"Quantities": self.sheet()}, list(self.remarks)
        if self.curves is not None:
            heads = [
                "Place",
                "Facies",
                f"Above: {self.curves.grade.caption}",
                "Quantity",
                "Unit",
                *self.statistic_names,
            ]
            sheets["Curves"] = Sheet(heads, list(self._curve_rows(self.curves)))
        heads, keys = self._keys()
        if len(keys) * len(self.numbers) < MOST_ROWS:
            rows = [
                [*texts, *figures]
                for at, texts in keys
                for figures in zip(self.numbers, *(self.amounts[name][(..., *at)].tolist() for name in self.measures))
            ]
            captions = [item.caption for item in self.measures.values()]
            sheets["Realizations"] = Sheet([*heads, "Realization", *captions], rows)
        else:
            remarks.append("The figures of each realization are left out, because they do not fit on a sheet.")
        return {**sheets, "Notes": Sheet(["Note"], [[text] for text in remarks])}

    def _curve_rows(self, curves: Curves) -> Iterator[list[Any]]:
        found = {name: self._summarized(curves.amounts, name) for name in self.measures}
        for back, place in reversed(list(enumerate(self.places[::-1][: curves.places], 1))):
            for (group, facies), name in product(enumerate(curves.groups), found):
                for level, figures in zip(curves.levels.tolist(), found[name][:, -back, group].T.tolist()):
                    yield [place, facies or "all", level, *self.measures[name], *figures]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table to a .csv file, or to an .xlsx workbook with the curves, each realization and the notes."""
        save_sheets(self.sheets() if Path(path).suffix.lower() == ".xlsx" else {"": self.sheet()}, path)

    def plot(self, ax: Any = None, *, polygon: str | None = None, quantity: str | None = None) -> Any:
        """Draw a quantity and the mean grade against the threshold, with the outer percentiles as a band.

        A run of facies gets a bar for each facies. The matplotlib axes are returned.

        Parameters
        ----------
        ax : matplotlib axes, optional
            By default a new figure is made.
        polygon : str, optional
            It names a polygon, or ``"Whole site"``. The default is the total of the polygons.
        quantity : {"area", "volume", "share", "tonnes", "contained"}, optional
            The default is the tonnes, or else the volume or the area.
        """
        if polygon is not None and polygon not in self.places:
            raise InputError(f"There is no polygon {polygon!r}. Choose one of {listing(self.places, 12)}.")
        if (quantity := quantity or self.main) not in self.measures:
            raise InputError(f"There is no quantity {quantity!r}. Choose one of {listing(self.measures)}.")
        return self.draw(ax, self.total if polygon is None else self.places.index(polygon), quantity)

    def draw(self, axes: Any, place: int, measure: str, other: Quantities | None = None) -> Any:
        """Beside those of another run, the two are called A and B."""
        title = f"{self.places[place]}: median, and {self.ends}" if len(self.percentiles) > 1 else self.places[place]
        runs = {"": self} if other is None else {"A": self, "B": other}
        back, curves, caption = place - len(self.places), self.curves, self.measures[measure].caption
        if curves is None or -back > curves.places or any(item.curves is None for item in runs.values()):
            bars = [
                Band(run, np.array(item.classes), *item._band(item.amounts, measure)[:, place, 0])
                for run, item in runs.items()
            ]
            return draw_bars(axes, bars, title, caption)
        bands = [band for run, item in runs.items() for band in item._curves(back, measure, run)]
        alone = len(bands) == 1 and measure != "grade"
        second = self._curves(back, "grade", self.measures["grade"].caption)[0] if alone else None
        marks = [level for level in curves.thresholds if level <= curves.reach]
        return draw_curves(axes, bands, title, f"Threshold of {curves.grade.caption}", caption, second, marks)

    def _band(self, amounts: dict[str, np.ndarray], measure: str) -> np.ndarray:
        return self.banded._summarized(amounts, measure)[:3]

    def _curves(self, place: int, measure: str, name: str) -> list[Band]:
        curves = present(self.curves)
        amounts = {key: item[:, place] for key, item in curves.amounts.items()}
        figures, near = self._band(amounts, measure), curves.levels <= curves.reach
        if measure == "grade":  # that of ground which few realizations have is noise
            figures = np.where((amounts[self.main] > 0).mean(axis=0) >= 0.5, figures, np.nan)
        return [
            Band(", ".join(filter(None, (name, facies))), curves.levels[near], *figures[:, group, near])
            for group, facies in enumerate(curves.groups)
        ]

    def in_words(self, place: int) -> list[str]:
        """For each class, such as '1,200 t (900 to 1,500)'."""
        found, unit = self._band(self.amounts, self.main)[:, place, 0], self.measures[self.main].unit
        return [
            f"{middle} {unit}" + f" ({low} to {high})" * (low != high)
            for low, middle, high in (map(figure, own) for own in found.T.tolist())
        ]

    def answers(self) -> list[str]:
        """A sentence for each class, on the total of the polygons or else the site."""
        place = self.places[self.total]
        return [f"{place}, {name}: {words}." for name, words in zip(self.classes, self.in_words(self.total))]

    def __repr__(self) -> str:
        heads, rows = self.sheet()
        lines = [heads, *([figure(cell) if isinstance(cell, float) else cell for cell in row] for row in rows)]
        widths = [max(map(len, column)) for column in zip(*lines)]
        sides = ["<"] * (len(heads) - len(self.statistic_names)) + [">"] * len(self.statistic_names)
        table = ("  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(line, sides, widths)) for line in lines)
        return "\n".join((*table, *self.remarks))


def figure(value: float) -> str:
    """To three digits, which is more than any run knows. A dash stands for none."""
    if not math.isfinite(value):
        return "–"
    value = float(f"{value:.3g}") + 0.0
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:g}"


def require_table_file(path: str | os.PathLike[str]) -> None:
    if Path(path).suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"'{Path(path).name}' is neither a .csv nor an .xlsx file. Give it one of those endings.")


def save_sheets(sheets: dict[str, Sheet], path: str | os.PathLike[str]) -> None:
    """A CSV file takes only the first."""
    require_table_file(path)
    if Path(path).suffix.lower() == ".xlsx":
        write_xlsx(Path(path), sheets)
    else:
        heads, rows = next(iter(sheets.values()))
        write_csv(Path(path), heads, rows, ["String" if isinstance(cell, str) else "Real" for cell in rows[0]])
