"""Values measured at points."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError, count, listing, titled
from ..parameters import numbers, settle
from .crs import crs_text, differ, reproject


@dataclass(frozen=True, eq=False, repr=False)
class Points:
    """Values at points.

    Parameters
    ----------
    coordinates : array (n, 2) or (n, 3)
        x, y and z, in map units.
    values : array (n,)
        Numbers or facies codes. A run drops points whose value is NaN, and says so.
    crs : optional
        A run reprojects the points when this differs from the grid's.
    name, labels : optional
        What messages call the set, and each point. Labels default to 1, 2, 3, …

    Examples
    --------
    >>> len(Points([(10.5, 3.5), (40.0, 12.0)], [1, 0]))
    2
    """

    coordinates: np.ndarray
    values: np.ndarray
    crs: Any = None
    name: str = field(default="", compare=False)
    labels: Any = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)  # what reading left out; the run reports it

    def __post_init__(self) -> None:
        coordinates = numbers(self.coordinates, f"{self.subject}: the coordinates")
        values = np.atleast_1d(numbers(self.values, f"{self.subject}: the values"))
        if coordinates.size == 0:
            raise InputError(f"{self.subject}: there are no points. Add some, or leave the points out.")
        coordinates = np.atleast_2d(coordinates)
        if coordinates.ndim != 2 or coordinates.shape[1] not in (2, 3):
            raise InputError(f"{self.subject}: coordinates must be (n, 2) or (n, 3), not {coordinates.shape}.")
        labels = np.arange(1, len(coordinates) + 1) if self.labels is None else np.asarray(self.labels)
        for noun, given in (("values", values), ("labels", labels)):
            if given.shape != (len(coordinates),):
                raise InputError(f"{self.subject}: {count(len(coordinates), 'point')} but {given.size} {noun}.")
        broken = ~np.isfinite(coordinates).all(axis=1) | np.isinf(values)
        if broken.any():
            raise InputError(
                f"{self.subject}: a coordinate is missing, or a number infinite, at {listing(labels[broken])}. "
                "Correct or remove those points."
            )
        settle(self, coordinates=coordinates, values=values, labels=labels, crs=crs_text(self.crs))

    @property
    def subject(self) -> str:
        return titled("Points", self.name)

    def select(self, keep: np.ndarray) -> Points:
        return replace(self, coordinates=self.coordinates[keep], values=self.values[keep], labels=self.labels[keep])

    def in_crs(self, crs: str | None) -> Points:
        if not differ(self.crs, crs):
            return self
        return replace(self, coordinates=reproject(self.coordinates, self.crs, crs, self.subject), crs=crs)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<{self.subject}, {len(self)} in {self.coordinates.shape[1]}-D>"
