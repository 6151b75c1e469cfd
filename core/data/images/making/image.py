"""The public function, and the way from a recipe to its image."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ....console import Progress, with_progress
from ....errors import InputError, listing
from ....grids.grid import Grid
from ....parameters import chose, declared
from ....progress import Task
from ...boreholes.boreholes import Boreholes, as_boreholes
from ...points import Points
from ...raster import Raster
from .facies import Facies, drawn_thicknesses, facies_of, logged_thicknesses
from .placing import placed, stacked
from .recipe import KINDS, Numbers, Recipe, unused, view_of

_MISSED = 0.02  # a share that is off by more is told


def make_image(
    kind: str,
    shares: Any = None,
    *,
    background: Any = None,
    levee: Any = None,
    data: Any = None,
    progress: Progress = None,
    **numbers: Any,
) -> Raster:
    """Return a training image of facies, made from the sizes of its bodies in map units.

    Parameters
    ----------
    kind : {"meandering", "braided", "lenses", "lobes", "beds", "fractures"}
        The first two are channels.
    shares : float or dict, optional
        Give the share of the bodies, or the shares by facies, as in ``{"sand": 0.3, "silt": 0.1}``.
    background : name or code, optional
        The bodies lie in this facies, which takes the share that is left. By default it is a fine-grained one.
    levee : name or code, optional
        This facies lies along the banks of channels, or around other bodies, as widely as its share allows.
    data : Points or boreholes, optional
        The image takes their facies, and their shares unless you give some. Boreholes also give the thicknesses, so
        that holes through the image would meet beds as thick as theirs. The image lies beside the data, in their CRS.
    progress : bool or callable, optional
        It means the same as in ``simulate``.

    Examples
    --------
    >>> image = make_image("meandering", {"sand": 0.3, "silt": 0.1}, levee="silt", width=60, azimuth=30, cell_size=10)
    >>> round(float((image.values == 1).mean()), 1)
    0.3
    """
    if unknown := numbers.keys() - declared(Recipe).keys():
        raise InputError(f"make_image takes no {listing(sorted(unknown))}. It takes {listing(declared(Recipe), 20)}.")
    recipe = Recipe(kind, **numbers)
    return with_progress(lambda task: made(recipe, shares, background, levee, data, task), progress)


def made(recipe: Recipe, shares: Any, background: Any, levee: Any, data: Any, task: Task) -> Raster:
    if not (data is None or isinstance(data, Points)):
        raise InputError(f"data must be Points or boreholes, not {type(data).__name__}. Use read_points.")
    holes = None
    if data is not None:
        data = data.informed(task.note)
        holes = as_boreholes(data)
    if levee is not None and recipe.kind == "beds":
        raise InputError("Levees: beds have none. Leave them out, and the facies gets beds of its own.", about="levee")
    facies = facies_of(KINDS[recipe.kind], shares, background, levee, data if holes is None else holes, task.note)
    chose("shares", ", ".join(f"{name}: {share:.2g}" for name, share in zip(facies.names[1:], facies.shares[1:])))
    chose("background", facies.names[0])
    view = view_of(recipe.kind, recipe.view, holes is not None)
    if idle := [name for name in sorted(unused(recipe.kind, view)) if getattr(recipe, name) is not None]:
        task.note(f"A map has no use for {listing(idle)}. For a 3-D image, choose the view 'block'.")
    logged = _logged(recipe, view, holes, facies)
    numbers = replace(recipe, view=view).completed(None if logged is None else float(np.nanmin(logged[1:])))
    grid = numbers.grid()
    values = _drawn(numbers, grid, facies, logged, task)
    for name, asked, got in zip(facies.names, facies.shares, np.bincount(values.ravel(), minlength=99) / values.size):
        if name != facies.names[0] and abs(got - asked) > min(_MISSED, asked / 2):
            beside = facies.levees and name == facies.names[-1]
            remedy = "Levees reach no farther; give them less." if beside else "Make the image larger."
            task.note(f"The image has {got:.1%} of '{name}', where {asked:.1%} were asked for. {remedy}")
    if view == "section":
        grid = Grid(grid.nx, grid.nz, cell=grid.cell[::2])
    elif data is not None:
        west, south = data.coordinates[:, :2].min(axis=0) - (1.2 * grid.nx * grid.cell[0], 0)
        grid = replace(grid, origin=(west - 0.1 * np.ptp(data.coordinates[:, 0]), south, 0), crs=data.crs)
    return Raster(np.array(facies.codes)[values].reshape(grid.shape), grid, True, recipe.kind, facies.legend)


def _logged(recipe: Recipe, view: str, holes: Boreholes | None, facies: Facies) -> np.ndarray | None:
    """The thicknesses that the holes ask of each facies, if they are to give them. That of levees is NaN."""
    if holes is None or view == "map" or recipe.thickness is not None or recipe.kind == "fractures":
        return None
    logged = logged_thicknesses(holes, facies.codes)
    for name, thickness in zip(facies.names[1 : len(logged) - facies.levees], logged[1:]):
        if not thickness > 0:
            raise InputError(
                f"Thickness: {holes.subject} show no top or base of '{name}'. Give a thickness.", about="thickness"
            )
    return np.append(logged[:-1], np.nan) if facies.levees else logged


def _drawn(numbers: Numbers, grid: Grid, facies: Facies, logged: np.ndarray | None, task: Task) -> np.ndarray:
    shares = facies.shares
    thicknesses = np.full(len(shares), numbers.thickness)
    if numbers.kind == "beds":
        thicknesses[0] *= shares[0] / (1 - shares[0])  # a bed of the background lies between any two others
        if logged is not None:
            thicknesses = np.where(logged > 0, logged * np.cos(np.radians(min(numbers.dip, 80))), thicknesses)
        return stacked(numbers, grid, shares, thicknesses, task)
    if logged is None:
        return placed(numbers, grid, shares, thicknesses, facies.levees, task)
    # Holes meet bodies off their thickest part, and meet several as one bed, so the image is logged and drawn again.
    thicknesses = 1.4 * np.where(logged > 0, logged, thicknesses)
    thicknesses[0] = thicknesses[1]
    for turn in range(3):
        values = placed(numbers, grid, shares, thicknesses, facies.levees, task.part(turn / 3, (turn + 1) / 3))
        ratios = np.nan_to_num(logged / drawn_thicknesses(values, grid.cell[2], len(shares)), nan=1)[1:]
        if np.abs(ratios - 1).max() < 0.05:
            chose("thickness", float(thicknesses[1]))
            break
        thicknesses[1:] *= np.clip(ratios, 0.3, 3)
    else:
        if np.abs(ratios - 1).max() > 0.2:
            task.note("The beds of the image are over 20 % off those of the holes. Use thinner layers, or more height.")
    return values
