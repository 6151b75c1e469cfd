"""Soft data as the user gives them, and on a grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import InputError, count, listing, titled
from ...grids.grid import Grid
from ...grids.variable import Variable
from ...notes import Grave
from ...parameters import settle
from ...progress import Note
from ...wording import enumerated, facies_called
from ..points import Points
from ..raster import Raster
from .calibration import Calibration

SLACK = 0.011  # thirds typed as 0.33 still sum to one


@dataclass(frozen=True, eq=False, repr=False)
class SoftData:
    """Probabilities of facies, for the ``soft`` of ``simulate``.

    The run takes them for a blurred and noisy view of the ground, and finds the blur and the noise by itself. So
    neighbouring cells do not count as independent evidence. For facies that are certain, use points or known cells.

    Parameters
    ----------
    probabilities : dict
        By the name or the code of a facies, it holds a Raster, which may have gaps, or Points or boreholes, whose
        values run from 0 to 1. The facies that are left out share the rest.
    survey, holes : optional
        Use ``calibrated`` to set them.

    Attributes
    ----------
    skill : float
        A calibrated survey lowers the Brier score at hidden wells by this share. The baseline is the shares of the
        facies, which in 3-D change with depth. A run leaves out a survey whose skill is within a standard error of 0.
    footprint : float
        A calibrated survey is averaged with Gaussian weights of this standard deviation, in map units.
    summary : str
        It says in a sentence or two what the data are, and how much a calibrated survey tells.

    Examples
    --------
    >>> import georealize as gr
    >>> rule = gr.TruncationMap.rectangular({"clay": 0.6, "sand": 0.4})
    >>> method = gr.Plurigaussian(rule, gr.Covariance("cubic", scale=20))
    >>> soft = SoftData({"sand": gr.Points([(0.5, 0.5)], [0.95])})
    >>> ensemble = gr.simulate(method, gr.Grid(60, 40), soft=soft, realizations=20, seed=1)
    >>> bool(ensemble.probability("sand").values[-1, 0] > 0.7)
    True
    """

    probabilities: Any
    survey: Any = None
    holes: Any = None
    # For a child of Within, the cells that its unit usually has. The mean of a survey there is not the child's.
    unit_cells: Any = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.probabilities is None and self.survey is not None:
            return
        if not isinstance(self.probabilities, Mapping) or not self.probabilities or self.survey is not None:
            raise InputError(
                "SoftData takes a dict of probabilities by facies, such as {'sand': raster}. For a survey of another "
                "quantity, use SoftData.calibrated(survey, holes)."
            )
        settle(self, probabilities=dict(self.probabilities))
        for key, source in self.probabilities.items():
            if not isinstance(source, (Raster, Points)):
                raise InputError(f"{_subject(key, None)} must be a Raster or Points, not {type(source).__name__}.")
            if isinstance(source, Points):
                source.require_exact("SoftData")
            if (wrong := (source.values < -1e-6) | (source.values > 1 + 1e-6)).any() or _named(source):
                found = "names" if _named(source) else f"values such as {source.values[wrong][0]:.4g}"
                raise InputError(
                    f"{_subject(key, source)} holds {found}. Give probabilities from 0 to 1, not percentages, or "
                    "calibrate it as a survey."
                )

    @classmethod
    def calibrated(cls, survey: Any, holes: Any) -> SoftData:
        """Return the soft data that a survey gives, by its relation to the facies in wells.

        Cross-validation calibrates it again in each fold, without the hidden wells.

        Parameters
        ----------
        survey : Raster, Points or boreholes
            It holds a measured quantity, such as resistivity, in 2-D or 3-D. Soundings are points above each other,
            or intervals as ``read_boreholes`` gives them. Skewed positive values are read in logarithms.
        holes : Points or boreholes
            They hold the facies. Give them to ``simulate`` as points too.
        """
        soft = cls(None, survey, holes)
        _ = soft.calibration  # so that its faults are told here
        return soft

    @cached_property
    def calibration(self) -> Calibration:
        if self.survey is None:
            raise InputError("These soft data are given probabilities. Only SoftData.calibrated has a calibration.")
        return Calibration(self.survey, self.holes)

    @property
    def skill(self) -> float:
        return self.calibration.skill

    @property
    def footprint(self) -> float:
        return self.calibration.footprint

    @property
    def summary(self) -> str:
        if self.survey is not None:
            return self.calibration.summary()
        facies = enumerated(map(_called, self.probabilities))
        sources = enumerated(sorted({f"'{item.name}'" for item in self.probabilities.values() if item.name}))
        return f"The probability of {facies} is given{f' by {sources}' * bool(sources)}."

    def plot(self, ax: Any = None) -> Any:
        """Draw the calibration with matplotlib, and return the axes.

        Lines are the fitted probabilities, dots the shares among the wells' samples, and ticks those samples.
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.figure(figsize=(5, 3.6), constrained_layout=True).add_subplot()
        self.calibration.draw(ax)
        return ax

    def rasters(self, grid: Grid) -> dict[Any, Raster]:
        """Return the probabilities on a grid by facies, as the data give them cell by cell. Gaps are NaN."""
        return self._rasters(grid, lambda text: None)

    def _rasters(self, grid: Grid, note: Note) -> dict[Any, Raster]:
        if self.survey is None:
            found = {key: _in_cells(own, grid, _subject(key, own), note) for key, own in self.probabilities.items()}
        else:
            cells = np.flatnonzero(grid.active)
            shares = np.full((len(self.facies), grid.size), np.nan)
            shares[:, cells] = self.calibration.shares(grid.centres(cells), grid.crs, 0.71 * max(grid.cell[:2]))
            found = dict(zip(self.facies, shares))
            if np.isnan(shares).all():
                raise InputError(
                    f"{self.calibration.survey.subject} does not reach the grid ({grid.describe_extent()}). "
                    "Check its CRS, or move the grid."
                )
        totals = np.nansum(list(found.values()), axis=0)
        if (wrong := totals > 1 + SLACK).any():
            raise InputError(
                f"Soft data: the probabilities sum to {totals.max():.4g}, and to more than 1 in "
                f"{count(int(wrong.sum()), 'cell')}. Correct them, or leave one facies out."
            )
        names = {key: f"probability of {_called(key)}" for key in found}
        return {
            key: Raster(own.reshape(grid.shape), grid, name=names[key], kind="probability")
            for key, own in found.items()
        }

    @property
    def facies(self) -> list[Any]:
        """Their names or codes."""
        if self.survey is None:
            return list(self.probabilities)
        own = self.calibration.variable
        return [code if own.legend is None else own.label(code) for code in own.categories or ()]

    def codes_in(self, variable: Variable) -> list[float]:
        """Names are matched as those of points are."""
        if variable.categories is None:
            raise InputError(
                f"Soft data need facies, but '{variable.name}' is continuous. Mark it categorical, or give the survey "
                "as a covariate or a second variable."
            )
        labels = [variable.label(code) for code in variable.categories]
        spelt = {**{label.casefold(): label for label in labels}, **{label: label for label in labels}}
        try:
            codes = [
                variable.code_of(spelt.get(key, spelt.get(str(key).casefold(), key)) if isinstance(key, str) else key)
                for key in self.facies
            ]
        except InputError as error:
            raise InputError(f"Soft data: {error}") from None
        if len(set(codes)) < len(codes):
            raise InputError(f"Soft data: a facies is given twice among {listing(self.facies)}. Keep one.")
        return codes

    def on(self, grid: Grid, note: Note) -> SoftData | None:
        """As probabilities in the grid's cells, or None if they tell nothing there."""
        for source in (self.survey, *(self.probabilities or {}).values()):
            for text in getattr(source, "notes", ()):
                note(text)
        for text in () if self.survey is None else self.calibration.survey.notes:
            note(text)
        if self.survey is not None and not self.calibration.tells:
            note(Grave(f"{self.summary} So the run leaves it out."))
            return None
        rasters = self._rasters(grid, note)
        if all(np.isnan(item.values[grid.active]).all() for item in rasters.values()):
            note(Grave("The soft data have no value over the grid, so they condition nothing."))
            return None
        return SoftData(rasters)

    def without(self, places: np.ndarray, crs: str | None) -> SoftData:
        """Calibrated again, without the wells that have a sample at any of these places in plan."""
        from scipy.spatial import cKDTree

        if self.survey is None:
            return self
        holes = self.holes.in_crs(crs)
        plan, half = holes.coordinates[:, :2], getattr(holes, "spans", 0 * holes.coordinates)[:, :2] / 2
        near = cKDTree(places[:, :2]).query(plan)[0] <= np.hypot(*half.T) + 1e-4 * np.ptp(plan, axis=0).max()
        hidden = near if holes.groups is None else np.isin(holes.groups, holes.groups[near])
        if hidden.all():
            raise InputError("No well is left to calibrate the survey on. Hide whole boreholes or areas.")
        return replace(self, holes=self.holes.select(~hidden)) if hidden.any() else self

    def __repr__(self) -> str:
        return f"<SoftData: {self.summary}>"


