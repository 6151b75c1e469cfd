"""What the user is told when something is wrong."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """This ValueError is raised for bad input. Its message names the input, the cause and the remedy."""


class MissingPackage(InputError):
    """One feature needs a package that is not installed. The dock offers to install it."""

    def __init__(self, package: str, feature: str = "This") -> None:
        super().__init__(f"{feature} needs the Python package {package}. Install it, as with 'pip install {package}'.")
        self.package = package


class InputWarning(UserWarning):
    """This warning says that input was usable, but was dropped, merged, resampled or missed in part."""


class Cancelled(Exception):
    """The user stopped the run."""


def present(value: T | None) -> T:
    """A value that an earlier step has set. It stands for assert, which the plugin repository refuses."""
    if value is None:
        raise RuntimeError("A value is used before it was set. This is a fault of GeoRealize.")
    return value


def count(number: int, noun: str, plural: str | None = None) -> str:
    """'1 point' or '1,200 points'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def listing(items: Iterable[object], most: int = 6) -> str:
    """The first few items, for a message."""
    head = [f"{item:g}" if isinstance(item, float) else str(item) for item in islice(items, most + 1)]
    return ", ".join(head[:most]) + (", …" if len(head) > most else "")


def titled(kind: str, name: str) -> str:
    """How a message refers to an input: Points 'wells', or just Points."""
    return f"{kind} '{name}'" if name else kind
