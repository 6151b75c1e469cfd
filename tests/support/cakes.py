"""Methods whose results are known, as parents and children of Within."""

from dataclasses import dataclass

import numpy as np

from georealize.core.contract import Method, Realization, Sampler
from georealize.core.grids.variable import Legend, Variable


@dataclass(frozen=True, eq=False)
class Cake(Method, Sampler):
    """Units between the surfaces that a function makes from a random generator, and from the x and y of the columns."""

    title, accepts, sees_layers = "Cake", ("points",), True

    names: tuple
    planes: object = None
    grid: object = None

    @property
    def variables(self):
        codes = tuple(np.arange(1.0, len(self.names) + 1).tolist())
        return (Variable("unit", codes, Legend(tuple((c, "", n) for c, n in zip(codes, self.names))), stack=codes),)

    def prepare(self, grid, data, task):
        return Cake(self.names, self.planes, grid)

    def draw(self, seed, task):
        return self.realize(seed, task).values

    def realize(self, seed, task):
        x, y, z = (axis.reshape(self.grid.shape) for axis in self.grid.centres().T)
        planes = np.minimum.accumulate([own + 0 * x[0] for own in self.planes(np.random.default_rng(seed), x[0], y[0])])
        codes = 1.0 + (z[None] < planes[1:-1, None]).sum(axis=0)
        return Realization(np.where(z < planes[0], codes, np.nan)[None], planes)


@dataclass(frozen=True, eq=False)
class Ruler(Method, Sampler):
    """Each cell holds how far down its grid it lies, in layers or as a share."""

    title, accepts, variables = "Ruler", (), (Variable(),)

    share: bool = False
    shape: tuple = ()

    def prepare(self, grid, data, task):
        return Ruler(self.share, grid.shape)

    def draw(self, seed, task):
        layers = np.indices(self.shape, float)[:1]
        return (layers + 0.5) / self.shape[0] if self.share else layers
