"""What the user is told when something is wrong."""

from __future__ import annotations

from collections.abc import Iterable
from functools import wraps
from itertools import islice
from types import FunctionType
from typing import Any, TypeVar

T = TypeVar("T")


class InputError(ValueError):
    """This ValueError is raised for bad input. Its message names the input, the cause and the remedy."""

    # The inputs that it is about. Each `about` that it passes through adds its own names, so the surest come first.
    inputs: tuple[tuple[str, ...], ...] = ()

    def __init__(self, *text: object, about: str | tuple[str, ...] = ()) -> None:
        super().__init__(*text)
        if about:
            self.inputs = ((about,) if isinstance(about, str) else about,)


class about:
    """Marks the InputErrors of a block, of a function or of all methods of a class as being about these inputs.

    A name is that of a parameter, or of a kind of data. On a class, no names stand for each instance's `input_name`.
    """

    def __init__(self, *names: str) -> None:
        self.names = tuple(filter(None, names))

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if isinstance(error, InputError) and self.names and self.names not in error.inputs:
            error.inputs += (self.names,)

    def __call__(self, target: T) -> T:
        if not isinstance(target, type):
            return self._guarding(target)
        for name, member in list(vars(target).items()):
            if isinstance(member, FunctionType) and (name == "__init__" or not name.startswith("_")):
                setattr(target, name, self._guarding(member))
        return target

    def _guarding(self, function: Any) -> Any:
        @wraps(function)
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            with self if self.names else about(arguments[0].input_name):
                return function(*arguments, **keywords)

        return guarded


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
