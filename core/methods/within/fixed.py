"""Domains that are the same in every realization, as a method: a raster of codes, or polygons by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from ...contract import Method, Sampler
from ...data.conditioning import Conditioning
from ...data.raster import MAX_CATEGORIES, Raster
from ...errors import InputError, count, listing, titled
from ...grids.footprints import polygon_footprints, polygon_parts
from ...grids.grid import Grid
from ...grids.variable import Legend, Variable
from ...progress import Note, Task


def checked_domains(given: Any) -> Raster | dict[str, Any]:
    """A raster of codes, or for each name one GeoJSON MultiPolygon or None."""
    if isinstance(given, Raster):
        if not given.categorical and len(given.categories) > MAX_CATEGORIES:
            raise InputError(f"{titled('Raster', given.name)} holds measurements, not domains. Reclassify it.")
        if not given.categories:
            raise InputError(f"{titled('Raster', given.name)} holds no data. Check its no-data value.")
        return given if given.categorical else replace(given, categorical=True)
    if not isinstance(given, Mapping) or not given or "type" in given:
        raise InputError(
            f"The parent must be a method, a Raster of codes, or polygons by name as in {{'ore': polygon}}, not "
            f"{given!r:.80}. Boreholes become a parent as Stratigraphy(holes) or Plurigaussian(holes)."
        )
    if len(rest := [name for name, shapes in given.items() if shapes is None]) > 1:
        raise InputError(f"Only one domain can take the rest of the grid, but {listing(rest)} have no polygons.")
    return {
        str(name): None if shapes is None else _joined(shapes, f"Domain '{name}'") for name, shapes in given.items()
    }


def _joined(shapes: Any, subject: str) -> dict[str, Any]:
    listed = isinstance(shapes, (list, tuple)) and len(shapes) > 0
    is_ring = listed and isinstance(shapes[0], (list, tuple, np.ndarray)) and isinstance(shapes[0][0], Real)
    parts = [
        part for shape in (shapes if listed and not is_ring else [shapes]) for part in polygon_parts(shape, subject)
    ]
    return {"type": "MultiPolygon", "coordinates": [[ring[:, :2] for ring in part] for part in parts]}


@dataclass(frozen=True, eq=False)
class Fixed(Method):
    title = "Fixed domains"
    accepts = ()
    sees_layers = True

    domains: Any  # as checked_domains gives them

    @property
    def variables(self) -> tuple[Variable, ...]:
        if isinstance(self.domains, Raster):
            return (Variable("domain", self.domains.categories, self.domains.legend, auxiliary=True),)
        entries = tuple((float(code), "", name) for code, name in enumerate(self.domains, 1))
        return (Variable("domain", tuple(code for code, _, _ in entries), Legend(entries), auxiliary=True),)

    def in_words(self, grid: Grid) -> list[str]:
        variable = self.variables[0]
        source = "a map" if isinstance(self.domains, Raster) else "polygons"
        names = listing(map(variable.label, variable.categories or ()), MAX_CATEGORIES)
        return [f"The domains ({names}) come from {source}. They are the same in every realization."]

    def refusals(self, grid: Any, data: Sequence[Conditioning]) -> Iterator[str]:
        return iter(())

    def prepare(self, grid: Grid, data: Sequence[Conditioning], task: Task) -> Sampler:
        if isinstance(self.domains, Raster):
            codes = self.domains.values_on(grid, titled("The raster of domains", self.domains.name))
        else:
            codes = np.broadcast_to(self._burnt(grid, task.note).reshape(grid.ny, grid.nx), grid.shape)
        if not (~np.isnan(codes) & grid.active).any():
            raise InputError(f"No domain covers a cell of the grid ({grid.describe_extent()}). Check their CRS.")
        if gaps := int((np.isnan(codes) & grid.active).sum()):
            task.note(f"No domain covers {count(gaps, 'cell')} of the grid, which therefore stay empty.")
        return _Same(np.where(grid.active, codes, np.nan))

    def _burnt(self, grid: Grid, note: Note) -> np.ndarray:
        codes, rest = np.full(grid.nx * grid.ny, np.nan), np.nan
        for code, (name, shape) in enumerate(self.domains.items(), 1):
            if shape is None:
                rest = code
                continue
            cells = polygon_footprints(grid, [shape], f"Domain '{name}'")[0].cells
            free = np.isnan(codes[cells])
            if not len(cells):
                note(f"Domain '{name}' covers no cell of the grid.")
            elif not free.all():
                note(
                    f"Domain '{name}' overlaps earlier ones in {count(int((~free).sum()), 'column')}, which they keep."
                )
            codes[cells[free]] = code
        return np.where(np.isnan(codes), rest, codes)

    def at(self, places: np.ndarray, grid: Grid) -> np.ndarray:
        """The code at each place itself, which near a border need not be its cell's. NaN where the cell must tell."""
        codes = np.full(len(places), np.nan)
        if isinstance(self.domains, Raster):
            own = self.domains.grid
            if own.ndim == 2 and own.has_units:
                cells = own.locate(own.own_coordinates(places[:, :2], grid.crs, "The data"))
                codes = np.where(cells >= 0, self.domains.values.ravel()[cells], np.nan)
            return codes
        shapes = list(self.domains.values())
        codes[:] = shapes.index(None) + 1 if None in shapes else np.nan
        for code, shape in reversed(list(enumerate(shapes, 1))):
            for part in shape["coordinates"] if shape else ():
                codes[np.logical_xor.reduce([_encloses(ring, places) for ring in part])] = code
        return codes


def _encloses(ring: np.ndarray, places: np.ndarray) -> np.ndarray:
    """By the number of edges that lie to the east."""
    inside, (x, y) = np.zeros(len(places), bool), places[:, :2].T
    for (x0, y0), (x1, y1) in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist()):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


class _Same(Sampler):
    def __init__(self, codes: np.ndarray) -> None:
        self.codes = codes

    def draw(self, seed: np.random.SeedSequence, task: Task) -> np.ndarray:
        return self.codes[None].copy()
