"""How much of each cell lies in each zone, and the sums over the zones that follow from it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError, count, listing
from ...grids.footprints import Footprint
from ...grids.pieces import Pieces
from ...parameters import numbers
from ...progress import Note, Task
from ...runs.ensemble.ensemble import Ensemble

_SLIVER = 1e-4  # of a piece: surfaces are stored in single precision


class Span(NamedTuple):
    """A range of depths below the ground, or of elevations."""

    low: float = -np.inf
    high: float = np.inf
    below_ground: bool = False


class Zone(NamedTuple):
    """A part of the plan, between two elevations."""

    footprint: Footprint
    bottom: float = -np.inf
    top: float = np.inf


class Cover:
    """The pieces of ground in each zone and span, as flat arrays. A sum has one place for each pair of them.

    A run that was averaged into blocks is measured on the ground that was simulated, so that a block at its edge
    counts only by the part that it has there.
    """

    def __init__(
        self,
        pieces: Pieces,
        ensemble: Ensemble,
        zones: Sequence[Zone],
        task: Task,
        spans: Sequence[Span] = (Span(),),
        depth: np.ndarray | None = None,
        density: np.ndarray | None = None,
        sliced: bool = False,
    ) -> None:
        """The depth and the density are flat arrays on the ground's cells. Only a sliced one has ``shares_between``."""
        self.shape = len(zones), len(spans)
        self.incomplete = np.zeros(len(zones), bool)  # whether part of the zone was not simulated
        parts: list[tuple[np.ndarray, ...]] = []
        slices: list[tuple[np.ndarray, ...]] = []
        for number, (footprint, bottom, top) in enumerate(zones):
            task.update()
            places, planes = footprint.cells, pieces.planes(footprint.cells, depth)
            areas = pieces.areas[places] * (1 if footprint.weights is None else footprint.weights)
            for position, span in enumerate(spans):
                low, high = (planes[:, :1] - span.high, planes[:, :1] - span.low) if span.below_ground else span[:2]
                clipped = np.clip(np.clip(planes, bottom, top), low, high)
                cut = pieces.cut(places, clipped)
                sizes, first = areas[cut.rows] * cut.heights, np.diff(cut.rows, prepend=-1) > 0
                masses = sizes[:0] if density is None else sizes * density[pieces.cells(pieces.ground, cut)]
                owner = np.full(len(sizes), number * len(spans) + position, np.int64)
                parts.append((owner, pieces.cells(ensemble.grid, cut), sizes, masses, first, areas[cut.rows[first]]))
                if sliced:
                    slices.append((pieces.columns[cut.places], clipped[cut.rows, cut.layers], cut.heights))
                if position == 0:
                    self.incomplete[number] = footprint.clipped or _lacks(pieces, zones[number], clipped, cut)
        self.owners, self.cells, self.sizes, self.masses, first, self.areas = map(np.concatenate, zip(*parts))
        self.starts = np.flatnonzero(first)  # of each column
        self._slices = list(map(np.concatenate, zip(*slices)))
        self.covered = self.sums(self.sizes)
        self.empty = self.sums(None) == 0

    def sums(self, weights: np.ndarray | None) -> np.ndarray:
        return np.bincount(self.owners, weights, self.shape[0] * self.shape[1]).reshape(self.shape)

    def shares_between(self, upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
        """How much of each piece lies between two surfaces on the ground's plan."""
        columns, tops, heights = self._slices
        inside = np.minimum(upper.ravel()[columns], tops) - np.maximum(lower.ravel()[columns], tops - heights)
        return np.where(inside > _SLIVER * heights, inside / heights, 0)

    def sums_above(self, ranks: np.ndarray, total: int, weights: np.ndarray) -> np.ndarray:
        """As (zone, span, level). The rank of a piece is how many of the total of levels it passes."""
        return self._above(self.owners, ranks, total, weights)

    def areas_above(self, ranks: np.ndarray, total: int) -> np.ndarray:
        """The same for the plan: a column counts if any of its pieces does."""
        return self._above(self.owners[self.starts], np.maximum.reduceat(ranks, self.starts), total, self.areas)

    def _above(self, owners: np.ndarray, ranks: np.ndarray, total: int, weights: np.ndarray) -> np.ndarray:
        sums = np.bincount(owners * (total + 1) + ranks, weights, self.covered.size * (total + 1))
        return sums.reshape(*self.shape, total + 1)[..., :0:-1].cumsum(axis=-1)[..., ::-1]

    def tell(self, names: Sequence[str], extent: str, note: Note) -> None:
        """Of the polygons, which are the first zones, that lie outside the run."""
        empty = self.empty[: len(names), 0]
        if empty.all():
            raise InputError(f"Polygons: none covers a simulated cell ({extent}). Check their CRS.")
        for which, text in (
            (empty, "No simulated cell lies in {}, so the figures are empty."),
            (
                self.incomplete[: len(names)] & ~empty,
                "Only part of {} was simulated, and the figures are of that part.",
            ),
        ):
            if which.any():
                note(text.format(f"{count(int(which.sum()), 'polygon')} ({listing(np.array(names)[which])})"))


def _lacks(pieces: Pieces, zone: Zone, planes: np.ndarray, cut: Any) -> bool:
    """Whether the zone holds cells outside the mask, or reaches more than half a layer beyond the grid."""
    ground = pieces.ground
    if ground.ndim == 2:
        return not ground.active.ravel()[pieces.columns[zone.footprint.cells]].all()
    slack, found = ground.cell[2] / 2, np.bincount(cut.rows, cut.heights, len(planes))
    beyond = -np.inf < zone.bottom < planes.min(initial=np.inf) - slack
    beyond = beyond or np.inf > zone.top > planes.max(initial=-np.inf) + slack
    pinched = not ground.columns.filled[pieces.columns[zone.footprint.cells]].all()
    return bool(beyond or pinched or (planes[:, 0] - planes[:, -1] - found > 1e-3 * slack).any())


def pieces_of(ensemble: Ensemble) -> Pieces:
    return Pieces(ensemble.record.ground or ensemble.grid, ensemble.grid)


def whole_site(pieces: Pieces) -> Zone:
    return Zone(Footprint(np.arange(len(pieces.areas))))


def polygon_zones(pieces: Pieces, polygons: Iterable[Any], z_ranges: Any, task: Task) -> list[Zone]:
    footprints = pieces.footprints(_cancellable(polygons, task), "Polygons")
    if not footprints:
        raise InputError("Polygons: there are none. Give a list of polygons.")
    if pieces.ground.ndim == 2 and z_ranges is not None:
        raise InputError("Polygons: bottoms and tops need a 3-D run. Leave them out.")
    ends = numbers((-np.inf, np.inf) if z_ranges is None else z_ranges, "Polygons: the bottoms and tops")
    if ends.shape not in ((2,), (len(footprints), 2)) or not (ends[..., 0] < ends[..., 1]).all():
        raise InputError("Polygons: each needs a bottom, and a top above it. Correct them.")
    return [Zone(item, *own) for item, own in zip(footprints, np.broadcast_to(ends, (len(footprints), 2)))]


def overlap(zones: Sequence[Zone]) -> bool:
    """Whether some polygons share ground. Less than a cell of it may go unseen."""
    for level in {zone.bottom for zone in zones}:
        met = [zone.footprint for zone in zones if zone.bottom <= level < zone.top]
        places = np.concatenate([item.cells for item in met])
        shares = np.concatenate([np.empty(0) if item.weights is None else item.weights for item in met])
        if np.bincount(places, shares).max(initial=0) > 1.01:  # digitized neighbours overlap by slivers
            return True
    return False


def _cancellable(items: Iterable[Any], task: Task) -> Iterator[Any]:
    for item in items:
        task.update()
        yield item
