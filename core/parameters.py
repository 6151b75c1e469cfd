"""A parameter is declared once. Validation, Processing and the dock all read that declaration."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from .errors import InputError, listing

T = TypeVar("T")
# Where the work of this thread records the defaults that it takes, if anyone has asked.
CHOSEN: ContextVar[dict[str, Any] | None] = ContextVar("chosen", default=None)


@dataclass(frozen=True)
class Parameter:
    label: str
    kind: type  # int, float, bool, or str with choices
    default: Any  # None makes the parameter optional
    help: str
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()
    per_variable: bool = False  # a sequence, one value for each variable, is accepted too
    advanced: bool = False
    added_later: bool = False  # it joined a released Processing algorithm, so stored models lack it
    unit: str = ""  # "length", "height" or "value" for those of the grid and the variable, or else a symbol
    unset: str = "optional"  # what an empty field stands for, until `chose` gives the value

    def field(self) -> Any:
        """This declaration as a dataclass field."""
        return field(default=self.default, metadata={"parameter": self})

    def check(self, name: str, value: Any) -> Any:
        """The value in its declared type, or an InputError."""
        if value is None and self.default is None:
            return None
        if self.per_variable and isinstance(value, (list, tuple, np.ndarray)):
            return tuple(self._check_one(name, item) for item in value)
        return self._check_one(name, value)

    def _check_one(self, name: str, value: Any) -> Any:
        if not self._accepts(value):
            raise InputError(f"{self.label} ({name}) must be {self._expectation()}, not {value!r}.", about=name)
        return self.kind(value)

    def _accepts(self, value: Any) -> bool:
        if self.choices:
            return isinstance(value, str) and value in self.choices
        if self.kind is bool:
            return isinstance(value, (bool, np.bool_))
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            return False
        low = -math.inf if self.minimum is None else self.minimum
        high = math.inf if self.maximum is None else self.maximum
        return low <= float(value) <= high and (self.kind is float or value == math.floor(value))

    def _expectation(self) -> str:
        if self.choices:
            return "one of " + listing(map(repr, self.choices), most=len(self.choices))
        if self.kind is bool:
            return "True or False"
        noun = "a whole number" if self.kind is int else "a number"
        if self.minimum is not None and self.maximum is not None:
            return f"{noun} from {self.minimum:,} to {self.maximum:,}"
        if self.minimum is not None:
            return f"{noun} of at least {self.minimum:,}"
        return noun if self.maximum is None else f"{noun} of at most {self.maximum:,}"


def chose(name: str, value: T) -> T:
    """Pass on the value that a parameter has in this run, and tell whoever is recording. The first call counts."""
    if (record := CHOSEN.get()) is not None:
        record.setdefault(name.upper(), value)
    return value


@contextmanager
def recording(record: dict[str, Any] | None) -> Iterator[None]:
    """Have `chose` write there, in this block and in the workers that it starts. None stops the recording."""
    token = CHOSEN.set(record)
    try:
        yield
    finally:
        CHOSEN.reset(token)


def declared(owner: Any) -> dict[str, Parameter]:
    """The declared parameters of a dataclass, by name."""
    return {item.name: item.metadata["parameter"] for item in fields(owner) if "parameter" in item.metadata}


def validate(instance: Any) -> None:
    """Check and convert every declared parameter of a frozen dataclass."""
    settle(instance, **{name: item.check(name, getattr(instance, name)) for name, item in declared(instance).items()})


def settle(instance: Any, **values: Any) -> None:
    """Store normalized values in a frozen dataclass, while it is being built."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)


def numbers(values: Any, subject: str) -> np.ndarray:
    """A private float copy of array-like input. Masked entries become NaN."""
    try:
        if np.ma.isMaskedArray(values):
            values = values.astype(float).filled(np.nan)
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{subject} must be an array of real numbers ({error}).") from None


SEED = Parameter(
    "Seed",
    int,
    None,
    "The same seed gives the same realizations. If you leave it empty, one is drawn and recorded with the run.",
    minimum=0,
    advanced=True,
    unset="random",
)
THREADS = Parameter(
    "Threads",
    int,
    None,
    "By default, all cores are used. The result does not depend on their number.",
    1,
    1024,
    advanced=True,
    unset="all cores",
)
