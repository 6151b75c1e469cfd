"""Measurements that a forward model predicts from a whole realization, such as heads."""

from __future__ import annotations

import runpy
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, count, listing
from ..forward.flow.modflow_runs import described
from ..forward.model import Predict, Predictor
from ..grids.crs import crs_text, differ, reproject
from ..grids.grid import Grid
from ..grids.variable import Variable
from ..parameters import Parameter, numbers, settle, validate
from ..progress import Task

CALLS = Parameter(
    "Calls of the forward model",
    int,
    2000,
    "Each realization may call the forward model this many times. It stops earlier once it has its fit.",
    minimum=20,
    maximum=10_000_000,
    advanced=True,
    added_later=True,
)


@dataclass(frozen=True, eq=False)
class Function(Predictor):
    """A user's function. A run stores its name and its file, and never its code."""

    name: str
    file: str = field(default="", compare=False)
    variables: tuple[str, ...] = ()
    call: Any = field(default=None, repr=False, compare=False)
    agreed: bool = field(default=False, repr=False, compare=False)

    @classmethod
    def of(cls, given: Any, variables: tuple[str, ...]) -> Function:
        if callable(given):
            file = getattr(getattr(given, "__code__", None), "co_filename", "")
            name = getattr(given, "__qualname__", type(given).__name__)
            return cls(name, str(Path(file).absolute()) if file.endswith(".py") else "", variables, given, True)
        file, _, name = given.rpartition(":") if isinstance(given, str) else ("", "", "")
        if not file or not name.isidentifier():
            raise InputError(f"Measurements: give a function, or a text such as 'model.py:heads', not {given!r:.80}.")
        return cls(name, str(Path(file).expanduser().absolute()), variables, agreed=True)

    def bound(self, grid: Grid, variables: Sequence[Variable], task: Task) -> Predict:
        names, main = [item.name for item in variables], [item.name for item in variables if not item.auxiliary]
        if unknown := [name for name in self.variables if name not in names]:
            raise InputError(f"Measurements: there is no variable '{unknown[0]}'. The variables are {listing(names)}.")
        if not self.variables and len(main) > 1:
            raise InputError(f"Measurements: say with variable= which of {listing(main)} the function gets.")
        call, rows = self.call or self._imported(), [names.index(name) for name in self.variables or main]
        return lambda values, _: call(*values[rows])  # copies, so the function may write to them

    def _imported(self) -> Any:
        if not self.file or not self.name.isidentifier():
            raise InputError(
                f"Measurements: the function {self.name} was not defined at the top of a file, so it cannot be "
                "imported. Give the Measurements again, with the function itself."
            )
        sys.path.append(folder := str(Path(self.file).parent))  # for the modules beside it
        try:
            found = runpy.run_path(self.file).get(self.name)
        except (Exception, SystemExit) as error:
            raise InputError(f"Measurements: '{self.file}' cannot be imported ({cause(error)}). Mend it.") from None
        finally:
            with suppress(ValueError):
                sys.path.remove(folder)
        if not callable(found):
            raise InputError(f"Measurements: '{self.file}' has no function '{self.name}'. Check the name.")
        return found


@dataclass(frozen=True, eq=False)
class Joined(Predictor):
    parts: tuple[Predictor, ...]
    sizes: tuple[int, ...]

    @property
    def runs_code(self) -> bool:
        return any(part.runs_code for part in self.parts)

    def trusted(self) -> Predictor:
        return replace(self, parts=tuple(part.trusted() for part in self.parts))

    def bound(self, grid: Grid, variables: Sequence[Variable], task: Task) -> Predict:
        return _AllOf([part.bound(grid, variables, task) for part in self.parts], self.sizes)


@dataclass(frozen=True)
class _AllOf:
    parts: list[Predict]
    sizes: tuple[int, ...]

    def __call__(self, values: np.ndarray, task: Task) -> np.ndarray:
        return np.concatenate([predicted(part(values, task), size) for part, size in zip(self.parts, self.sizes)])

    def close(self) -> None:
        for part in self.parts:
            close(part)


def close(predict: Predict | None) -> None:
    getattr(predict, "close", lambda: None)()