def _called(key: Any) -> str:
    return facies_called(f"{key:g}" if isinstance(key, float) else str(key))


def _subject(key: Any, source: Any) -> str:
    return f"Soft data: {titled('the probability', getattr(source, 'name', ''))} of {_called(key)}"


def _named(source: Any) -> bool:
    return isinstance(source, Points) and source.legend is not None


def _in_cells(source: Any, grid: Grid, subject: str, note: Note) -> np.ndarray:
    """A flat array. Points that share a cell give their mean."""
    if isinstance(source, Raster):
        return np.clip(source.values_on(grid, subject).ravel(), 0, 1)
    points = replace(source, notes=()).informed(note).for_run(Variable(), grid).in_crs(grid.crs)
    if points.coordinates.shape[1] < grid.ndim:
        raise InputError(f"{subject} has no z, but the grid is 3-D. Give the elevations of its points.")
    cells = grid.locate(points.coordinates)
    if (lost := cells < 0).all():
        raise InputError(f"{subject} has no point in the grid ({grid.describe_extent()}). Check its CRS.")
    if lost.any():
        note(f"{subject}: dropped {count(int(lost.sum()), 'point')} outside the grid ({listing(points.labels[lost])}).")
    sums, counts = (np.bincount(cells[~lost], own, grid.size) for own in (points.values[~lost], None))
    return np.clip(sums / np.where(counts > 0, counts, np.nan), 0, 1)  # type: ignore[no-any-return]
