"""How often one facies follows another, one lag away along each axis."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....data.points import Points, facies_codes
from ....data.proportions import SLACK, target_proportions
from ....data.raster import MAX_CATEGORIES, Raster
from ....errors import InputError, count, listing, titled
from ....grids.variable import Legend, Variable
from ....parameters import Parameter, chose, numbers, settle

AXES = "xyz"
FLOOR = 1e-7  # added to every probability, so that a contact never seen is very costly and not infinitely so
TOLERANCE = Parameter(
    "Lag tolerance",
    float,
    0.5,
    "Two points make a pair when their distance is within this share of the lag.",
    minimum=0,
    maximum=0.99,
)
ANGLE = Parameter(
    "Angle tolerance",
    float,
    30.0,
    "A pair of points may turn this many degrees away from an axis. 45 uses every direction of the plane.",
    minimum=0,
    maximum=45,
    advanced=True,
    unit="°",
)


@dataclass(frozen=True, eq=False, repr=False)
class Transitions:
    """The joint probabilities of the facies at two places that lie one lag apart.

    Parameters
    ----------
    categories : sequence
        These are the facies of the rows and columns, as codes or names. They are stored by ascending code.
    x, y, z : array (facies, facies), optional
        The row is the facies at a place, and the column is the facies one lag to the east, to the north or above.
        Give counts, joint probabilities, or rows that each sum to 1 or 100. A direction may be left out.
    lag : float or tuple
        Give one number in map units, or one for each axis.
    proportions : dict, optional
        It gives the share of each facies. The default is the mean of the tables' margins.

    Examples
    --------
    >>> Transitions(["clay", "sand"], x=[[0.9, 0.1], [0.3, 0.7]]).x.round(3).tolist()
    [[0.675, 0.075], [0.075, 0.175]]
    """

    categories: Any
    x: Any = None
    y: Any = None
    z: Any = None
    lag: Any = 1.0
    proportions: Any = None
    legend: Legend | None = None
    pairs: tuple[int, ...] = ()  # counted along each axis, where they come from data

    def __post_init__(self) -> None:
        codes, legend = facies_codes(self.categories, "Transitions")
        if codes.ndim != 1 or len(codes) < 2 or len(np.unique(codes)) < len(codes) or np.isnan(codes).any():
            raise InputError("Transitions need two or more facies, each named once. Check the data or the list.")
        order = np.argsort(codes)
        settle(self, categories=tuple(codes[order].tolist()), legend=legend or self.legend)
        if self.proportions is not None and not isinstance(self.proportions, Mapping):
            raise InputError("Transitions: give the proportions by facies, as in {'clay': 0.6, 'sand': 0.4}.")
        shares = None if self.proportions is None else target_proportions(self.proportions, self.variable)
        for axis in AXES:
            if getattr(self, axis) is not None:
                settle(self, **{axis: _joint(getattr(self, axis), order, shares, f"Transitions along {axis}")})
        if not self.tables:
            raise InputError("Transitions: no direction is given. Give a table for x, y or z.")
        if shares is None:
            shares = np.mean([table.sum(axis=side) for table in self.tables.values() for side in (0, 1)], axis=0)
        if shares.min() <= 0:
            raise InputError(
                f"Transitions: {self.variable.label(self.categories[shares.argmin()])} never occurs. Remove it."
            )
        lags = _lags(self.lag)
        if any(lags[axis] is None for axis in self.tables):
            raise InputError(f"Transitions: give a lag for each of {listing(AXES[axis] for axis in self.tables)}.")
        settle(self, lag=lags, proportions=dict(zip(self.categories, shares.tolist())))

    @classmethod
    def from_raster(cls, image: Raster, step: int = 1) -> Transitions:
        """Count the pairs of cells that lie ``step`` cells apart. Cells without data take no part."""
        if not isinstance(image, Raster):
            raise InputError(f"Transitions.from_raster takes a Raster, not a {type(image).__name__}.")
        step = Parameter("The step", int, 1, "", minimum=1).check("step", step)
        subject = titled("Raster", image.name)
        codes, index = facies_index(image.values.reshape(image.grid.shape3d), subject)
        tables = []
        for along in (index.transpose(2, 0, 1), index.transpose(1, 0, 2)[::-1], index[::-1]):
            tables.append(pair_counts(along[:-step], along[step:], len(codes)))
        if not np.any(tables):
            raise InputError(f"{subject} has no two cells with data {count(step, 'cell')} apart. Use a smaller step.")
        return cls._counted(codes, index, tables, [step * size for size in image.grid.cell], image.legend)

    @classmethod
    def from_points(cls, points: Points, lag: Any = None, tolerance: float = 0.5, angle: float = 30.0) -> Transitions:
        """Count the pairs of well samples or scattered points that lie about one lag apart.

        A direction without pairs is missing from the result, and each other takes the mean lag of its pairs.

        Parameters
        ----------
        points : Points or boreholes
            Their values are facies.
        lag : float or tuple, optional
            Give one number in map units, or one for each axis with None for an axis to leave out. The default is
            the distance within which three points in four have a neighbour.
        tolerance : float
            The distance of a pair may differ from the lag by this share of it.
        angle : float
            A pair may turn this many degrees from its axis, once each axis is measured in its own lags.
        """
        from scipy.spatial import cKDTree

        if not isinstance(points, Points):
            raise InputError(f"Transitions.from_points takes Points, not a {type(points).__name__}.")
        points = points.composites()
        tolerance, angle = TOLERANCE.check("tolerance", tolerance), ANGLE.check("angle", angle)
        codes, index = facies_index(points.values, points.subject)
        distinct = np.unique(points.coordinates[index >= 0], axis=0)
        if len(distinct) < 2:
            raise InputError(f"{points.subject} all lie in one place. For a well, give the elevations.")
        spacing = float(np.quantile(cKDTree(distinct).query(distinct, 2)[0][:, 1], 0.75))
        lags = _lags(chose("lag", spacing) if lag is None else lag)[: points.coordinates.shape[1]]
        if not any(lags):
            raise InputError(f"{points.subject} have no z. Give a lag along x or y.")
        units = np.array([size or min(filter(None, lags)) for size in lags])
        places = (points.coordinates - points.coordinates.min(axis=0)) / units
        tree, reach = cKDTree(places), 1 + tolerance + 1e-6
        if tree.count_neighbors(tree, reach) > 2e7:
            raise InputError(f"{points.subject}: over ten million pairs lie within the lag. Use a shorter one.")
        pairs = tree.query_pairs(reach, output_type="ndarray").reshape(-1, 2)
        pairs = pairs[(index[pairs] >= 0).all(axis=1)]
        steps = places[pairs[:, 1]] - places[pairs[:, 0]]
        lengths = np.linalg.norm(steps, axis=1)
        usable = (lengths >= 1 - tolerance - 1e-6) & (
            abs(steps).max(axis=1) >= lengths * np.cos(np.radians(angle)) - 1e-6
        )
        tables, means = [], []
        for axis, size in enumerate(lags):
            keep = usable & (abs(steps).argmax(axis=1) == axis) & (size is not None)
            tail, head = np.where(steps[keep, axis] > 0, pairs[keep].T, pairs[keep].T[::-1])
            tables.append(pair_counts(index[tail], index[head], len(codes)))
            means.append(float(lengths[keep].mean() * units[axis]) if keep.any() else None)
        if not np.any(tables):
            raise InputError(
                f"{points.subject}: no two points lie one lag apart along an axis. Their typical spacing is "
                f"{spacing:.4g}; use a lag near that, or wider tolerances."
            )
        return cls._counted(codes, index, tables, means, points.legend)

    @classmethod
    def _counted(
        cls, codes: np.ndarray, index: np.ndarray, tables: list[np.ndarray], lags: Any, legend: Legend | None
    ) -> Transitions:
        shares = np.bincount(index[index >= 0]) / (index >= 0).sum()
        joint: dict[str, Any] = {axis: table / table.sum() for axis, table in zip(AXES, tables) if table.any()}
        pairs = tuple(int(table.sum()) for table in tables)
        return cls(codes, **joint, lag=lags, proportions=dict(zip(codes, shares)), legend=legend, pairs=pairs)

    @property
    def variable(self) -> Variable:
        return Variable("facies", self.categories, self.legend)

    @property
    def tables(self) -> dict[int, np.ndarray]:
        """The directions that are known, by axis number."""
        return {number: getattr(self, axis) for number, axis in enumerate(AXES) if getattr(self, axis) is not None}

    def consistent(self) -> dict[int, np.ndarray]:
        """The tables, floored and scaled until all their margins are the proportions, as stationarity demands."""
        shares, result = np.array(list(self.proportions.values())), {}
        for axis, table in self.tables.items():
            unseen = np.outer(shares, shares) / self.pairs[axis] if self.pairs else 0.0  # one more pair, of any kind
            table, columns = table + unseen + FLOOR, np.ones(len(shares))
            for _ in range(20_000):
                rows = shares / (table @ columns)
                margin = rows @ table
                if abs(margin * columns - shares).max() < 1e-11:
                    break
                columns = shares / margin
            result[axis] = rows[:, None] * table * columns
        return result

    def __repr__(self) -> str:
        directions = ", ".join(f"{AXES[axis]} at {self.lag[axis]:.4g}" for axis in self.tables)
        return f"<Transitions of {len(self.categories)} facies: {directions}>"


def facies_index(values: np.ndarray, subject: str) -> tuple[np.ndarray, np.ndarray]:
    """The distinct codes, and the position of each value among them; -1 for no data."""
    codes = np.unique(values[~np.isnan(values)])
    if not 2 <= len(codes) <= MAX_CATEGORIES:
        raise InputError(
            f"{subject}: there must be 2 to {MAX_CATEGORIES} facies, not {count(len(codes), 'distinct value')}. "
            "Choose data that hold facies."
        )
    return codes, np.where(np.isnan(values), -1, np.searchsorted(codes, values))


def pair_counts(tail: np.ndarray, head: np.ndarray, total: int) -> np.ndarray:
    both = (tail >= 0) & (head >= 0)
    return np.bincount(tail[both].astype(np.int64) * total + head[both], minlength=total**2).reshape(total, total)


def _lags(given: Any) -> tuple[float | None, ...]:
    items = list(given) if isinstance(given, (list, tuple, np.ndarray)) else [given] * 3
    lags = [Parameter("The lag", float, None, "").check("lag", item) for item in items]
    if len(lags) not in (2, 3) or not any(lags) or any(size is not None and size <= 0 for size in lags):
        raise InputError(f"The lag must be a positive number, or one for each axis, not {given!r}.")
    return (*lags, None)[:3]


def _joint(given: Any, order: np.ndarray, shares: np.ndarray | None, subject: str) -> np.ndarray:
    table, total = numbers(given, subject), len(order)
    if table.shape != (total, total) or not (np.isfinite(table).all() and table.min() >= 0 and table.any()):
        raise InputError(f"{subject}: give {total} rows of {total} numbers, none negative, for the {total} facies.")
    table = table[np.ix_(order, order)]
    sums = table.sum(axis=1)
    if not any((abs(sums / whole - 1) <= SLACK).all() for whole in (1, 100)):
        if all(abs(table.sum() / whole - 1) > 5 * SLACK for whole in (1, 100)) and (table != table.round()).any():
            raise InputError(
                f"{subject}: the rows sum to {listing(sums.round(4).tolist(), 12)}. Make each row sum to 1, or the "
                "whole table, or give counts."
            )
        return table / table.sum()
    table = table / sums[:, None]
    if shares is None:
        system = np.vstack([table.T - np.eye(total), np.ones(total)])
        shares, _, rank, _ = np.linalg.lstsq(system, np.eye(total + 1)[-1], rcond=1e-10)
        if rank < total or shares.min() < 1e-9:
            raise InputError(f"{subject}: some facies are never reached from the others. Give the proportions too.")
    return shares[:, None] * table
