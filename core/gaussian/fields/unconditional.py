"""Unconditional fields of one variable or several, as the samplers draw them."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...grids.grid import Grid
from ...progress import Task
from ..covariance.coregionalization import Coregionalization
from ..covariance.model import Model, Nugget
from ..sites import Sites, add_to, shape_of, spacing
from .bands import BandFields, Drawn, line_count
from .embedding import Embedding


class EmbeddedFields:
    def __init__(self, model: Model, grid: Grid, places: np.ndarray, task: Task) -> None:
        self.embedding, self.cells = Embedding(model, grid, task), grid.locate(places)

    def draw(self, rng: np.random.Generator, task: Task) -> Drawn:
        field = self.embedding.draw(rng, task)
        return field.reshape(1, -1)[:, self.cells], lambda sites: field[None]


class MixedFields:
    """Several variables as mixtures of independent fields: as many of each structure as its matrix has rank."""

    def __init__(self, sources: list[Any], sills: np.ndarray, places: int) -> None:
        self.sources, self.places = sources, places
        deviations = np.sqrt(np.einsum("sii->i", sills))
        self.loadings = []
        for matrix in sills:
            sizes, directions = np.linalg.eigh(matrix / np.outer(deviations, deviations))
            used = sizes > 1e-4  # what a fit leaves in a direction that it found empty
            self.loadings.append(deviations[:, None] * directions[:, used] * np.sqrt(sizes[used]))

    @classmethod
    def of_bands(cls, model: Coregionalization, sites: Sites, places: np.ndarray, lines: int | None) -> MixedFields:
        shares = (np.einsum("sii->si", model.sills) / np.diag(model.total_sills)).max(axis=1)
        mesh, sources = spacing(sites), []
        for part, share in zip(model.structures, shares):
            count = lines or line_count(part, Nugget(1 / max(share, 1e-9)), mesh)
            sources.append(BandFields(part, sites, places, count))
        return cls(sources, model.sills, len(places))

    @classmethod
    def of_embeddings(cls, model: Coregionalization, grid: Grid, places: np.ndarray, task: Task) -> MixedFields:
        """Each structure takes what it can of the nugget, which helps a long range to embed."""
        sills, deviations = model.sills, np.sqrt(np.diag(model.total_sills))
        structured, nugget = (item / np.outer(deviations, deviations) for item in (sills[:-1].sum(axis=0), sills[-1]))
        share = max(np.linalg.eigvalsh(nugget)[0], 0) / max(np.linalg.eigvalsh(structured)[-1], 1e-9)
        sources = [EmbeddedFields(part + Nugget(share), grid, places, task) for part in model.structures]
        sills[-1] -= share * sills[:-1].sum(axis=0)
        return cls(sources, sills, len(places))

    def draw(self, rng: np.random.Generator, task: Task) -> Drawn:
        *structured, nugget = self.loadings
        drawn = [
            (column, *source.draw(rng, task)) for source, item in zip(self.sources, structured) for column in item.T
        ]
        at_places = nugget @ rng.standard_normal((nugget.shape[1], self.places))
        for column, values, _ in drawn:
            at_places += column[:, None] * values

        def sample(sites: Sites) -> np.ndarray:
            total = np.tensordot(nugget, rng.standard_normal((nugget.shape[1], *shape_of(sites))), 1)
            for column, _, at_sites in drawn:
                field = at_sites(sites)[0]
                for own, weight in zip(total, column):
                    add_to(own, field, task, weight)
            return total

        return at_places, sample