def predicted(result: Any, size: int) -> np.ndarray:
    """What a forward model returned, checked."""
    if result is None:
        raise InputError("it returned nothing")
    values = numbers(result, "its result").ravel()
    if len(values) != size:
        raise InputError(f"it returned {count(len(values), 'value')} for {count(size, 'measurement')}")
    if not np.isfinite(values).all():
        raise InputError("it returned NaN or an infinite value")
    return values


def cause(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300].rstrip(".")
    return text if isinstance(error, InputError) else f"{type(error).__name__}: {text}".rstrip(": ")


class Measured(NamedTuple):
    """What a run remembers of its measurements."""

    values: np.ndarray
    errors: np.ndarray
    labels: np.ndarray
    kinds: np.ndarray
    places: np.ndarray  # (measurement, 3), NaN where unknown
    floors: np.ndarray  # of the values that are log₁₀(reading + floor), and NaN for the others

    def as_read(self, values: np.ndarray) -> np.ndarray:
        """From the scale on which they are fitted."""
        logged = ~np.isnan(self.floors)
        return np.where(logged, 10 ** np.where(logged, values, 0) - self.floors, values)

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """Of `as_read`, which turn errors into those of readings."""
        return np.where(np.isnan(self.floors), 1, np.log(10) * (self.as_read(values) + self.floors))

    def named(self, at: int) -> str:
        known = self.places[at, ~np.isnan(self.places[at])]
        return f"{self.labels[at]}" + f" at ({', '.join(f'{value:.8g}' for value in known)})" * bool(len(known))


@dataclass(frozen=True, eq=False)
class Measurements:
    """Heads, drawdowns or any other values that a function computes from a whole realization.

    Give them to ``simulate``, which changes each realization until it fits them. Measurements add up with ``+``.

    Parameters
    ----------
    function : callable or str
        It gets an array of the grid's shape, with NaN outside the mask, and returns a number for each value. Several
        threads may call it at once. A call that raises or returns NaN is counted, and that ground is rejected. A text
        such as ``"model.py:heads"`` names a function in a file, which is imported when the run starts.
    values : array
        These were measured. Take logarithms, here and in the function, of values whose errors are relative.
    errors : float or array
        These are standard deviations. They must also cover what the forward model itself gets wrong.
    variable : str or tuple, optional
        The function gets this variable of a run that has several, or an array for each of these.
    labels, kinds : optional
        Notes, tables and plots call each measurement by its label, and group them by kinds, such as "head (m)".
    places : array, optional
        These (n, 2 or 3) coordinates put the misses on the map.
    crs : str, optional
        It is that of the places, and by default the grid's.

    Examples
    --------
    >>> import georealize as gr
    >>> mean = Measurements(lambda field: [field.mean()], [1.0], 0.01, calls=100)
    >>> method = gr.CirculantEmbedding(gr.Covariance("exponential", 1, 8))
    >>> ensemble = gr.simulate(method, gr.Grid(20, 20), measurements=mean, seed=1)
    >>> float(ensemble[0].values.mean().round(1))
    1.0
    """

    function: Any
    values: Any
    errors: Any
    calls: int = CALLS.field()
    variable: Any = field(default=None, repr=False, compare=False)  # the Function keeps it
    labels: Any = field(default=None, compare=False)
    kinds: Any = field(default=None, compare=False)
    places: Any = field(default=None, compare=False)
    crs: str | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        validate(self)
        if not isinstance(self.function, Predictor):
            several = isinstance(self.variable, (list, tuple))
            names = () if self.variable is None else tuple(map(str, self.variable if several else [self.variable]))
            settle(self, function=Function.of(self.function, names))
        values = numbers(self.values, "Measurements: the values").ravel()
        if not len(values):
            raise InputError("Measurements: there are no values. Give at least one.")
        settle(self, values=values, crs=crs_text(self.crs))
        labels = np.arange(1, len(values) + 1) if self.labels is None else self.labels
        settle(self, labels=self._each(np.asarray(labels).astype(str), "labels"))
        settle(self, kinds=self._each(np.asarray("" if self.kinds is None else self.kinds).astype(str), "kinds"))
        settle(self, errors=self._each(numbers(self.errors, "Measurements: the errors"), "errors"))
        if (bad := ~np.isfinite(values)).any():
            raise InputError(f"Measurements: {listing(self.labels[bad])} lack a value. Leave them out of the function.")
        if (bad := ~(np.isfinite(self.errors) & (self.errors > 0))).any():
            raise InputError(
                f"Measurements: the error of {listing(self.labels[bad])} is not above 0. Give one that is."
            )
        places = np.full((len(values), 3), np.nan)
        if self.places is not None:
            given = numbers(self.places, "Measurements: the places")
            if given.shape not in ((len(values), 2), (len(values), 3)):
                raise InputError(f"Measurements: the places have the shape {given.shape}, not ({len(values)}, 2 or 3).")
            places[:, : given.shape[1]] = given
        settle(self, places=places)

    @classmethod
    def from_modflow(
        cls,
        folder: Any,
        observed: Any,
        errors: Any,
        conductivity: Any,
        *,
        calls: int = 500,
        anisotropy: float = 1.0,
        variable: str | None = None,
        crs: Any = None,
        program: Any = None,
    ) -> Measurements:
        """Take the observations of your own MODFLOW 6 model. It needs the package FloPy and the program mf6.

        Each call upscales a realization onto the model's DIS or DISV grid, and solves a copy of the model. Its folder
        is only read. A solve that fails is counted, and that ground is rejected.

        Parameters
        ----------
        folder : path
            It holds ``mfsim.nam``.
        observed : dict
            It gives the measured values by the names in the model's OBS files, as in ``{"P1": 12.3}``. Such a value
            holds at the end of the simulation. A key ``("P1", 30)`` gives its time.
        errors : float or array
            These are standard deviations, in the order of the values.
        conductivity, anisotropy, variable
            They mean the same as in ``Aquifer``, in the model's units.
        calls : int
            Each realization may run MODFLOW this many times.
        crs : optional
            It is that of the model's origin, and by default the grid's.
        program : path, optional
            Give it if mf6 is not on the PATH.
        """
        model, columns = described(folder, observed, conductivity, anisotropy, variable, crs_text(crs), program)
        return cls(model, errors=errors, calls=calls, crs=crs, **columns)

    def _each(self, given: np.ndarray, name: str) -> np.ndarray:
        if given.size not in (1, len(self)):
            raise InputError(
                f"Measurements: there are {given.size} {name} for {count(len(self), 'value')}. Give one, or one each."
            )
        return np.broadcast_to(given.ravel(), len(self)).copy()

    def __len__(self) -> int:
        return len(self.values)

    def __add__(self, other: Measurements) -> Measurements:
        if not isinstance(other, Measurements):
            return NotImplemented
        first, second = self._parts(), other._parts()
        for part, size in second:
            both = first[-1][0].joined(part)
            first[-1:] = [first[-1], (part, size)] if both is None else [(both, first[-1][1] + size)]
        function = first[0][0] if len(first) == 1 else Joined(*zip(*first))
        crs = self.crs or other.crs
        columns = dict(zip(Measured._fields, map(np.concatenate, zip(self.measured(crs), other.measured(crs)))))
        del columns["floors"]  # the function knows them
        if all(np.array_equal(item.labels, np.arange(1, len(item) + 1).astype(str)) for item in (self, other)):
            del columns["labels"]  # numbers run on
        return Measurements(function, calls=max(self.calls, other.calls), crs=crs, **columns)

    def __radd__(self, other: Any) -> Measurements:
        return self if other == 0 else NotImplemented  # for sum()

    def _parts(self) -> list[tuple[Predictor, int]]:
        own = self.function
        return list(zip(own.parts, own.sizes)) if isinstance(own, Joined) else [(own, len(self))]

    def trusted(self) -> Measurements:
        """Agree that the code which a stored run names may be run, and return Measurements that do so."""
        return replace(self, function=self.function.trusted())

    def measured(self, crs: str | None) -> Measured:
        places, known = self.places.copy(), np.isfinite(self.places[:, :2]).all(axis=1)
        if differ(self.crs, crs) and known.any():
            places[known, :2] = reproject(places[known, :2], self.crs, crs, "The places of the measurements")
        floors = np.concatenate([part.floors(size) for part, size in self._parts()])
        return Measured(self.values, self.errors, self.labels, self.kinds, places, floors)
